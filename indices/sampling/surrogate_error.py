"""Widen shares of variance, such as Shapley effects, by what a surrogate misses.

An effect is ⟨f, A f⟩/V, where A is a mean of orthogonal projections, so 0 ≤ A ≤ 1 under any dependence. The bound for
a Sobol index therefore holds for it too: with r the unexplained share and n runs, a term of standard error at most
2√(η(1 − η)r/n), and another in [−ηr, (1 − η)r].
"""

import numpy as np
from scipy import stats

from indices.results.estimate import Estimate
from indices.sampling.observed import centre_and_scale
from indices.sampling.replicates import as_share
from surrogates.compute.arguments import Array


def missed_share(y: Array, held_out: Array) -> Array:
    """1 − Q² of each column, plus two of its standard errors."""
    y, held_out = y.reshape(len(y), -1), held_out.reshape(len(y), -1)
    centre, scale = centre_and_scale(y)
    squares = np.square((y - held_out) / scale) / np.maximum(((y - centre) / scale).var(axis=0), 1e-300)
    return np.minimum(squares.mean(axis=0) + 2 * squares.std(axis=0) / np.sqrt(len(y)), 1)


def widened(effects: Estimate, missed: Array, runs: int, confidence: float, likely: Array | None = None) -> Estimate:
    """`likely` is a sharper estimate of `missed`, for the first term."""
    share = effects.value.clip(0, 1)
    likely = missed if likely is None else likely
    spread = stats.t.ppf((1 + confidence) / 2, runs - 1) * 2 * np.sqrt(share * (1 - share) * likely / runs)
    below = np.hypot(effects.value - effects.low, spread) + share * missed
    above = np.hypot(effects.high - effects.value, spread) + (1 - share) * missed
    return as_share(Estimate(effects.value, effects.value - below, effects.value + above))
