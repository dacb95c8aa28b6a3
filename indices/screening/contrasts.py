"""Effect estimates from a two-level design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indices.display.estimate import Estimate
from indices.display.tables import PAIRS_SHOWN, Column
from indices.sampling.factors import student
from indices.screening.screened import EFFECT, Screening, squared_shares
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic

_SMALLEST_PAIR_SHOWN = 0.02  # of the largest main effect
# Lenth (1989): 1.5 times the median size estimates the noise, and sizes over 2.5 times that are taken as real.
_LENTH_FACTOR = 1.5
_LENTH_CUT = 2.5 * _LENTH_FACTOR
_LARGEST_FIT = 3 * 10**7  # values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FactorialEffects(Screening):
    """Mean changes of the output from an input's low level to its high one.

    Attributes
    ----------
    effect : Estimate
        The main effects.
    interactions : dict
        The pair effects that the design separates from the main ones. A key such as "a*b = c*d" is their sum.
    r2 : ndarray
        The share of the variation that the main effects explain.
    """

    title: ClassVar[str] = "Two-level effects"
    columns: ClassVar[tuple[str, ...]] = ("effect",)
    _legend: ClassVar[dict[str, Column]] = {"effect": EFFECT}

    effect: Estimate
    interactions: dict[str, Estimate]
    r2: Array
    _interacting: Array

    def _largest_shares(self) -> Array:
        return squared_shares(self.effect) * self.r2 + self._interacting

    def _remarks(self, output: int) -> list[str]:
        index = ... if self.effect.value.ndim == 1 else output
        floor = _SMALLEST_PAIR_SHOWN * np.abs(self.effect.value[:, index]).max()
        pairs = sorted(self.interactions.items(), key=lambda item: -abs(item[1].value[index]))[:PAIRS_SHOWN]
        return [
            f"Interaction {name}: {pair[index]}"
            for name, pair in pairs
            if max(pair.low[index], -pair.high[index]) > floor
        ]


def _orthogonal_fit(matrix: Array, pairs: Array, y: Array) -> tuple[Array, Array, Array]:
    """Coefficients, their variances per unit of noise, and the residual sum of squares, by means of products."""
    n = len(y)
    crossed = [(matrix.T @ (matrix * column[:, None]))[pairs[:, 0], pairs[:, 1]] for column in y.T]
    coefficients = np.vstack([matrix.T @ y, np.column_stack(crossed)]) / n
    left = y.var(axis=0) - (coefficients**2).sum(axis=0)
    return coefficients, np.full(len(coefficients), 1 / n), n * np.where(left > 1e-14, left, 0)


def _general_fit(matrix: Array, pairs: Array, y: Array) -> tuple[Array, Array, Array] | None:
    if len(pairs) and len(y) * len(pairs) > _LARGEST_FIT:
        return None
    columns = np.column_stack([np.ones(len(y)), matrix, matrix[:, pairs[:, 0]] * matrix[:, pairs[:, 1]]])
    gram = columns.T @ columns
    if np.linalg.matrix_rank(gram, hermitian=True) < len(gram):
        return None
    inverse = np.linalg.inv(gram)
    coefficients = inverse @ (columns.T @ y)
    return coefficients[1:], np.diag(inverse)[1:], ((y - columns @ coefficients) ** 2).sum(axis=0)


def fit_contrasts(
    matrix: Array, pairs: Array, y: Array, confidence: float, *, is_whole: bool, is_exact: bool
) -> tuple[Estimate, Diagnostic] | None:
    """The effects of the ±1 columns, then of `pairs` of them, and where their intervals come from.

    None if failed runs have confounded them; a design that `is_whole` is orthogonal.
    """
    fit = (_orthogonal_fit if is_whole else _general_fit)(matrix, pairs, y)
    if fit is None:
        return None
    coefficients, variances, residual = fit
    effects = np.where(np.abs(coefficients) < 1e-13, 0, 2 * coefficients)
    freedom = len(y) - 1 - len(coefficients)
    if is_exact:
        text = "The full factorial gives these effects exactly, if the code has no noise."
        return Estimate.exact(effects), Diagnostic(text, "exact-effects")
    if freedom:
        error = 2 * np.sqrt(variances[:, None] * residual / freedom)
        text = f"Intervals treat what the fitted effects leave as noise (degrees of freedom: {freedom})."
        return Estimate.around(effects, student(confidence, freedom) * error), Diagnostic(text, "residual-as-noise")
    sizes = np.sort(np.abs(effects), axis=0)
    kept = (sizes <= _LENTH_CUT * np.median(sizes, axis=0)).sum(axis=0)
    outputs = np.arange(y.shape[1])
    typical = (sizes[(kept - 1) // 2, outputs] + sizes[kept // 2, outputs]) / 2
    half_width = student(confidence, max(len(effects) / 3, 1)) * _LENTH_FACTOR * typical
    text = "No run is spare, so intervals assume most effects are null (Lenth)."
    return Estimate.around(effects, half_width), Diagnostic(text, "lenth-intervals")
