"""Carry a surrogate's error over to indices that are not shares of variance.

If an input and the output are jointly normal, each index is a rising function of their squared correlation S. So an
index is read as the S that would give it, widened as a share of variance is, and read back. That is exact only for
such a pair; docs/benchmarks.md gives the coverage measured on others.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import ndtr

from indices.display.estimate import Estimate
from indices.sampling.sampler import ModelSampler
from surrogates.compute.arguments import Array

_SHARES = np.sin(np.linspace(0, np.pi / 2, 2001)[:-1]) ** 2


def normal_delta(share: Array) -> Array:
    """The densities of N(m, v) and N(0, 1) cross twice, and their distance is the excess between the crossings."""
    z, weights = _rule()
    share = np.maximum(share, 1e-300)[..., None]
    mean = np.sqrt(share) * z
    variance = 1 - share
    reach = np.sqrt(variance * (mean**2 - share * np.log1p(-share)))
    low = (mean - reach) / share
    high = (mean + reach) / share
    own = ndtr((high - mean) / np.sqrt(variance)) - ndtr((low - mean) / np.sqrt(variance))
    return (own - ndtr(high) + ndtr(low)) @ weights


@cache
def _rule() -> tuple[Array, Array]:
    z = np.arange(0.025, 6, 0.05)
    weights = np.exp(-(z**2) / 2)
    return z, weights / weights.sum()


def normal_kullback_leibler(share: Array) -> Array:
    return -np.log1p(-share) / 2


def normal_contrast(share: Array) -> Array:
    return 1 - np.sqrt(1 - share)


def with_surrogate_error(sampler: ModelSampler, estimate: Estimate, link: Callable[[Array], Array]) -> Estimate:
    """`estimate`, of shape (g, m), as it is unless the model has an estimate of its error."""
    if sampler.unexplained is None:
        return estimate
    curve = link(_SHARES)
    share = Estimate.exact(np.interp(estimate.value, curve, _SHARES))
    wide = sampler.with_surrogate_error(share)
    low, middle, high = (np.interp(part, _SHARES, curve) for part in (wide.low, share.value, wide.high))
    lowest = np.minimum(np.maximum(estimate.low - (middle - low), 0), estimate.value)
    return Estimate(estimate.value, lowest, estimate.high + (high - middle))
