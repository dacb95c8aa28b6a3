"""A sparse sum of products of powers, such as a·b/c + 2√d − log e: the form of many engineering formulas.

These are fractional polynomials in the manner of Royston and Altman (1994), chosen by the search of a sparse chaos. The
powers are not centred, so a product is one term where a chaos needs many, and it keeps its form far into a tail. They
are not orthogonal either, so its variances are not sums of squared coefficients: see `PowerSum.moments`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, reduce
from operator import add, mul
from typing import Any

import numpy as np

from surrogates.chaos.polynomials import Polynomials, polynomials
from surrogates.chaos.sparse import sparse_terms
from surrogates.chaos.terms import Dictionary, basis_table
from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.source import coordinate_source
from surrogates.inputs.distributions import Distribution
from surrogates.source.program import Program

_EXPONENTS = (1.0, -1.0, 0.0, 0.5, -0.5)  # 0 stands for the logarithm; with ±2 as well, benchmarks/accuracy fared worse
_PRICED_DEGREE = 4  # a judgement: any power but the first pays this degree's price, or many would enter by chance
_MOST_TERMS = 30  # a judgement: a longer sum is no formula, and a chaos finds it sooner
_HIGHEST_DEGREE = 4  # of the other inputs' polynomials; a judgement, since higher ones run away beyond the runs
_FAR_TAIL = 1e-6  # in probability: about as far as the points of an integration reach
_FAR_SHARE = 0.1  # of a mean square: a log-normal input has as much there at σ = 1.7


@dataclass(frozen=True, eq=False)
class Powers:
    """Function k is the input, over its geometric mean, to the power `exponents[k − 1]`. `axis` is its logarithm."""

    axis: Coordinate
    exponents: tuple[float, ...]
    is_graded = False

    @property
    def highest(self) -> int:
        return len(self.exponents)

    @property
    def degrees(self) -> Array:
        return np.where(np.equal(self.exponents, 1), 1, _PRICED_DEGREE)

    def fill(self, x: Array, rows: Array) -> None:
        t = self.axis(x)
        for row, exponent in zip(rows, self.exponents, strict=False):
            row[:] = self._power(t, exponent)

    def source(self, program: Program, j: int, k: int) -> Any:
        return program.let(self._power(coordinate_source(program, self.axis, j), self.exponents[k - 1]))

    def _power(self, t: Any, exponent: float) -> Any:
        return np.exp(exponent * self.axis.scale * t) if exponent else t


@dataclass(frozen=True, eq=False)
class PowerSum:
    """Σ coefficients[i]·Π_j (function terms[i, j] of input j), where function 0 is 1."""

    bases: tuple[Powers | Polynomials, ...]
    terms: Array
    coefficients: Array

    def __call__(self, x: Array) -> Array:
        table, starts = basis_table(self.bases, x, self.terms.max(axis=0))
        return self._sum(lambda j, k: table[starts[j] + k - 1], np.zeros(len(x)))

    def source(self, program: Program) -> Any:
        return self._sum(cache(lambda j, k: self.bases[j].source(program, j, k)), 0.0)

    def moments(self, distributions: Sequence[Distribution], shared: Array) -> Array:
        """The mean of f(x)·f(x′), less f's constant, for each row of `shared`: the inputs in which x′ equals x.

        Otherwise the two are independent. Each pair of terms is a product over the inputs, and so is its mean.
        """
        varying = self.terms.any(axis=1)
        coefficients = self.coefficients[varying]
        products = np.ones((len(shared), len(coefficients), len(coefficients)))
        for j in np.flatnonzero(self.terms.any(axis=0)).tolist():
            nodes, weights = distributions[j].quadrature
            own = self.terms[varying, j]
            values = np.ones((own.max() + 1, len(nodes)))
            self.bases[j].fill(nodes, values[1:])
            factors = values[own]
            means = factors @ weights
            products *= np.where(shared[:, j, None, None], (factors * weights) @ factors.T, np.outer(means, means))
        return products @ coefficients @ coefficients

    def _sum(self, factor: Callable[[int, int], Any], zero: Any) -> Any:
        products = (
            reduce(mul, [factor(j, k) for j, k in enumerate(term) if k], coefficient)
            for term, coefficient in zip(self.terms.tolist(), self.coefficients.tolist(), strict=True)
        )
        return reduce(add, products, zero)


def sparse_power_sum(axes: Sequence[Coordinate], x: Array, y: Array) -> PowerSum:
    """An input enters by powers if its axis is a logarithm, and otherwise by polynomials."""
    bases = tuple(map(_basis, axes, x.T))
    return PowerSum(bases, *sparse_terms(Dictionary(bases, x), y, _MOST_TERMS))


def _basis(axis: Coordinate, values: Array) -> Powers | Polynomials:
    # The powers together would pass through any response at so few levels, and nothing would show which is right.
    has_levels_to_spare = len(np.unique(values)) > 1 + len(_EXPONENTS)
    if axis.kind == "log" and has_levels_to_spare:
        return _powers(axis)
    basis = polynomials(axis)
    return replace(basis, a=basis.a[:_HIGHEST_DEGREE], b=basis.b[:_HIGHEST_DEGREE])


@lru_cache(maxsize=1024)
def _powers(axis: Coordinate) -> Powers:
    """Those that have a variance. One that rests on the far tails, as of 1/x near 0, is taken to be infinite."""
    nodes, weights = axis.distribution.quadrature
    weights = weights[nodes > 0]
    nodes = nodes[nodes > 0]
    low, high = axis.distribution.ppf(np.array([_FAR_TAIL, 1 - _FAR_TAIL]))
    squares = weights * np.exp(2 * np.outer(_EXPONENTS, np.log(nodes) - axis.centre))
    far = squares[:, (nodes < low) | (nodes > high)].sum(axis=1)
    return Powers(axis, tuple(np.compress(far < _FAR_SHARE * squares.sum(axis=1), _EXPONENTS).tolist()))
