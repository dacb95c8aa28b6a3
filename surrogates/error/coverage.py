"""How far a point lies beyond what the held-out runs tested.

A held-out run tests the surrogate at its own distance from the other runs. In a fair sample fresh points lie no further
off, so that test speaks for them. On a grid, in a narrow range or along a star it does not, and this shows in one input
alone or in the plane of two. A distance is the largest difference in any input, in standard deviations.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from surrogates.compute.arguments import Array
from surrogates.error.aliasing import aliased_pairs
from surrogates.error.formula import unforeseen
from surrogates.error.grouping import Grouping
from surrogates.fitted.coordinates import coordinate
from surrogates.inputs.association import FALSE_ALARM
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.joint import Inputs

CATEGORY_GAP = 10.0  # standard deviations between two categories: further than any two values of a sample
FEW_LEVELS = 4  # a judgement: an input with so few is a switch rather than a quantity
_BEYOND_THE_SPAN = 0.01  # of a distribution; its own tails beyond ±3 normal scores hold 0.003
_ROUND_OFF = 1e-9
_MOST_RUNS = 256  # the work is that of so many runs, times as many points, in every plane
_MOST_PAIRED = 40  # inputs, whose planes number 780


@dataclass(frozen=True, eq=False)
class Projection:
    """The `runs` in some `columns` of the coordinates, and the `radius` around them that held-out runs tested."""

    columns: tuple[int, ...]
    runs: Array
    radius: float

    def excess(self, t: Array) -> Array:
        """δ, the distance beyond the radius, of points whose coordinates in these columns are `t`."""
        return (cdist(t, self.runs, "chebyshev").min(axis=1) - self.radius).clip(0)


@dataclass(frozen=True, eq=False)
class Gap:
    """Where some distributions reach beyond what was tested. `size` is the mean of δ⁴, and `unforeseen` that term's.

    The runs of a `blind` gap say nothing about it, however smooth the response: they never saw a category, or they
    cannot tell some effects apart. Along one input, `furthest` is the value that lies furthest from the runs, `hole`
    the most probability between two of them, and `wider` says that they were made for a narrower distribution.
    """

    projection: Projection
    size: float
    unforeseen: float
    blind: bool = False
    furthest: float = np.nan
    hole: float = 0.0
    wider: bool = False

    @classmethod
    def of(cls, projection: Projection, excess: Array, weights: Array | None = None) -> "Gap":
        means = np.average([excess**4, unforeseen(excess)], axis=1, weights=weights)
        return cls(projection, float(means[0]), float(means[1]))


class Coverage:
    """Of the runs `x`, which were made for these `inputs`."""

    def __init__(self, inputs: Inputs, x: Array, grouping: Grouping) -> None:
        self.inputs = inputs
        self.axes = [coordinate(own, "auto" if own.is_bounded else "score") for own in inputs.distributions]
        self.only_values = np.where(np.ptp(x, axis=0) == 0, x[0], np.nan)  # of the inputs that were never moved
        self.switches = np.array([is_categorical(own) for own in inputs.distributions]) | ~np.isnan(self.only_values)
        # What the runs show of a small part of a range carries only so far, so half a uniform range is their least.
        spans = np.array([np.ptp(axis(column)) or 1 for axis, column in zip(self.axes, x.T, strict=True)])
        self.scales = np.where(self.switches, CATEGORY_GAP, np.maximum(np.sqrt(3) / spans, 1))
        rows = np.random.default_rng(0).permutation(np.unique(x, axis=0, return_index=True)[1])
        each_level = [rows[np.unique(x[rows, j], return_index=True)[1]] for j in np.flatnonzero(self.switches)]
        rows = np.unique(np.concatenate([rows[:_MOST_RUNS], *each_level, x.argmin(axis=0), x.argmax(axis=0)]))
        self._x = x[rows]
        self._runs = self.place(self._x)
        labels = np.unique(grouping.labels[rows], return_inverse=True)[1]
        self._grouping = Grouping(labels, int(labels.max()) + 1)
        self._apart = np.where(labels[:, None] == labels, np.inf, 0)
        self._rank = max(2, self._grouping.independent_runs // 10)  # so many held-out groups must have gone as far

    def place(self, x: Array) -> Array:
        """The coordinates of encoded points."""
        return np.column_stack([self._place_one(j, column) for j, column in enumerate(x.T)])

    def _place_one(self, j: int, values: Array) -> Array:
        if not np.isnan(self.only_values[j]):
            return CATEGORY_GAP * ~np.isclose(values, self.only_values[j], rtol=1e-9, atol=0)
        return self.axes[j](values) * self.scales[j]

    def _projection(self, *columns: int) -> Projection:
        runs = self._runs[:, columns]
        held_out = (cdist(runs, runs, "chebyshev") + self._apart).min(axis=1)
        order = np.argsort(-held_out)
        groups = np.cumsum(self._grouping.weights[order]) * self._grouping.independent_runs
        radius = held_out[order][np.searchsorted(groups, self._rank - 0.5)]
        return Projection(columns, runs, float(radius) + _ROUND_OFF)

    @cached_property
    def _paired(self) -> list[int]:
        """The inputs whose pairs are looked at: of very many, those with the fewest levels."""
        counts = np.array([len(np.unique(column)) for column in self._runs.T])
        moved = np.flatnonzero(counts > 1)
        return sorted(moved[np.argsort(counts[moved], kind="stable")[:_MOST_PAIRED]].tolist())

    @cached_property
    def _lines(self) -> list[Projection]:
        return [self._projection(j) for j in range(len(self.inputs))]

    @cached_property
    def _planes(self) -> list[Projection]:
        return [self._projection(*pair) for pair in combinations(self._paired, 2)]

    @cached_property
    def _by_chance(self) -> float:
        """The most of a distribution that a fair sample leaves beyond the radius.

        Of n exchangeable distances, the share above the k-th largest is Beta(k, n + 1 − k) (Wilks 1941). Two runs are
        often each other's nearest, so only half of the distances count.
        """
        risk = FALSE_ALARM / (len(self._lines) + len(self._planes))
        return float(stats.beta.isf(risk, (self._rank + 1) / 2, (self._grouping.independent_runs - self._rank + 1) / 2))

    def _is_by_chance(self, hole: float, levels: int, distribution: Distribution) -> bool:
        """Whether a fair sample could look so along one input.

        Its n values leave a spacing of probability p with a chance of n(1 − p)ⁿ⁻¹, and continuous ones do not repeat.
        """
        n = self._grouping.independent_runs
        repeats = 2 * levels <= n and not isinstance(distribution, Discrete)
        return not repeats and n * max(1 - hole, 0) ** (n - 1) >= FALSE_ALARM / len(self._lines)

    def gaps(self, asked: Inputs, probes: Array, sampler: Callable[[Array], Array]) -> list[Gap]:
        """Under the `asked` distributions. The `probes` follow them, and the `sampler` maps uniforms to them."""
        along = (self._gap_along(j, own, probes[:, j]) for j, own in enumerate(asked.distributions))
        found = [gap for gap in along if gap is not None]
        t = self.place(probes[:_MOST_RUNS])
        for plane in self._planes:
            excess = plane.excess(t[:, plane.columns])
            if np.mean(excess > 0) > self._by_chance:
                found.append(Gap.of(plane, excess))
        return found + self._aliased(sampler)

    def _gap_along(self, j: int, distribution: Distribution, probes: Array) -> Gap | None:
        even = np.full(len(probes), 1 / len(probes))
        values, weights = distribution.quadrature if isinstance(distribution, Discrete) else (probes, even)
        t = self._place_one(j, values)[:, None]
        line = self._lines[j]
        excess = line.excess(t)
        levels = np.unique(line.runs)
        if self.switches[j] or len(values) <= FEW_LEVELS:  # each level is a case of its own, however rare
            hole = float(excess.any())
            is_gap = bool(hole)
        else:
            spacings = np.searchsorted(levels, t[:, 0]) % len(levels)  # the two ends count as one
            hole = np.bincount(spacings, weights * ~np.isin(t[:, 0], levels)).max()
            is_gap = float(weights @ (excess > 0)) > self._by_chance or not self._is_by_chance(
                hole, len(levels), distribution
            )
        span = self.span(j, fair=True)
        is_other = distribution != self.inputs.distributions[j]
        wider = is_other and weights @ (span.excess(t) > 0) > _BEYOND_THE_SPAN
        if not is_gap and not wider:
            return None
        gap = Gap.of(line, excess, weights) if is_gap else Gap.of(span, span.excess(t), weights)
        return replace(gap, blind=self.switches[j], furthest=values[excess.argmax()], hole=hole, wider=bool(wider))

    def _aliased(self, sampler: Callable[[Array], Array]) -> list[Gap]:
        if len(self._paired) < 2:
            return []
        rng = np.random.default_rng(0)

        def by_probability(x: Array) -> Array:
            return ndtr(self.inputs.to_normal(x)[:, self._paired])

        def draw(n: int) -> Array:
            return by_probability(sampler(rng.random((n, len(self.inputs)))))

        aliased = aliased_pairs(by_probability(self._x), self._grouping.weights, draw, self._grouping.independent_runs)
        columns = np.array(self._paired)[aliased.any(axis=0)].tolist()
        return [Gap(self._projection(*columns), np.inf, np.inf, blind=True)] if columns else []

    def span(self, j: int, *, fair: bool) -> Projection:
        """The range of input j for which its runs speak. A `fair` sample's is the support, or ±3 normal scores."""
        if self.switches[j]:
            return Projection((j,), np.unique(self._runs[:, [j]], axis=0), _ROUND_OFF)
        ends = self._runs[:, j]
        if fair:
            own = self.inputs.distributions[j]
            support = np.where(np.isfinite(own.support), own.support, own.from_normal(np.array([-3.0, 3.0])))
            ends = np.append(ends, self._place_one(j, support))
        return Projection((j,), np.array([[ends.min() / 2 + ends.max() / 2]]), float(np.ptp(ends)) / 2 + _ROUND_OFF)

    def between_levels(self) -> list[Projection]:
        """Along the inputs whose distributions never leave the levels that were run, though a point may."""
        discrete = [isinstance(own, Discrete) for own in self.inputs.distributions]
        return [line for line, is_discrete in zip(self._lines, discrete, strict=True) if is_discrete]
