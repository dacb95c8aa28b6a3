"""Where a kriging model places its points, and how it correlates them."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from operator import mul
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate, in_coordinates
from surrogates.fitted.warp import warp
from surrogates.kriging.covariance import PROFILES, Profile

CATEGORY_GAP = 2.0  # in standard deviations: as far as the two values of a switch
LARGEST_EXPONENT = 15.0  # of Box and Cox's transform: squares of e^15 still leave three digits of a distance of 1


@lru_cache(maxsize=1024)
def _reach(axis: Coordinate) -> tuple[float, float]:
    """The range of a coordinate, less its far tails."""
    low, high = axis(axis.distribution.ppf(np.array([1e-4, 1 - 1e-4])))
    return (float(low), float(high)) if high > low else (-1.0, 1.0)


def warp_frame(axes: tuple[Coordinate, ...], t: Array) -> tuple[Array, Array]:
    """The start and the span, each (d, 1), of a range that holds both the distributions and the runs."""
    low, high = np.array([_reach(axis) for axis in axes]).T
    low = np.minimum(low, t.min(axis=1))
    high = np.maximum(high, t.max(axis=1))
    return low[:, None], (high - low)[:, None]


def is_level(axes: tuple[Coordinate, ...]) -> Array:
    return np.array([axis.kind == "level" for axis in axes])


def is_logarithmic(axes: tuple[Coordinate, ...]) -> Array:
    """A normal score counts too: it is the logarithm of a log-normal input, and tames other tails alike."""
    return np.array([axis.kind in ("log", "score") for axis in axes])


def box_cox(t: Any, power: Any) -> Any:
    """For t = log x this is (x^power − 1)/power: the value at 1, the logarithm near 0 and the reciprocal at −1."""
    return np.expm1(np.minimum(power * t, LARGEST_EXPONENT)) / power


@dataclass(frozen=True, eq=False)
class Geometry:
    """Lengths are in standard deviations of each coordinate. `weights` is empty for the radial form.

    A coordinate is bent by its entry of `warps`, over the range from `low`, or by `box_cox` with its entry of `powers`.
    A `ridge` (v, b), unless empty, adds the coordinate tanh(v·t + b), with a length and a weight of its own. A short v
    makes it an oblique direction, and a long one a change of regime.
    """

    axes: tuple[Coordinate, ...]
    kernel: str
    lengths: Array
    weights: Array
    warps: Array
    low: Array
    span: Array
    ridge: Array
    powers: Array = field(default_factory=lambda: np.empty(0))

    @cached_property
    def _levels(self) -> Array:
        return np.append(is_level(self.axes), [False] * bool(len(self.ridge))).astype(bool)

    def place(self, x: Array) -> Array:
        """Encoded points as coordinates of shape (d, n) in which every length is 1."""
        t = in_coordinates(self.axes, x)
        if len(self.ridge):
            along = sum(map(mul, self.ridge[:-1], t))  # BLAS would round a point by its place in the batch
            t = np.vstack([t, np.tanh(along + self.ridge[-1])])
        warped = np.flatnonzero(self.warps)
        if len(warped):
            span = self.span[warped]
            t[warped] = span * warp((t[warped] - self.low[warped]) / span, self.warps[warped, None])
        raised = np.flatnonzero(self.powers)
        if len(raised):
            t[raised] = box_cox(t[raised], self.powers[raised, None])
        t *= (np.where(self._levels, CATEGORY_GAP, 1.0) / self.lengths)[:, None]
        return t

    def place_pick_freeze(self, a: Array, b: Array, masks: Array) -> Array:
        """The inputs' coordinates of a and of b, then the ridge's, if any, at a, at b and at each mixed point."""
        d = len(self.axes)
        first = self.place(a)
        second = self.place(b)
        if not len(self.ridge):
            return np.vstack([first, second])
        start = in_coordinates(self.axes, a)
        slopes = self.ridge[:-1]
        mixed = slopes @ start + (masks * slopes) @ (in_coordinates(self.axes, b) - start) + self.ridge[-1]
        return np.vstack([first[:d], second[:d], first[d], second[d], np.tanh(mixed) / self.lengths[d]])

    @property
    def form(self) -> tuple[Array, Array, Profile]:
        """The last three arguments of the covariance kernels."""
        return np.where(self._levels, CATEGORY_GAP / self.lengths, np.inf), self.weights, PROFILES[self.kernel]
