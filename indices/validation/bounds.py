"""From the moments of a surrogate's error to bounds on the simulator's indices. docs/validation.md derives them.

The simulator is f = g + e, where the surrogate g has variance 1. Arrays have the outputs on their last axis.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from indices.display.estimate import Estimate
from surrogates.compute.arguments import Array

_TINY = 1e-300  # keeps a divisor positive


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
