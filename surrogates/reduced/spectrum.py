"""Proven bounds on the eigenvalues of a symmetric matrix S relative to an inner product X.

A Krylov space suggests a value σ. It is accepted only once S − σX has been factorised as positive definite.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from surrogates.compute.arguments import Array
from surrogates.reduced.factorisation import definite_factor
from surrogates.reduced.inner_product import ROUND_OFF, InnerProduct
from surrogates.reduced.pieces import Matrix, row_sums

_KRYLOV_STEPS = 20  # enough for three digits of an extreme eigenvalue; a poor guess only loosens the bound
# Each list is a judgement, and is tried from its sharpest entry on, at the cost of a factorisation each.
_SHARES_OF_GUESS = (0.999, 0.97, 0.8, 0.5, 0.1)
_GAPS_FROM_GUESS = (1e-6, 1e-3, 1e-2, 0.1, 1)
_PRECISIONS = (1e-14, 1e-11, 1e-8, 1e-6)  # of a matrix's entries: from assembled in memory to exported with 7 digits
_LARGEST_DEFECT = 1e-3  # beyond it, successive constraints are sharper


def _ritz(matrix: Matrix, inner: InnerProduct, step: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Approximate eigenvalues in increasing order, and the unit vector of the first."""
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0]) / np.sqrt(inner.matrix.diagonal())
    modes = np.empty((0, len(vector)))
    for _ in range(_KRYLOV_STEPS):
        mode = inner.new_mode(vector, modes)
        if mode is None:
            break
        modes = np.vstack([modes, mode])
        vector = step(mode)
    values, mixes = linalg.eigh(modes @ (matrix @ modes.T))
    return values, mixes[:, 0] @ modes


def _forward_ritz(matrix: Matrix, inner: InnerProduct) -> tuple[Array, Array]:
    return _ritz(matrix, inner, lambda mode: inner.factor.solve(matrix @ mode))


def crude_radius(matrix: Matrix, inner: InnerProduct) -> float:
    """Gershgorin's bound on the moduli of the eigenvalues, doubled since `inner.smallest` is an estimate."""
    scales = 1 / np.sqrt(inner.matrix.diagonal())
    return float(2 * (scales * (abs(matrix) @ scales)).max() / inner.smallest)


def lies_above(matrix: Matrix, inner: InnerProduct, value: float) -> bool:
    return definite_factor(matrix - value * inner.matrix) is not None


def least_eigenvalue(matrix: Matrix, inner: InnerProduct) -> tuple[float, Array]:
    """A positive lower bound, or 0 if there is none, and a unit vector that comes near the least eigenvalue."""
    factor = definite_factor(matrix)
    if factor is None:
        return 0.0, _forward_ritz(matrix, inner)[1]
    values, vector = _ritz(matrix, inner, lambda mode: factor.solve(inner.matrix @ mode))
    for share in _SHARES_OF_GUESS:
        if lies_above(matrix, inner, share * values[0]):
            allowance = ROUND_OFF * crude_radius(matrix, inner)
            return max(0.0, share * values[0] - allowance), vector
    return 0.0, vector


def eigenvalue_range(matrix: Matrix, inner: InnerProduct) -> tuple[float, float]:
    values = _forward_ritz(matrix, inner)[0]
    radius = crude_radius(matrix, inner)

    def floor(signed: Matrix, guess: float) -> float:
        for gap in np.abs(values).max() * np.array(_GAPS_FROM_GUESS):
            if lies_above(signed, inner, guess - gap):
                return guess - gap - ROUND_OFF * radius
        return -radius

    return floor(matrix, values[0]), -floor(-matrix, -values[-1])


@dataclass(frozen=True)
class WholeSpectrum:
    """Those two bounds on the whole space, as successive constraints ask for them."""

    inner: InnerProduct

    def eigenvalue_range(self, matrix: Matrix) -> tuple[float, float]:
        return eigenvalue_range(matrix, self.inner)

    def least_eigenvalue(self, matrix: Matrix) -> tuple[float, Array]:
        return least_eigenvalue(matrix, self.inner)


def semidefinite_defect(matrix: Matrix, inner: InnerProduct) -> float | None:
    """A tiny δ for which S + δX is positive semidefinite, or None if S is not so up to the digits it was given in."""
    diagonal = matrix.diagonal()
    used = np.flatnonzero(row_sums(matrix))
    part = matrix[used][:, used]
    size = (diagonal / inner.matrix.diagonal()).max()
    for precision in _PRECISIONS:
        if precision > _PRECISIONS[0] and precision / inner.smallest > _LARGEST_DEFECT:
            break
        if definite_factor(part + sparse.diags_array(precision * diagonal[used])) is not None:
            return float(2 * (precision + ROUND_OFF) * size / inner.smallest)
    return None
