"""Polynomials that are orthonormal for the distribution of one input."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.source import coordinate_source
from surrogates.inputs.distributions import Discrete, Parametric
from surrogates.source.program import Program

HIGHEST_DEGREE = 40  # a judgement: the length of the recurrences that are kept


@dataclass(frozen=True, eq=False)
class Polynomials:
    """ψ_0 = 1 and b[k]·ψ_{k+1} = (t − a[k])·ψ_k − b[k−1]·ψ_{k−1}, in the coordinate t.

    Categories have no order, so they get a `contrasts[k − 1, level]` table in place of a recurrence.
    """

    axis: Coordinate
    a: Array
    b: Array
    contrasts: Array | None = None

    @property
    def highest(self) -> int:
        return len(self.a if self.contrasts is None else self.contrasts)

    @property
    def is_graded(self) -> bool:
        return self.contrasts is None

    @property
    def degrees(self) -> Array:
        """Of ψ_1, ψ_2, … Every contrast counts as degree 1."""
        return np.arange(1, self.highest + 1) if self.is_graded else np.ones(self.highest, dtype=np.int64)

    def fill(self, x: Array, rows: Array) -> None:
        """Write ψ_1(x), ψ_2(x), … into `rows`."""
        t = self.axis(x)
        if self.contrasts is None:
            _recur(t, self.a, self.b, rows)
        else:
            rows[:] = np.where(np.isnan(t), np.nan, self.contrasts[: len(rows), np.nan_to_num(t).astype(np.intp)])

    def values(self, x: Array, degree: int) -> Array:
        """ψ_0 to ψ_degree, of shape (degree + 1, n)."""
        rows = np.ones((degree + 1, len(x)))
        self.fill(x, rows[1:])
        return rows

    def source(self, program: Program, j: int, degree: int) -> Any:
        """ψ_degree of input j."""
        if degree == 0:
            return 1.0

        def write() -> Any:
            t = coordinate_source(program, self.axis, j)
            k = degree - 1
            if self.contrasts is not None:
                return program.let(program.table(self.contrasts[k])[t])
            value = t - self.a[k]
            if k:
                value = value * self.source(program, j, k) - self.b[k - 1] * self.source(program, j, k - 1)
            return program.let(value * (1 / self.b[k]))

        return program.once((self, j, degree), write)

    def slopes(self, x: Array, degree: int) -> Array:
        """The derivatives of `values` with respect to the input itself."""
        if self.contrasts is not None:
            return np.full((degree + 1, len(x)), np.nan)
        t = self.axis(x)
        values = self.values(x, degree)
        slopes = np.zeros((degree + 1, len(x)))
        for k in range(degree):
            older = self.b[k - 1] * slopes[k - 1] if k else 0
            slopes[k + 1] = (values[k] + (t - self.a[k]) * slopes[k] - older) / self.b[k]
        if self.axis.kind == "score":
            step = 1e-5
            quantile = self.axis.distribution.from_normal
            return slopes * 2 * step / (quantile(t + step) - quantile(t - step))
        return slopes / (self.axis.scale * (x if self.axis.kind == "log" else 1))


@lean_kernel
def _recur(t: Array, a: Array, b: Array, rows: Array) -> None:
    for k in range(len(rows)):
        gain = 1 / b[k]
        for p in range(len(t)):
            last = rows[k - 1, p] if k else 1.0
            older = rows[k - 2, p] if k > 1 else 1.0 * k
            rows[k, p] = ((t[p] - a[k]) * last - b[k - 1] * older) * gain


@lru_cache(maxsize=1024)
def polynomials(axis: Coordinate) -> Polynomials:
    distribution = axis.distribution
    k = np.arange(1.0, HIGHEST_DEGREE + 1)
    family = distribution.family if isinstance(distribution, Parametric) else ""
    if axis.kind == "level":
        return Polynomials(axis, np.empty(0), np.empty(0), _contrasts(distribution.quadrature[1]))
    if axis.kind == "score" or (axis.kind, family) in (("value", "norm"), ("log", "lognorm")):
        return Polynomials(axis, np.zeros_like(k), np.sqrt(k))  # Hermite
    if (axis.kind, family) == ("value", "uniform"):
        return Polynomials(axis, np.zeros_like(k), k * np.sqrt(3 / (4 * k**2 - 1)))  # Legendre on ±√3
    nodes, weights = distribution.quadrature
    # On equally spaced points, the recurrence loses its accuracy well before the last degree.
    degree = min(len(nodes) - 1, 20) if isinstance(distribution, Discrete) else HIGHEST_DEGREE
    return Polynomials(axis, *_stieltjes(axis(nodes), weights, degree))


def _stieltjes(t: Array, weights: Array, degree: int) -> tuple[Array, Array]:
    """The recurrence of a discrete measure, with the vectors √w·ψ_k kept orthogonal against round-off."""
    vectors = np.zeros((degree + 1, len(t)))
    a = np.zeros(degree)
    b = np.zeros(degree)
    vectors[0] = np.sqrt(weights)
    for k in range(degree):
        following = t * vectors[k]
        a[k] = following @ vectors[k]
        for _ in range(2):
            following -= (vectors[: k + 1] @ following) @ vectors[: k + 1]
        b[k] = np.linalg.norm(following)
        if not 1e-8 < b[k] < 1e8:
            return a[:k], b[:k]
        vectors[k + 1] = following / b[k]
    return a, b


def _contrasts(probabilities: Array) -> Array:
    """Helmert's contrasts: each level against those before it."""
    before = np.cumsum(probabilities)
    table = np.zeros((len(probabilities) - 1, len(probabilities)))
    for k, row in enumerate(table, start=1):
        row[:k] = -1 / before[k - 1]
        row[k] = 1 / probabilities[k]
    return table / np.sqrt(table**2 @ probabilities)[:, None]
