"""The kriging mean in twofold precision, for a fit whose weights are large and cancel.

In doubles, such a mean has a round-off of 1e-8 to 1e-6 of its spread. That is far below its error, and does no harm to
sampling. But it ruins an optimiser's finite differences, and no other code could give the same digits.
"""

from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import exact_kernel
from surrogates.compute.twofold import Twofold, decay, decay_table, exact_sum, inlined, plus, root, times
from surrogates.kriging.covariance import Profile

_LARGEST_PLAIN_NORM = 1e4  # of the weights, for an output that spans 1: round-off is then under 1e-10 of its spread
FARTHEST = 100.0  # in lengths: no correlation is left there
_LARGEST_LOW_PART = 1e-14  # of a gap within that distance


def needs_precision(alpha: Array) -> bool:
    return bool(np.linalg.norm(alpha) > _LARGEST_PLAIN_NORM)


@inlined
def gap_between(a: Any, b: Any, cap: Any) -> Twofold:
    high, low = exact_sum(np.fmax(a, b), -np.fmin(a, b))
    return np.fmin(high, cap), np.fmin(np.fmax(low, -_LARGEST_LOW_PART), _LARGEST_LOW_PART)


@inlined
def correlation_at(r: Twofold, profile: Profile, table: Any, whole: Any) -> Twofold:
    """The formula of `PROFILES`."""
    p0, p1, p2, p3 = profile[:4]
    if p3:
        return decay(times(times(r, r), (p3, 0.0)), table, whole)
    polynomial = plus(times(r, plus(times(r, (p1, 0.0)), (p0, 0.0))), (1.0, 0.0))
    return times(polynomial, decay(times(r, (p2, 0.0)), table, whole))


@inlined
def factor_at(gap: Twofold, weight: Any, profile: Profile, table: Any, whole: Any) -> Twofold:
    """1 − w + w·k, of the product form."""
    return plus(times(correlation_at(gap, profile, table, whole), (weight, 0.0)), exact_sum(1.0, -weight))


@exact_kernel
def _sum_runs(
    points: Array, runs: Array, alpha: Array, caps: Array, weights: Array, profile: Profile, table: Array, work: Array
) -> None:
    """`points` and `runs` are (d, n). The rows of `work` are the two parts of a correlation, then of the sum."""
    high = work[0]
    low = work[1]
    for i in range(len(alpha)):
        for p in range(len(high)):
            high[p] = 1.0 if len(weights) else 0.0
            low[p] = 0.0
        for j in range(len(points)):
            own = points[j]
            run = runs[j, i]
            cap = caps[j]
            if len(weights):
                weight = weights[j]
                for p in range(len(high)):
                    factor = factor_at(gap_between(own[p], run, cap), weight, profile, table, np.uint32)
                    high[p], low[p] = times((high[p], low[p]), factor)
            else:
                for p in range(len(high)):
                    gap = gap_between(own[p], run, cap)
                    high[p], low[p] = plus((high[p], low[p]), times(gap, gap))
        if not len(weights):
            for p in range(len(high)):
                high[p], low[p] = correlation_at(root((high[p], low[p])), profile, table, np.uint32)
        for p in range(len(high)):
            work[2, p], work[3, p] = plus((work[2, p], work[3, p]), times((high[p], low[p]), (alpha[i], 0.0)))


def precise_correlations(
    points: Array, runs: Array, alpha: Array, caps: Array, weights: Array, profile: Profile
) -> Array:
    """As `weighted_correlations`, for finite points."""
    work = np.zeros((4, points.shape[1]))
    _sum_runs(points, runs.T.copy(), alpha, np.minimum(caps, FARTHEST), weights, profile, decay_table(), work)
    return work[2] + work[3]
