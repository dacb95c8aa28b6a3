"""Locate resonances within the inputs' ranges. A sample misses a sharp one, but bisection does not.

Between two points at which the operator's Hermitian part has different numbers of negative eigenvalues, one of them
passes through zero. There a damped response peaks, and an undamped one is singular.
"""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.reduced.pieces import Matrix
from surrogates.reduced.training_set import TrainingSet

# These are judgements. A resonance that they miss is refused when a point comes near it, so no bound is wrong.
_POINTS = 512  # each costs a small eigenproblem
_PAIRS = 48  # of points on either side of a resonance
_HALVINGS_TO_PEAK = 14  # finds the top of a peak whose damping ratio is 1e-4
_HALVINGS_TO_SINGULARITY = 32  # more, down to round-off
_SINGULAR = 1e-9  # the least singular value, over the terms that cancel in it


class Resonances:
    """The operator is projected on `modes`, which must span its low ones."""

    def __init__(self, operators: tuple[Matrix, ...], phase: complex, modes: Array, training: TrainingSet) -> None:
        self._small = np.array([modes.conj() @ (operator @ modes.T) for operator in operators]) / phase
        self._training = training

    def peaks(self, seed: int, stretch: float) -> Array:
        """The operator weights at some resonances."""
        low, high = self._brackets(seed, stretch)
        return self._training.operator_weights((low + high) / 2)

    def singular_point(self) -> Array | None:
        """The normal scores of a point at which the operator is singular, if one is found."""
        low, high = self._brackets(0, 1.0)
        if len(low) == 0:
            return None
        nearest = [self._conditions(low).argmin()]
        low = self._bisect(low[nearest], high[nearest], _HALVINGS_TO_SINGULARITY)[0]
        return low[0] if self._conditions(low)[0] < _SINGULAR else None

    def _matrices(self, scores: Array) -> Array:
        return np.tensordot(self._training.operator_weights(scores), self._small, 1)

    def _conditions(self, scores: Array) -> Array:
        """The least singular value, over the size of the terms that cancel in it."""
        terms = np.abs(self._training.operator_weights(scores)) @ np.linalg.norm(self._small, axis=(1, 2))
        least = np.linalg.svd(self._matrices(scores), compute_uv=False)[:, -1]
        return np.divide(least, terms, out=np.ones(len(terms)), where=terms > 0)

    def _signatures(self, scores: Array) -> Array:
        """The number of negative eigenvalues, and for a real matrix the sign of its determinant too.

        That sign is what changes at a singularity of a matrix that is not symmetric.
        """
        signatures = np.empty(len(scores))
        for rows in blocks(len(scores), _PAIRS):
            matrices = self._matrices(scores[rows])
            hermitian = matrices + matrices.conj().mT
            hermitian = hermitian if hermitian.imag.any() else hermitian.real
            signatures[rows] = np.count_nonzero(np.linalg.eigvalsh(hermitian) < 0, axis=1)
            if not matrices.imag.any():
                signatures[rows] += np.linalg.slogdet(matrices.real)[0] / 4
        return signatures

    def _brackets(self, seed: int, stretch: float) -> tuple[Array, Array]:
        scores = np.random.default_rng(seed).permutation(self._training.scores(_POINTS, seed, stretch))
        signatures = self._signatures(scores)
        changes = np.flatnonzero(np.diff(signatures))[:_PAIRS]
        return self._bisect(scores[changes], scores[changes + 1], _HALVINGS_TO_PEAK)

    def _bisect(self, low: Array, high: Array, halvings: int) -> tuple[Array, Array]:
        start = self._signatures(low)
        for _ in range(halvings):
            middle = (low + high) / 2
            unchanged = (self._signatures(middle) == start)[:, None]
            low = np.where(unchanged, middle, low)
            high = np.where(unchanged, high, middle)
        return low, high
