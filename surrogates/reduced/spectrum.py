"""Proven bounds on the eigenvalues of a symmetric matrix S relative to an inner product X.

A Krylov space suggests a value σ. It is accepted only once S − σX has been factorised as positive definite.
"""

from collections.abc import Callable
from typing import Any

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


def ritz(
    matrix: Matrix, inner: InnerProduct, step: Callable[[Array], Array], modes: Array, steps: int
) -> tuple[Array, Array]:
    """Approximate eigenvalues in increasing order, and their vectors as rows, from the Krylov space of `step`.

    The space is kept orthogonal to the orthonormal `modes`.
    """
    known = len(modes)
    basis = np.empty((known + steps, modes.shape[1]), np.result_type(modes, matrix.dtype))
    basis[:known] = modes
    # A new start for each count of modes, since one start sees only one vector of a repeated eigenvalue.
    vector = inner.random_vector(known)
    count = known
    while count < min(basis.shape):
        mode = inner.new_mode(vector, basis[:count])
        if mode is None:
            break
        basis[count] = mode
        count += 1
        vector = step(mode)
    krylov = basis[known:count]
    values, mixes = linalg.eigh(krylov.conj() @ (matrix @ krylov.T))
    return values, mixes.T @ krylov


def _whole_ritz(matrix: Matrix, inner: InnerProduct, factor: Any = None) -> tuple[Array, Array]:
    """With the matrix's `factor`, by inverse iteration, which finds the least eigenvalues first."""

    def step(mode: Array) -> Array:
        return inner.factor.solve(matrix @ mode) if factor is None else factor.solve(inner.matrix @ mode)

    return ritz(matrix, inner, step, np.empty((0, matrix.shape[0])), _KRYLOV_STEPS)


def crude_radius(matrix: Matrix, inner: InnerProduct) -> float:
    """Gershgorin's bound on the moduli of the eigenvalues, doubled since `inner.smallest` is an estimate."""
    scales = 1 / inner.scales
    return float(2 * (scales * (abs(matrix) @ scales)).max() / inner.smallest)


def lies_above(matrix: Matrix, inner: InnerProduct, value: float) -> bool:
    return definite_factor(matrix - value * inner.matrix) is not None


def least_eigenvalue(matrix: Matrix, inner: InnerProduct) -> tuple[float, Array]:
    """A positive lower bound, or 0 if there is none, and a unit vector that comes near the least eigenvalue."""
    factor = definite_factor(matrix)
    values, vectors = _whole_ritz(matrix, inner, factor)
    for share in () if factor is None else _SHARES_OF_GUESS:
        if lies_above(matrix, inner, share * values[0]):
            allowance = ROUND_OFF * crude_radius(matrix, inner)
            return max(0.0, share * values[0] - allowance), vectors[0]
    return 0.0, vectors[0]


def eigenvalue_range(matrix: Matrix, inner: InnerProduct) -> tuple[float, float]:
    values = _whole_ritz(matrix, inner)[0]
    radius = crude_radius(matrix, inner)

    def floor(signed: Matrix, guess: float) -> float:
        for gap in np.abs(values).max() * np.array(_GAPS_FROM_GUESS):
            if lies_above(signed, inner, guess - gap):
                return guess - gap - ROUND_OFF * radius
        return -radius

    return floor(matrix, values[0]), -floor(-matrix, -values[-1])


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
