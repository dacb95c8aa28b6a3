"""From a surrogate's error at fresh runs to bounds on the simulator's indices. docs/validation.md derives them.

The simulator is f = g + e, where the surrogate g has variance 1. Arrays have the outputs on their last axis.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import stats

from indices.display.estimate import Estimate
from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints, inside
from surrogates.inputs.joint import Inputs

_TINY = 1e-300  # keeps a divisor positive
_EVALUATIONS = 2**13  # for each index; their noise is then a small part of that of the fresh runs


class ErrorMoments(NamedTuple):
    """Var e, Cov(g, e), and the square of the mean of e."""

    variance: Estimate
    covariance: Estimate
    squared_bias: Estimate


def _simulator_variance(variance: Array, covariance: Array) -> Array:
    return np.maximum(1 + 2 * covariance + variance, _TINY)


def _ends(estimate: Estimate) -> tuple[Array, Array]:
    return estimate.low, estimate.high


def q_squared(moments: ErrorMoments) -> Estimate:
    """1 − E e²/Var f. It is monotone in each moment, so its extremes lie at the corners of their intervals."""

    def at(variance: Array, covariance: Array, squared_bias: Array) -> Array:
        whole = _simulator_variance(variance, covariance)
        return np.where(whole > _TINY, 1 - (variance + squared_bias) / np.maximum(whole, 1e-150), -np.inf)

    corners = [at(*corner) for corner in product(*map(_ends, moments))]
    return Estimate(at(*(moment.value for moment in moments)), np.min(corners, axis=0), np.max(corners, axis=0))


def largest_angle(moments: ErrorMoments) -> Array:
    """Between the centred f and g. Its squared sine is (Var e − Cov(g, e)²)/Var f, largest where Cov = −Var e."""
    variance = moments.variance.high
    covariance = np.clip(-np.minimum(variance, 1), *_ends(moments.covariance))
    squared_sine = (variance - covariance**2) / _simulator_variance(variance, covariance)
    return np.where(covariance > -1, np.arcsin(np.sqrt(squared_sine.clip(0, 1))), np.pi / 2)


def by_angle(own: Estimate, angle: Array) -> Estimate:
    """A share of variance is the squared sine of an angle to a subspace, and angles obey the triangle inequality."""
    low = np.arcsin(np.sqrt(own.low.clip(0, 1))) - angle
    high = np.arcsin(np.sqrt(own.high.clip(0, 1))) + angle
    return Estimate(own.value, np.sin(low.clip(0, np.pi / 2)) ** 2, np.sin(high.clip(0, np.pi / 2)) ** 2)


def by_floodgate(own: Estimate, alignment: Estimate, moments: ErrorMoments) -> Estimate:
    """Aufiero and Janson's bounds, with the surrogate as a control variate.

    For the index S of a projection P, and the surrogate's `own` index s, `alignment` is D = Cov(Pg − s·g, e). Then
    S = s + (2D + Var Pe − s·Var e)/Var f, in which 0 ≤ Var Pe ≤ Var e.
    """
    share = own.value.clip(0, 1)
    falls = []
    rises = []
    with np.errstate(over="ignore"):
        for variance, covariance in product(_ends(moments.variance), _ends(moments.covariance)):
            whole = _simulator_variance(variance, covariance)
            falls.append((2 * alignment.low - share * variance) / whole)
            rises.append((2 * alignment.high + (1 - share) * variance) / whole)
        value = own.value + 2 * alignment.value / _simulator_variance(moments.variance.value, moments.covariance.value)
    return Estimate(value, own.low + np.min(falls, axis=0), own.high + np.max(rises, axis=0))


def intersection(by_index: Estimate, for_all: Estimate) -> Estimate:
    """Both hold at once. If chance has parted them, the second stands, since it asks less of the runs."""
    low = np.maximum(by_index.low, for_all.low)
    high = np.minimum(by_index.high, for_all.high)
    parted = low > high
    low = np.where(parted, for_all.low, low)
    high = np.where(parted, for_all.high, high)
    return Estimate(np.clip(by_index.value, low, high), low, high)


# What fresh runs show of a surrogate's error: confidence intervals for means over them, along the first axis.
#
# Squared errors are very skewed, and Student's interval for their mean is too low whenever a sample lacks its large
# ones. So both intervals allow for one more run as extreme as the most extreme that was seen (Fay and Feuer 1997).
# `risk` is the chance that an interval misses, on either side.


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


class Projections:
    """Unbiased estimates, with independent noise at each point, which the intervals therefore include.

    `function` maps points to values of shape (n, r). The inputs of a mask are independent of all others.
    """

    def __init__(self, function: Callable[[Array], Array], inputs: Inputs, x: Array, rng: np.random.Generator) -> None:
        n, d = x.shape
        draws = 2 ** max(2, int(np.log2(max(_EVALUATIONS / n, 1))))
        # Cranley and Patterson (1976): one set of even points, shifted at random for each fresh point.
        uniforms = (SobolPoints(d, rng).next(draws) + rng.random((n, 1, d))) % 1
        self._function = function
        self._x = x[:, None]
        self._others = inputs.from_unit(inside(uniforms.reshape(-1, d))).reshape(n, draws, d)
        self._at_x = function(x)
        self._mean = self._averaged(self._others)

    def _averaged(self, points: Array) -> Array:
        values = self._function(points.reshape(-1, points.shape[2]))
        return values.reshape(*points.shape[:2], -1).mean(axis=1)

    def first(self, mask: Array) -> Array:
        """The mean given these inputs, less the whole mean."""
        return self._averaged(np.where(mask, self._x, self._others)) - self._mean

    def total(self, mask: Array) -> Array:
        """The value, less its mean over these inputs."""
        return self._at_x - self._averaged(np.where(mask, self._others, self._x))
