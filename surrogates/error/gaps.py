"""What may hide along one input: between and beyond the values that its runs took."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate, coordinate
from surrogates.inputs.distributions import Discrete, Distribution

# Where no run lies, the response may be a wave as large as the one that was seen, with nearly two periods across a
# uniform input's range. This is its wave number, in radians a standard deviation.
WAVE_NUMBER = 3.2
_BULK = 3.0  # the normal score out to which well-spread runs vouch for an unbounded distribution
FEW_LEVELS = 4  # a missing one of so few levels is a gap, even if chance explains it
_UNSEEN_CATEGORY = 4.0  # the hidden variance if all categories but one were unseen, over the variance seen


@dataclass(frozen=True, eq=False)
class Reach:
    """The `levels` at which an input was run, along its `axis`.

    If they are `dense`, with no gap that chance does not explain, only the two ends are kept.
    """

    axis: Coordinate
    levels: Array
    dense: bool

    @classmethod
    def of(cls, distribution: Distribution, values: Array, groups: Array, false_alarm: float) -> Self:
        """`groups` are those in which the runs were held out."""
        axis = coordinate(distribution, "auto" if distribution.is_bounded else "score")
        if distribution.is_constant:
            return cls(axis, np.array(distribution.support), True)
        levels = np.unique(values)
        if axis.kind == "level" or _has_gap(distribution, values, groups, false_alarm):
            return cls(axis, np.unique(axis(levels)), False)
        bulk = distribution.from_normal(np.array([-_BULK, _BULK]))
        ends = np.where(np.isfinite(distribution.support), distribution.support, bulk)
        return cls(axis, axis(np.array([min(ends[0], levels[0]), max(ends[1], levels[-1])])), True)

    def hidden(self, values: Array) -> Array:
        """The variance that may hide at each value, over the variance seen.

        By Taylor's theorem, a wave of number k strays by k·s at a distance s beyond the last run, and from the line
        between runs at a and b by k²(t − a)(b − t)/2.
        """
        if self.axis.distribution.is_constant:
            return _UNSEEN_CATEGORY * ~np.isclose(values, self.levels[0], rtol=1e-9, atol=0)
        t = self.axis(values)
        if self.axis.kind == "level":
            return _UNSEEN_CATEGORY * ~np.isin(t, self.levels)
        inside = t.clip(self.levels[0], self.levels[-1])
        strays = WAVE_NUMBER * np.abs(t - inside)
        if not self.dense and len(self.levels) > 1:
            after = np.searchsorted(self.levels, inside).clip(1)
            strays += WAVE_NUMBER**2 * (inside - self.levels[after - 1]) * (self.levels[after] - inside) / 2
        return np.square(strays)

    def mean_hidden(self, distribution: Distribution) -> float:
        nodes, weights = distribution.quadrature
        if self.axis.kind == "level":  # a rare category may differ from the rest by any amount
            return float(self.hidden(nodes).sum() / max(len(nodes) - 1, 1))
        mean = float(weights @ self.hidden(nodes))
        if not self.dense:
            return mean
        # The far tails of the distribution that was sampled are judged by the validation.
        nodes, weights = self.axis.distribution.quadrature
        return max(mean - float(weights @ self.hidden(nodes)), 0.0)


def _has_gap(distribution: Distribution, values: Array, groups: Array, false_alarm: float) -> bool:
    """Whether the runs leave out values in a way that the validation does not test, or chance does not explain."""
    levels, codes = np.unique(values, return_inverse=True)
    up_to = distribution.cdf(levels)
    if isinstance(distribution, Discrete):
        below = up_to - distribution.quadrature[1][distribution.level(levels)]
        gap = _largest_spacing(below, up_to)
        few = len(distribution.values) <= FEW_LEVELS
        return gap > 1e-12 and (few or _chance_of(gap, len(values)) < false_alarm)
    groups_at_level = np.bincount(np.unique(np.column_stack([codes, groups]), axis=0)[:, 0])
    if (groups_at_level[codes] > 1).mean() > 0.5:
        return True  # most held-out runs lie on a level that the fit has seen
    return _chance_of(_largest_spacing(up_to, up_to), len(levels)) < false_alarm


def _largest_spacing(below: Array, up_to: Array) -> float:
    """The most probability between two levels, or beyond both ends together."""
    return float(np.max(np.append(below[1:], 1 + below[0]) - up_to).clip(0, 1))


def _chance_of(spacing: float, draws: int) -> float:
    """The union bound on the largest of the spacings of random points on a circle."""
    return draws * (1 - spacing) ** (draws - 1)
