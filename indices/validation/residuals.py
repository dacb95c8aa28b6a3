"""What fresh runs show of a surrogate's error: confidence intervals for means over them, along the first axis.

Squared errors are very skewed, and Student's interval for their mean is too low whenever a sample lacks its large
ones. So both intervals allow for one more run as extreme as the most extreme that was seen (Fay and Feuer 1997).
`risk` is the chance that an interval misses, on either side.
"""

import numpy as np
from scipy import stats

from indices.display.estimate import Estimate
from indices.validation.bounds import ErrorMoments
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


class Residuals:
    """`errors` and the centred `predictions` have shape (n, m), in units of the surrogate's standard deviations.

    Products of them are averaged over the outputs with the weights `parts`, which gives a last column.
    """

    def __init__(self, errors: Array, predictions: Array, parts: Array) -> None:
        n = len(errors)
        self._errors = errors
        self._parts = parts
        # With this factor, products about the sample's own mean are unbiased.
        self._centred = (errors - errors.mean(axis=0)) * (n / (n - 1))
        self.squares = self.with_aggregate(self._centred * (errors - errors.mean(axis=0)))
        self._products = self.with_aggregate(predictions * self._centred)

    def with_aggregate(self, terms: Array) -> Array:
        return np.concatenate([terms, (terms @ self._parts)[..., None]], axis=-1)

    def moments(self, risk: float) -> ErrorMoments:
        """Intervals that each miss with a chance of `risk`."""
        bias = signed_mean(self._errors, risk)
        nearest = np.clip(0, bias.low, bias.high)
        farthest = np.maximum(-bias.low, bias.high)
        squared_bias = Estimate(*self.with_aggregate(np.square([bias.value, nearest, farthest])))
        return ErrorMoments(mean_of_squares(self.squares, risk), signed_mean(self._products, risk), squared_bias)

    def alignment(self, projection: Array, share: Array, risk: float) -> Estimate:
        """Cov(Pg − s·g, e), from Pg at the fresh points and the surrogate's own index s, of shape (m + 1,)."""
        return signed_mean(self.with_aggregate(projection * self._centred) - share * self._products, risk)
