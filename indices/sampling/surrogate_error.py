"""Widen shares of variance, such as Shapley effects, by what a surrogate misses.

An effect is ⟨f, A f⟩/V, where A is a mean of orthogonal projections, so 0 ≤ A ≤ 1 under any dependence. The bound for
a Sobol index therefore holds for it too: with r the unexplained share and n runs, a term of standard error at most
2√(η(1 − η)r/n), and another in [−ηr, (1 − η)r].
"""

import numpy as np

from indices.display.estimate import Estimate
from indices.sampling.intervals import as_share, interval_factor
from indices.sampling.observed import centre_and_scale
from surrogates.compute.arguments import Array
from surrogates.fitted.description import ErrorShares
from surrogates.fitted.model import Model


def held_out_error(y: Array, held_out: Array) -> ErrorShares:
    """For a fit that is no `AutoSurrogate`, on random runs: 1 − Q² of each column, plus two of its standard errors."""
    y = y.reshape(len(y), -1)
    centre, scale = centre_and_scale(y)
    variance = np.maximum(((y - centre) / scale).var(axis=0), 1e-300)
    squares = np.square((y - held_out.reshape(y.shape)) / scale) / variance
    share = np.minimum(squares.mean(axis=0) + 2 * squares.std(axis=0) / np.sqrt(len(y)), 1)
    return ErrorShares(share, len(y))


def drawn_noise(model: Model, error: ErrorShares, x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """At draws from the inputs: the noise of one run each, and its standard error, since its size was estimated."""
    noise = model.draw_noise(x, rng)
    return noise, np.abs(noise) * error.noise_error / 2


def propagated(value: Array, errors: Array) -> Array:
    """Scaling input j's variance by 1 + δ moves index i by about S_i·(1[i = j] − ST_j)·δ. `value` is (2, sets, m)."""
    total = np.clip(value[1], 0, 1)
    pulls = np.square(total * errors)
    return np.abs(value) * np.sqrt(np.maximum(pulls.sum(axis=0) - pulls, 0) + np.square((1 - total) * errors))


def widened(shares: Estimate, unexplained: ErrorShares, confidence: float, acting: Array | bool = True) -> Estimate:
    """`shares` have the outputs on their last axis. One that is not `acting`, such as a constant's, stays as it is."""
    share = shares.value.clip(0, 1)
    quantile = interval_factor(unexplained.runs, confidence)
    first_term = acting * 2 * np.sqrt(share * (1 - share) * unexplained.aligned(quantile))
    # What is untested may be one function, whose size is then as uncertain as one normal draw.
    missed = acting * np.minimum(unexplained.tested + quantile**2 * unexplained.untested, 1)
    below = np.hypot(shares.value - shares.low, first_term) + share * missed
    above = np.hypot(shares.high - shares.value, first_term) + (1 - share) * missed
    return as_share(Estimate(shares.value, shares.value - below, shares.value + above))
