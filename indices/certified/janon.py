"""Janon's bounds on Cov(y, y′)/Var y, with his bootstrap: the published baseline (Janon, Nodet and Prieur).

The index is the slope that minimises R(a) = Σ (y′ − μ′ − a(y − μ))². Parabolas are fitted to a lower and an upper
bound of R, which are only piecewise quadratic, so the range is no guarantee.
"""

import numpy as np

from indices.display.estimate import Estimate
from indices.sampling.intervals import percentile_interval, resample_counts
from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel

_SQUARED_ROUND_OFF = 1e-24  # with zero bounds the two parabolas are equal but for this


@kernel
def _parabola(heights: Array) -> tuple[float, float, float]:
    """α, β and γ of αa² + βa + γ through the heights at a = ¼, ½ and 1."""
    near = 4 * (heights[1] - heights[0])
    far = 2 * (heights[2] - heights[1])
    alpha = (far - near) / 0.75
    beta = near - 0.75 * alpha
    return alpha, beta, heights[2] - alpha - beta


@kernel
def janon_range(y: Array, bound: Array, other: Array, other_bound: Array, counts: Array) -> tuple[float, float, float]:
    """The estimate and its two bounds, with row i taken counts[i] times. Where the parabolas fail, they are ∓1."""
    total = counts.sum()
    mean = (counts * y).sum() / total
    other_mean = (counts * other).sum() / total
    reach = (counts * bound).sum() / total
    other_reach = (counts * other_bound).sum() / total
    value = (counts * (y - mean) * (other - other_mean)).sum() / (counts * (y - mean) ** 2).sum()
    low = value
    high = value
    below = np.empty(3)
    above = np.empty(3)
    for trial in range(9):
        centre = mean + (trial // 3 - 1) * reach
        other_centre = other_mean + (trial % 3 - 1) * other_reach
        for k in range(3):
            slope = 0.25 * 2**k
            least = 0.0
            most = 0.0
            for i in range(len(y)):
                miss = abs(other[i] - other_centre - slope * (y[i] - centre))
                allowed = other_bound[i] + slope * bound[i]
                least += counts[i] * ((miss - allowed) ** 2 if miss > allowed else 0.0)
                most += counts[i] * (miss + allowed) ** 2
            below[k] = least
            above[k] = most
        alpha, beta, gamma = _parabola(below)
        alpha_above, beta_above, gamma_above = _parabola(above)
        product = (alpha_above - alpha) * (gamma_above - gamma)
        if not (alpha > 0 and alpha_above > 0 and product >= -_SQUARED_ROUND_OFF * alpha**2):
            return value, min(value, -1.0), max(value, 1.0)
        delta = 2 * np.sqrt(max(product, 0.0))
        low = min(low, -(beta + delta) / (2 * alpha))
        high = max(high, -(beta_above - delta) / (2 * alpha_above))
    return value, low, high


def janon_intervals(pair: tuple[Array, ...], confidence: float, resamples: int, seed: int) -> Array:
    """Rows (value, low, high) of the whole interval, of the bounds alone, and of sampling alone."""
    n = len(pair[0])
    rng = np.random.default_rng([seed, 1])
    found = np.array(janon_range(*pair, np.ones(n)))
    replicates = np.array([janon_range(*pair, resample_counts(n, 1, rng)[0]) for _ in range(resamples)])
    ends: Estimate = percentile_interval(found, replicates, confidence, n)
    return np.array([[found[0], ends.low[1], ends.high[2]], found, [found[0], ends.low[0], ends.high[0]]])
