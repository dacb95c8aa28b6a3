"""Find an inf-sup bound for a problem over its inputs' ranges, or check the user's, and say where there is none."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.diagnostics import Diagnostic
from surrogates.reduced.coercivity import CLAIM_PRECISION, CLAIMS_CHECKED, WAY_ON, Claimed
from surrogates.reduced.full_model import Unsolvable, blaming
from surrogates.reduced.inner_product import InnerProduct, leading_phase
from surrogates.reduced.pieces import Matrix
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.training_set import TrainingSet
from surrogates.reduced.waves.inf_sup import InfSupOffline
from surrogates.reduced.waves.low_modes import HermitianParts, low_modes
from surrogates.reduced.weights import Values

MOST_NEGATIVE = 80  # eigenvalues. The bound's cost at each point grows as their cube.
_TAIL_POINTS = 1024  # the farthest of so many lies about 3.2 standard deviations out
_STRETCH = 1.7  # which takes that to the 5.5 that `TrainingSet` covers, in any direction
_PEAK_ROUNDS = 4  # of fresh resonances; the search ends at the first that needs no mode
_INVERSE_ITERATIONS = 10  # any number gives a valid refutation; ten come within a few percent
# These are judgements. A resonance that they miss is refused when a point comes near it, so no bound is wrong.
_POINTS = 512  # each costs a small eigenproblem
_PAIRS = 48  # of points on either side of a resonance
_HALVINGS_TO_PEAK = 14  # finds the top of a peak whose damping ratio is 1e-4
_HALVINGS_TO_SINGULARITY = 32  # more, down to round-off
_SINGULAR = 1e-9  # the least singular value, over the terms that cancel in it


def find_inf_sup(
    problem: AffineProblem, inner: InnerProduct, theta: Array, training: TrainingSet, most_negative: int = MOST_NEGATIVE
) -> tuple[InfSupOffline | None, list[Diagnostic]]:
    """A bound that suits the operator weights `theta`, whose first row is the median's, and the tails beyond them."""
    tails = training.operator_weights(training.scores(_TAIL_POINTS, 1, _STRETCH))
    everywhere = np.vstack([theta, tails])
    phase = leading_phase(problem.operators, theta[0])
    parts = HermitianParts(problem.operators, phase, everywhere)
    low = low_modes(parts, inner, everywhere, most_negative)
    low = low or low_modes(parts, inner, theta, most_negative)
    if low is None:
        return None, []
    offline = InfSupOffline(problem, low, None if low.is_empty else parts.coercivity(low, everywhere))
    offline.cover(everywhere)
    if len(low.modes) == 0:
        return offline, []
    singular = _Resonances(problem.operators, phase, offline.dual_modes.conj(), training).singular_point()
    if singular is not None:
        bound = offline.bound({"operator_weights": training.operator_weights(singular[None])})
        if not bound[0] > 0:
            return offline, [_singular_warning(training.describe(singular))]
    for seed in range(_PEAK_ROUNDS):
        resonances = _Resonances(problem.operators, phase, offline.dual_modes.conj(), training)
        if not offline.cover(resonances.peaks(seed, _STRETCH)):
            break
    return offline, []


def _singular_warning(point: str) -> Diagnostic:
    text = (
        f"The problem is singular within the inputs' ranges, at {point}, as at an undamped resonance. No bound can be "
        "proved there, and the output's variance may be infinite. Add damping, or narrow the ranges. "
        f"{WAY_ON}"
    )
    return Diagnostic(text, "singular-in-range")


def check_inf_sup_claim(problem: AffineProblem, inner: InnerProduct, values: Values) -> Claimed:
    """Try the user's bound at the first points, where inverse iteration can refute it."""
    for row, claim in enumerate(values["coercivity"][:CLAIMS_CHECKED, 0]):
        with blaming(row):
            solve = problem.solver(values["operator_weights"][row])
        vector = inner.random_vector(0)
        for _ in range(_INVERSE_ITERATIONS):
            load = inner.matrix @ solve(inner.matrix @ vector, trans="H")
            vector = solve(load / inner.dual_norms(load[None])[0])
        attained = 1 / inner.norms(vector[None])[0]
        if claim * (1 - CLAIM_PRECISION) > attained:
            raise Unsolvable(
                f"coercivity is {claim:.6g} at {{x}}, above the inf-sup constant in the problem's inner product "
                f"(at most {attained:.3g}). Lower it, or leave it out to have one found.",
                row,
            )
    return Claimed()


# Locate resonances within the inputs' ranges. A sample misses a sharp one, but bisection does not.
#
# Between two points at which the operator's Hermitian part has different numbers of negative eigenvalues, one of them
# passes through zero. There a damped response peaks, and an undamped one is singular.


class _Resonances:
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
