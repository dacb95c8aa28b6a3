"""Intervals from independent replicates of a quasi-random sample."""

import numpy as np

from indices.display.estimate import Estimate
from indices.sampling.factors import student
from surrogates.compute.arguments import Array, check_count

REPLICATES = 16  # Student's quantile is then within 9% of the normal one, and each sequence is still long


def points_each(n: int) -> int:
    """A replicate's part of the `n` points that the user asked for."""
    return -(-check_count("n", n, minimum=16 * REPLICATES) // REPLICATES)


def half_width(replicates: Array, confidence: float) -> Array:
    """Of the mean along the first axis."""
    count = len(replicates)
    return student(confidence, count - 1) * replicates.std(axis=0, ddof=1) / np.sqrt(count)


def ratio(parts: Array, wholes: Array, confidence: float) -> Estimate:
    """Σ parts / Σ wholes along the first axis, by the delta method; 0 where the whole is 0."""
    whole = wholes.mean(axis=0)
    whole = np.where(whole > 0, whole, np.inf)
    value = parts.mean(axis=0) / whole
    return Estimate.around(value, half_width((parts - value * wholes) / whole, confidence))


def as_share(estimate: Estimate) -> Estimate:
    """Cut the interval to [0, 1]. A value that chance took outside is kept, and its interval still holds it."""
    value = estimate.value
    return Estimate(value, np.minimum(estimate.low.clip(0, 1), value), np.maximum(estimate.high.clip(0, 1), value))
