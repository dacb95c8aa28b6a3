"""How far apart two distributions are, from their histograms.

Half the area between two densities is the sum of the rises of D, the difference of their distribution functions.
Rises chosen on a noisy D overstate it. Measured again on a second, independent D, the same rises understate it, and
by a third as much (Groeneboom's identity for the maximum of Brownian motion less a parabola). So the two bracket it.
"""

from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel


@kernel
def rises(chosen_on: Array, other: Array, least: float) -> tuple[float, float]:
    """Both curves' gain over the stretches that maximise Σ (rise − `least`) of the first; there is at least one.

    The curves start and end at 0, so they are read as loops, from the first one's lowest point.
    """
    size = len(chosen_on)
    bottom = np.argmin(chosen_on)
    top = np.argmax(chosen_on)
    if chosen_on[top] - chosen_on[bottom] <= least:
        return chosen_on[top] - chosen_on[bottom], other[top] - other[bottom]
    # The best (score, own gain, other gain) so far, between two stretches and within one.
    between = (0.0, 0.0, 0.0)
    within = (-np.inf, 0.0, 0.0)
    for step in range(size):
        k = bottom + step if bottom + step < size else bottom + step - size
        a = chosen_on[k]
        b = other[k]
        if within[0] + a - least > between[0]:
            between = (within[0] + a - least, within[1] + a, within[2] + b)
        if between[0] - a > within[0]:
            within = (between[0] - a, between[1] - a, between[2] - b)
    return between[1], between[2]


@kernel
def rises_by_row(chosen_on: Array, other: Array, least: Array) -> Array:
    gains = np.empty((2, len(chosen_on)))
    for row in range(len(chosen_on)):
        gains[0, row], gains[1, row] = rises(chosen_on[row], other[row], least[row])
    return gains


def shares(counts: Array) -> Array:
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)


def between(over: Any, under: Any) -> Any:
    """Where the two biases cancel."""
    return (over + 3 * under) / 4


def divergence(counts: Array, reference: Array) -> Array:
    """Σ p·ln(p/q) along the last axis, for the shares p of `counts` and the probabilities q in `reference`."""
    p = shares(counts)
    return (p * np.log(np.maximum(p, 1e-300) / reference)).sum(axis=-1)
