"""Proven bounds on the eigenvalues of a Hermitian matrix, on the vectors that are orthogonal to a few modes.

With U = X·modes, a regular F is positive definite there exactly if UᴴF⁻¹U has as many negative eigenvalues as F has
(Haynsworth's inertia formula). F's are counted in its factor L·D·Lᴴ.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from surrogates.compute.arguments import Array
from surrogates.reduced.factorisation import solve_with, symmetric_factor
from surrogates.reduced.inner_product import ROUND_OFF, InnerProduct
from surrogates.reduced.pieces import Matrix
from surrogates.reduced.spectrum import crude_radius, ritz

_KRYLOV_STEPS = 30  # a judgement: a poor guess only loosens the bound
# Each list is a judgement, and is tried from its sharpest entry on, at the cost of a factorisation each.
_SHARES_OF_GUESS = (0.95, 0.8, 0.5, 0.1, 0.01)
_GAPS_FROM_GUESS = (1e-4, 1e-2, 0.1, 1)
_ALMOST_ZERO = 1e-8  # of the largest eigenvalue: the floor to try for a piece that may be semidefinite


def as_real(matrix: Matrix) -> Matrix:
    """Real if its entries are, which makes its factors four times cheaper."""
    return matrix if matrix.data.imag.any() else matrix.real


def negative_count(factor: Any) -> int:
    """By Sylvester's law of inertia."""
    return int(np.count_nonzero(factor.U.diagonal().real < 0))


@dataclass(frozen=True, eq=False)
class Complement:
    """The vectors that are orthogonal to the rows of `modes`, which are orthonormal."""

    inner: InnerProduct
    modes: Array

    @property
    def is_empty(self) -> bool:
        return len(self.modes) == self.modes.shape[1]

    def ritz(self, matrix: Matrix, steps: int = _KRYLOV_STEPS) -> tuple[Array, Array]:
        """Approximate eigenvalues in increasing order, and their vectors as rows, by Lanczos's method."""
        matrix = as_real(matrix)
        return ritz(matrix, self.inner, lambda mode: solve_with(self.inner.factor, matrix @ mode), self.modes, steps)

    def least_eigenvalue(self, matrix: Matrix) -> tuple[float, Array]:
        values, vectors = self.ritz(matrix)
        trials = values[0] * np.array(_SHARES_OF_GUESS) if values[0] > 0 else np.empty(0)
        return max(0.0, self._floor(matrix, trials)), vectors[0]

    def eigenvalue_range(self, matrix: Matrix) -> tuple[float, float]:
        values = self.ritz(matrix)[0]
        size = np.abs(values).max()

        def floor(signed: Matrix, guess: float) -> float:
            trials = np.append(guess - size * np.array(_GAPS_FROM_GUESS), -_ALMOST_ZERO * size)
            return self._floor(signed, np.sort(trials[trials < guess])[::-1])

        return floor(matrix, values[0]), -floor(-matrix, -values[-1])

    def _floor(self, matrix: Matrix, trials: Array) -> float:
        """The first of the `trials` that is proven to lie below all eigenvalues, less its round-off."""
        radius = crude_radius(matrix, self.inner)
        for value in trials:
            factor = symmetric_factor(as_real(matrix - value * self.inner.matrix))
            if factor is None:
                continue
            allowance = self._backward_error(factor) + ROUND_OFF * radius
            if self._is_definite(factor, allowance):
                return float(value - allowance)
        return -radius

    def _backward_error(self, factor: Any) -> float:
        """The factors are those of a matrix within round-off times |L|·|U|, which may be large without pivoting."""
        scales = 1 / self.inner.scales[np.argsort(factor.perm_c)]
        sums = scales * (abs(factor.L) @ (abs(factor.U) @ scales))
        return float(2 * ROUND_OFF * sums.max() / self.inner.smallest)

    def _is_definite(self, factor: Any, allowance: float) -> bool:
        negative = negative_count(factor)
        if negative == 0 or negative > len(self.modes):
            return negative == 0
        images = self.inner.matrix @ self.modes.T
        solutions = solve_with(factor, images)
        error = allowance * np.square(self.inner.norms(solutions.T)).sum()
        small = images.conj().T @ solutions
        return bool(np.isfinite(error) and np.count_nonzero(linalg.eigvalsh(small) < -error) >= negative)
