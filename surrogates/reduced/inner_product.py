"""An inner product on the full space: norms, dual norms, orthonormal vectors and POD.

That of a problem which gives none is its energy at the median input, made positive where it is not.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve_triangular

from surrogates.compute.arguments import Array
from surrogates.reduced.factorisation import definite_factor
from surrogates.reduced.pieces import EPSILON, Matrix, row_sums, symmetric_part, weighted_sum

# The relative error allowed in every product of a matrix and a vector, ours or the full solver's.
# A sum of n terms is off by at most about n roundings, and a sparse row has few terms; the 16 is a judgement.
ROUND_OFF = 16 * EPSILON
_INVERSE_ITERATIONS = 8  # the eigenvalue only scales an allowance that is generous anyway
NEGLIGIBLE = 1e-12  # a smaller share of a full solution is the solver's round-off
_ENTRY_PRECISION = 1e-9  # a piece that is semidefinite to so many digits is taken as such; any norm gives true bounds
_SHIFT_EXPONENTS = (-44, 2)  # of 2, times the rows' sums: from round-off to diagonal dominance


class InnerProduct:
    """uᴴXv, with a real X = C·Cᵀ. Vectors are rows. `message` is the error for an X that is not positive definite."""

    def __init__(self, matrix: Matrix, message: str) -> None:
        self.matrix = matrix
        self.scales = np.sqrt(np.abs(matrix.diagonal()))  # a negative entry is refused below
        self.factor = definite_factor(matrix)
        if self.factor is None or not self.smallest > 4 * EPSILON:
            raise ValueError(message)
        self._lower = sparse.csc_array(self.factor.L)
        self._lower.sort_indices()  # or every triangular solve would
        self._roots = np.sqrt(self.factor.U.diagonal())
        self._order = np.argsort(self.factor.perm_c)

    @cached_property
    def smallest(self) -> float:
        """About the least eigenvalue of X scaled to a unit diagonal, by inverse iteration."""
        vector = 1 + np.sin(np.arange(len(self.scales))) / 2
        for _ in range(_INVERSE_ITERATIONS):
            vector = self.scales * self.factor.solve(self.scales * vector / np.linalg.norm(vector))
        return float(1 / np.linalg.norm(vector))

    @property
    def solve_work(self) -> float:
        """The multiply-adds of factorising a matrix like this one."""
        return float(np.square(np.diff(self._lower.indptr), dtype=float).sum())

    def random_vector(self, seed: int) -> Array:
        """A start for an iteration, in which all unknowns count alike whatever their units."""
        return np.random.default_rng(seed).standard_normal(len(self.scales)) / self.scales

    def whiten(self, vectors: Array) -> Array:
        """Cᵀu, whose Euclidean norm is the norm of u."""
        return (self._lower.T @ vectors[:, self._order].T).T * self._roots

    def whiten_loads(self, loads: Array) -> Array:
        """C⁻¹r, whose Euclidean norm is the dual norm of r."""
        if len(loads) == 0:
            return loads
        return spsolve_triangular(self._lower, loads[:, self._order].T, unit_diagonal=True).T / self._roots

    def norms(self, vectors: Array) -> Array:
        return lengths(self.whiten(vectors))

    def dual_norms(self, loads: Array) -> Array:
        return lengths(self.whiten_loads(loads))

    def round_off(self, sizes: Array) -> Array:
        """The largest dual norm, whatever the signs, of round-off in loads whose terms add up to `sizes` in modulus."""
        return ROUND_OFF * lengths(sizes / self.scales) / np.sqrt(self.smallest)

    def remainder(self, vectors: Array, modes: Array) -> Array:
        """What orthonormal `modes` leave of `vectors`. The second pass removes the round-off of the first."""
        for _ in range(2):
            vectors = vectors - (modes.conj() @ (self.matrix @ vectors.T)).T @ modes
        return vectors

    def new_mode(self, vector: Array, modes: Array) -> Array | None:
        """The unit vector that `vector` adds to `modes`, or None if it adds only round-off."""
        rest = self.remainder(vector[None], modes)
        before, after = self.norms(np.vstack([vector, rest]))
        return rest[0] / after if after > NEGLIGIBLE * before else None

    def pod(self, snapshots: Array) -> tuple[Array, Array]:
        """Modes and their singular values, largest first. No Gram matrix is formed, as that halves the digits."""
        triangle = linalg.qr(self.whiten(snapshots).T, mode="r")[0][: len(snapshots)]
        _, values, mixes = linalg.svd(triangle, full_matrices=False, lapack_driver="gesvd")
        kept = values > NEGLIGIBLE / 10 * values[0]
        return mixes[kept].conj() @ snapshots / values[kept, None], values[kept]


def lengths(rows: Array) -> Array:
    """Euclidean norms that neither overflow nor underflow."""
    return np.array([linalg.norm(row, check_finite=False) for row in rows])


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
    directions = np.sign(diagonal)  # of unit modulus, if complex

    def agreement(phase: complex) -> tuple[float, float]:
        """Where the signs cancel, as with equally many of both, the line that they lie on decides."""
        along = (directions / phase).real
        return along.sum(), np.abs(along).sum()

    return max((1, -1, 1j, -1j), key=agreement)


def _given(matrix: Matrix) -> InnerProduct:
    return InnerProduct(matrix, "inner_product is not positive definite. Leave it out, or correct it.")


def _if_definite(matrix: Matrix) -> InnerProduct | None:
    try:
        return InnerProduct(matrix, "")
    except ValueError:
        return None


def _is_semidefinite(matrix: Matrix) -> bool:
    sums = row_sums(matrix)
    return definite_factor(matrix + sparse.diags_array(np.where(sums > 0, _ENTRY_PRECISION * sums, 1.0))) is not None


def _with_positive_diagonal(energy: Matrix, operator: Matrix) -> Matrix:
    """Blocks of opposite signs are uncoupled and made positive. A zero block gets its Schur complement's diagonal."""
    entries = sparse.coo_array(energy)
    signs = np.sign(energy.diagonal())
    data = entries.data * signs[entries.row] * (signs[entries.row] == signs[entries.col])
    blocks = sparse.csr_array((data, (entries.row, entries.col)), shape=energy.shape)
    inverses = np.divide(1.0, blocks.diagonal(), out=np.zeros(len(signs)), where=signs != 0)
    schur = abs(operator).power(2) @ inverses
    filling = np.where(schur > 0, schur, row_sums(operator))
    return blocks + sparse.diags_array(np.where(signs != 0, 0.0, np.where(filling > 0, filling, 1.0)))


def _shifted(energy: Matrix) -> InnerProduct:
    """With about twice the least multiple of the rows' sums that makes it definite, in place of a mass matrix."""
    unshifted = _if_definite(energy)
    if unshifted:
        return unshifted
    lumped = sparse.diags_array(row_sums(energy))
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
