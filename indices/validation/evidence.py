"""What the fresh runs show of a surrogate's error, for each output and then for all of them together."""

import numpy as np

from indices.display.estimate import Estimate
from indices.validation.bounds import ErrorMoments
from indices.validation.means import mean_of_squares, signed_mean
from surrogates.compute.arguments import Array


class Evidence:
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
