"""Confidence intervals for means over the fresh runs, which lie along the first axis.

Squared errors are very skewed, and Student's interval for their mean is too low whenever a sample lacks its large
ones. So both intervals allow for one more run as extreme as the most extreme that was seen (Fay and Feuer 1997).
`risk` is the chance that an interval misses, on either side.
"""

import numpy as np
from scipy import stats

from indices.display.estimate import Estimate
from surrogates.compute.arguments import Array


def mean_of_squares(squares: Array, risk: float) -> Estimate:
    """Fay and Feuer's interval: quantiles of the gamma distributions with the sum's mean and variance."""
    parts = np.maximum(squares / len(squares), 1e-100)
    mean = parts.sum(axis=0)
    variance = np.square(parts).sum(axis=0)
    low = stats.gamma.ppf(risk / 2, mean**2 / variance, scale=variance / mean)
    largest = parts.max(axis=0)
    larger_mean = mean + largest
    larger_variance = variance + largest**2
    high = stats.gamma.isf(risk / 2, larger_mean**2 / larger_variance, scale=larger_variance / larger_mean)
    return Estimate(mean, low, high)


def signed_mean(terms: Array, risk: float) -> Estimate:
    """Student's interval, with the most extreme term counted once more in either direction."""
    n = len(terms)
    mean = terms.mean(axis=0)
    deviations = terms - mean
    largest = np.abs(deviations).max(axis=0)
    error = np.sqrt((np.square(deviations).sum(axis=0) + largest**2) / (n * (n - 1)))
    return Estimate.around(mean, largest / n + stats.t.isf(risk / 2, n - 1) * error)
