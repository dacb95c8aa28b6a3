"""The inner product of a problem that gives none: its energy at the median input, made positive where it is not."""

import numpy as np
from scipy import sparse

from surrogates.compute.arguments import Array
from surrogates.reduced.factorisation import definite_factor
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.pieces import Matrix, symmetric_part, weighted_sum

_ENTRY_PRECISION = 1e-9  # a piece that is semidefinite to so many digits is taken as such; any norm gives true bounds
_SHIFT_EXPONENTS = (-44, 2)  # of 2, times the rows' sums: from round-off to diagonal dominance


def coercive_product(operators: tuple[Matrix, ...], weights: Array, given: Matrix | None) -> InnerProduct | None:
    """The `given` one, or else the symmetric part of the operator. None if that part is not positive definite."""
    own = None if given is None else _given(given)
    energy = _if_definite(symmetric_part(weighted_sum(operators, weights)))
    return energy and (own or energy)


def energy_product(operators: tuple[Matrix, ...], weights: Array, given: Matrix | None) -> InnerProduct:
    """The `given` one, or else the operator with its negative pieces made positive: K + ω²M for K − ω²M + iωC."""
    if given is not None:
        return _given(given)
    turned = weights / leading_phase(operators, weights)
    pieces = [weight * operator for weight, operator in zip(turned, operators, strict=True)]
    real = [symmetric_part(piece.real) for piece in pieces]
    energy = weighted_sum(tuple(real), np.array([-1.0 if _is_semidefinite(-part) else 1.0 for part in real]))
    return _if_definite(energy) or _shifted(_with_positive_diagonal(energy, weighted_sum(operators, weights)))


def leading_phase(operators: tuple[Matrix, ...], weights: Array) -> complex:
    """1, i, −1 or −i: the direction of the diagonal, and so of the operator on the shortest waves."""
    diagonal = weights @ np.array([operator.diagonal() for operator in operators])
    direction = np.exp(1j * np.angle(diagonal[diagonal != 0])).sum()
    return max((1, -1, 1j, -1j), key=lambda phase: (direction / phase).real)


def _given(matrix: Matrix) -> InnerProduct:
    return InnerProduct(matrix, "inner_product is not positive definite. Leave it out, or correct it.")


def _if_definite(matrix: Matrix) -> InnerProduct | None:
    try:
        return InnerProduct(matrix, "")
    except ValueError:
        return None


def _row_sums(matrix: Matrix) -> Array:
    return abs(matrix) @ np.ones(matrix.shape[0])


def _is_semidefinite(matrix: Matrix) -> bool:
    sums = _row_sums(matrix)
    return definite_factor(matrix + sparse.diags_array(np.where(sums > 0, _ENTRY_PRECISION * sums, 1.0))) is not None


def _with_positive_diagonal(energy: Matrix, operator: Matrix) -> Matrix:
    """Blocks of opposite signs are uncoupled and made positive. A zero block gets its Schur complement's diagonal."""
    entries = sparse.coo_array(energy)
    signs = np.sign(energy.diagonal())
    data = entries.data * signs[entries.row] * (signs[entries.row] == signs[entries.col])
    blocks = sparse.csr_array((data, (entries.row, entries.col)), shape=energy.shape)
    inverses = np.divide(1.0, blocks.diagonal(), out=np.zeros(len(signs)), where=signs != 0)
    schur = abs(operator).power(2) @ inverses
    filling = np.where(schur > 0, schur, _row_sums(operator))
    return blocks + sparse.diags_array(np.where(signs != 0, 0.0, np.where(filling > 0, filling, 1.0)))


def _shifted(energy: Matrix) -> InnerProduct:
    """With about twice the least multiple of the rows' sums that makes it definite, in place of a mass matrix."""
    unshifted = _if_definite(energy)
    if unshifted:
        return unshifted
    lumped = sparse.diags_array(_row_sums(energy))
    low, high = _SHIFT_EXPONENTS
    while high - low > 1:
        middle = (low + high) // 2
        if definite_factor(energy + 2.0**middle * lumped) is None:
            low = middle
        else:
            high = middle
    if high == _SHIFT_EXPONENTS[0] + 1:  # singular, not indefinite: lift its null space to the level of a long wave
        high = -int(np.log2(energy.shape[0]))
    return InnerProduct(energy + 2.0 ** (high + 1) * lumped, "No energy norm was found. Give inner_product.")
