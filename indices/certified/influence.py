"""Pick-freeze estimates with each base point's share in their error, so that those of two models can be combined."""

from typing import NamedTuple

import numpy as np

from indices.display.estimate import Estimate
from indices.sampling.factors import student
from indices.sampling.observed import centre_and_scale
from surrogates.compute.arguments import Array


class Influence(NamedTuple):
    """First-order then total indices (2g, m), and `errors` (n, 2g, m), whose squares sum to their variance."""

    value: Array
    errors: Array

    @property
    def variance(self) -> Array:
        return np.square(self.errors).sum(axis=0)

    def interval(self, confidence: float) -> Estimate:
        """Student's, with Satterthwaite's degrees of freedom: few when a few base points hold most of the variance."""
        n = len(self.errors)
        variance = self.variance
        with np.errstate(divide="ignore", invalid="ignore"):
            freedom = 2 / (np.square(np.square(self.errors) / variance).sum(axis=0) - 1 / n)
        freedom = np.where(freedom > 0, np.minimum(freedom, n - 1), n - 1)
        return Estimate.around(self.value, student(confidence, freedom) * np.sqrt(variance))


def influence(y: Array) -> Influence:
    """The estimator of Monod and Janon, and its jackknife, from runs A, B, C_1, … in `y` of shape (n, g + 2, m).

    A pair with a failed run is left out. An index that is undefined is NaN.
    """
    centre, scale = centre_and_scale(y.reshape(-1, y.shape[2]))
    y = (y - centre) / scale
    groups = y.shape[1] - 2
    value = np.empty((2 * groups, y.shape[2]))
    errors = np.empty((len(y), 2 * groups, y.shape[2]))
    for k in range(2 * groups):
        is_total = k >= groups
        closed, shares = _jackknife(y[:, 0 if is_total else 1], y[:, 2 + k % groups])
        value[k] = 1 - closed if is_total else closed
        errors[:, k] = -shares if is_total else shares
    return Influence(value, errors)


def _jackknife(y: Array, other: Array) -> tuple[Array, Array]:
    usable = np.isfinite(y) & np.isfinite(other)
    u = np.where(usable, y + other, 0)
    v = np.where(usable, y - other, 0)
    terms = np.array([usable, u, u * u, v * v])
    sums = terms.sum(axis=1, keepdims=True)

    def estimate(count: Array, u: Array, uu: Array, vv: Array) -> Array:
        return 1 - 2 * vv / (uu - u * u / count + vv)

    with np.errstate(divide="ignore", invalid="ignore"):
        value = estimate(*sums)
        count = sums[0]
        left_out = estimate(*(sums - terms))
        # Without its one distinct run a sample is constant, and that run's share is all the range.
        left_out = np.where(np.isfinite(left_out), left_out, value - 2)
        mean = np.where(usable, left_out, 0).sum(axis=0) / count
        return value[0], np.where(usable, (mean - left_out) * np.sqrt((count - 1) / count), 0)


def corrected(fine: Array, coarse: Array, extra: Array) -> Influence:
    """The coarse estimate on all base points, plus fine less coarse on those that the two share.

    `fine` and `coarse` are runs at the shared points, and `extra` the coarse runs at the others.
    """
    failed = ~(np.isfinite(fine) & np.isfinite(coarse))
    exact, rough = (influence(np.where(failed, np.nan, y)) for y in (fine, coarse))
    value, errors = influence(np.concatenate([coarse, extra]))
    errors[: len(fine)] += exact.errors - rough.errors
    return Influence(value + exact.value - rough.value, errors)
