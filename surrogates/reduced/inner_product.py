"""An inner product on the full space: norms, dual norms, orthonormal vectors and POD."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve_triangular

from surrogates.compute.arguments import Array
from surrogates.reduced.factorisation import definite_factor
from surrogates.reduced.pieces import EPSILON, Matrix

# The relative error allowed in every product of a matrix and a vector, ours or the full solver's.
ROUND_OFF = 16 * EPSILON
_INVERSE_ITERATIONS = 8  # the eigenvalue only scales an allowance that is generous anyway
NEGLIGIBLE = 1e-12  # a smaller share of a full solution is the solver's round-off


class InnerProduct:
    """uᴴXv, with a real X = C·Cᵀ. Vectors are rows. `message` is the error for an X that is not positive definite."""

    def __init__(self, matrix: Matrix, message: str) -> None:
        self.matrix = matrix
        self.factor = definite_factor(matrix)
        if self.factor is None or not self.smallest > 4 * EPSILON:
            raise ValueError(message)
        self._lower = sparse.csc_array(self.factor.L)
        self._lower.sort_indices()  # or every triangular solve would
        self._roots = np.sqrt(self.factor.U.diagonal())
        self._order = np.argsort(self.factor.perm_c)

    @cached_property
    def _scales(self) -> Array:
        return np.sqrt(self.matrix.diagonal())

    @cached_property
    def smallest(self) -> float:
        """About the least eigenvalue of X scaled to a unit diagonal, by inverse iteration."""
        vector = 1 + np.sin(np.arange(len(self._scales))) / 2
        for _ in range(_INVERSE_ITERATIONS):
            vector = self._scales * self.factor.solve(self._scales * vector / np.linalg.norm(vector))
        return float(1 / np.linalg.norm(vector))

    @property
    def solve_work(self) -> float:
        """The multiply-adds of factorising a matrix like this one."""
        return float(np.square(np.diff(self._lower.indptr), dtype=float).sum())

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
        return ROUND_OFF * lengths(sizes / self._scales) / np.sqrt(self.smallest)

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
