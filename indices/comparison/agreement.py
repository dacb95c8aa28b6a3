"""When two estimates of one index differ by more than their intervals and chance explain."""

import numpy as np
from scipy.special import stdtrit

from indices.display.estimate import Estimate
from surrogates.compute.arguments import Array

NEGLIGIBLE_GAP = 0.005
_FREEDOM = 7  # pick-freeze draws its intervals from 8 replicates, and no method here has heavier tails


def apart(one: Estimate, other: Estimate) -> Array:
    """Where the intervals do not meet, and the values differ by enough to matter."""
    return ((one.low > other.high) | (other.low > one.high)) & (np.abs(one.value - other.value) > NEGLIGIBLE_GAP)


def disagree(one: Estimate, other: Estimate, confidence: float, tests: int) -> Array:
    """Where they are apart even after Bonferroni's allowance for so many `tests`.

    Without it, a sound 95% interval would miss an exact value once in twenty, and 50 inputs would always raise a flag.
    """
    risk = (1 - confidence) / 2
    allowance = stdtrit(_FREEDOM, risk / max(tests, 1)) / stdtrit(_FREEDOM, risk)
    reach = np.where(
        one.value > other.value,
        np.hypot(one.value - one.low, other.high - other.value),
        np.hypot(one.high - one.value, other.value - other.low),
    )
    return apart(one, other) & (np.abs(one.value - other.value) > allowance * reach)
