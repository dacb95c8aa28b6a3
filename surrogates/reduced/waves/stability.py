"""Find an inf-sup bound for a problem over its inputs' ranges, or check the user's, and say where there is none."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.reduced.coercivity import CLAIM_PRECISION, CLAIMS_CHECKED, WAY_ON, Claimed
from surrogates.reduced.full_model import Unsolvable, blaming
from surrogates.reduced.inner_product import InnerProduct, leading_phase
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.training_set import TrainingSet
from surrogates.reduced.waves.inf_sup import InfSupOffline
from surrogates.reduced.waves.low_modes import HermitianParts, low_modes
from surrogates.reduced.waves.resonances import Resonances
from surrogates.reduced.weights import Values

MOST_NEGATIVE = 80  # eigenvalues. The bound's cost at each point grows as their cube.
_TAIL_POINTS = 1024  # the farthest of so many lies about 3.2 standard deviations out
_STRETCH = 1.7  # which takes that to the 5.5 that `TrainingSet` covers, in any direction
_PEAK_ROUNDS = 4  # of fresh resonances; the search ends at the first that needs no mode
_INVERSE_ITERATIONS = 10  # any number gives a valid refutation; ten come within a few percent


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
    singular = Resonances(problem.operators, phase, offline.dual_modes.conj(), training).singular_point()
    if singular is not None:
        bound = offline.bound({"operator_weights": training.operator_weights(singular[None])})
        if not bound[0] > 0:
            return offline, [_singular_warning(training.describe(singular))]
    for seed in range(_PEAK_ROUNDS):
        resonances = Resonances(problem.operators, phase, offline.dual_modes.conj(), training)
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
