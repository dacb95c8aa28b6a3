"""The points on which a growing basis is judged, what is noted of it at each size, and where inputs may fall."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from surrogates.compute.arguments import Array, Seed, check_count
from surrogates.designs.unit_cube import unit_design
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import point_text
from surrogates.inputs.columns import varies
from surrogates.inputs.joint import Inputs
from surrogates.reduced.interfaces import Online
from surrogates.reduced.weights import Values, Weights, extreme_points, weigh

_TRAINED_SCORE = 3.0  # the tolerance should hold out to 3 standard deviations of an unbounded input
_MOST_INPUTS_WITH_CORNERS = 6  # with more, a corner is too unlike any point that will be drawn
_LEAST_SPREAD = 1e-3  # of the widest in a series: no basis resolves a signal that has not arrived yet
SPARSE_SLOWNESS = 20  # a multiply-add of a sparse factorisation costs so many of the online kernels'
_FAR_SCORE = 5.5  # standard deviations: some bound should exist wherever 50 million draws may fall


class Worst(NamedTuple):
    """The training point and the output with the largest bound.

    `spread` is that output's standard deviation over its largest modulus. The bounds at the median and at the
    typical training point are in standard deviations.
    """

    row: int
    output: int
    spread: float
    at_median: float
    typical: float


class Stage(NamedTuple):
    """A reduction of some size, with its largest bounds on the training points and what it has cost so far."""

    online: Online
    output_bound: float
    state_bound: float
    work: float
    warnings: list[Diagnostic]
    worst: Worst | None


class TrainingSet:
    """The median, then the points that stand for the inputs' distribution (`typical` in all), then corners.

    It also gives the weights further out, wherever inputs may fall. Those points go by their normal scores.
    """

    def __init__(self, weights: Mapping[str, Weights], inputs: Inputs, given: Any, rng: Seed) -> None:
        self.weights = weights
        self._inputs = inputs
        if np.ndim(given) == 0:
            drawn = inputs.from_unit(unit_design(check_count("training", given, 2), len(inputs), "sobol", rng))
            extra = [self._corners(_TRAINED_SCORE)] if len(inputs) <= _MOST_INPUTS_WITH_CORNERS else []
        else:
            drawn = inputs.encode(given)
            extra = []
            if len(drawn) < 2 or not np.isfinite(drawn).all():
                raise ValueError("training must be a count, or at least 2 points without NaN or infinite values.")
        median = inputs.independent().from_unit(np.full((1, len(inputs)), 0.5))
        self._encoded = np.vstack([median, drawn, *extra])
        self.names = inputs.names
        self.points = inputs.decode(self._encoded)
        self.typical = 1 + len(drawn)

    def _corners(self, score: float) -> Array:
        """Those extreme points at which all weights are allowed; 1/x need not be finite at an end of its range."""
        points = extreme_points(self._inputs, score)
        allowed = np.ones(len(points), dtype=bool)
        with np.errstate(all="ignore"):
            for function in self.weights.values():
                allowed &= function.allowed(function.unchecked(self._inputs.decode(points))).all(axis=1)
        return points[allowed]

    def values(self, rows: Array | list[int] | slice) -> Values:
        """The weights at some of the points."""
        return weigh(self.weights, self._inputs.decode(self._encoded[rows]), self.names)

    def far_weights(self, name: str) -> Array:
        """At the corners of all that may be drawn."""
        return self.weights[name](self._inputs.decode(self._corners(_FAR_SCORE)))

    def scores(self, count: int, seed: int, stretch: float = 1.0) -> Array:
        """A sample. With a `stretch` above 1 it reaches as far into the tails as a much larger one."""
        unit = unit_design(count, len(self._inputs), "sobol", seed)
        scores = self._inputs._dependence.joined(ndtri(unit))
        return np.clip(stretch * scores, -_FAR_SCORE, _FAR_SCORE)

    def operator_weights(self, scores: Array) -> Array:
        """Zero where they are not finite."""
        with np.errstate(all="ignore"):
            weights = self.weights["operator_weights"].unchecked(self._inputs.decode(self._inputs.from_normal(scores)))
        return np.where(np.isfinite(weights).all(axis=1, keepdims=True), weights, 0.0)

    def describe(self, scores: Array) -> str:
        """One point, for a message."""
        return point_text(self._inputs.decode(self._inputs.from_normal(scores[None])), 0, self.names)

    def _size_and_spread(self, value: Array, bound: Array) -> tuple[Array, Array]:
        y = value[: self.typical][np.isfinite(value + bound)[: self.typical].all(axis=1)]
        if len(y) == 0:
            return np.ones(value.shape[1]), np.ones(value.shape[1])
        size = np.abs(y).max(axis=0) + np.finfo(float).tiny
        return size, np.where(varies(y), (y / size).std(axis=0), 1.0)

    def units(self, value: Array, bound: Array) -> Array:
        """Each output's standard deviation, or its size if it does not vary."""
        return np.prod(self._size_and_spread(value, bound), axis=0)

    def stage(
        self, online: Online, value: Array, bound: Array, state_bound: Array, work: float, series_length: int = 1
    ) -> Stage:
        """From the answers at all points, where a bound that cannot be given is NaN or infinite."""
        good = np.isfinite(value + bound).all(axis=1)
        if not good[: self.typical].any():
            return Stage(online, np.inf, np.inf, work, self._warnings(good), None)
        size, spread = self._size_and_spread(value, bound)
        units = (size * spread).reshape(-1, series_length)
        units = np.maximum(units, _LEAST_SPREAD * units.max(axis=1, keepdims=True)).ravel()
        relative = np.where(good[:, None], bound / units, 0.0)
        row, output = map(int, np.unravel_index(relative.argmax(), relative.shape))
        own = relative[:, output]
        worst = Worst(row, output, float(spread[output]), float(own[0]), float(np.median(own[good])))
        return Stage(online, float(own[row]), float(state_bound[good].max()), work, self._warnings(good), worst)

    def _warnings(self, good: Array) -> list[Diagnostic]:
        refused = np.flatnonzero(~good[: self.typical])
        if len(refused) == 0:
            return []
        example = point_text(self.points, refused[0], self.names)
        text = f"No bound can be given at {len(refused):,} of {self.typical:,} training points, such as {example}."
        return [Diagnostic(text, "no-bound")]
