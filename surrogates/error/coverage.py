"""How far a point lies beyond what the held-out runs tested.

A held-out run tests the surrogate at its own distance from the other runs. In a fair sample fresh points lie no further
off, so that test speaks for them. On a grid, in a narrow range or along a star it does not, and this shows in one input
alone or in the plane of two. A distance is the largest difference in any input, in standard deviations.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import combinations, compress

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import comb, ndtr

from surrogates.compute.arguments import Array
from surrogates.error.aliasing import aliased_pairs
from surrogates.error.gaps import Gap, Projection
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
            beyond = np.mean(excess > 0)
            if plane in self._cells and (1 - beyond) ** self._grouping.independent_runs < FALSE_ALARM:
                found.append(replace(Gap.of(plane, excess), blind=True))
            elif beyond > self._by_chance:
                found.append(Gap.of(plane, excess))
        return found + self._cut_off(t) + self._aliased(sampler)

    @cached_property
    def _cells(self) -> list[Projection]:
        """The planes of two switches or categories, in which no combination says anything of another."""
        two_levels = [isinstance(own, Discrete) and len(own.values) == 2 for own in self.inputs.distributions]
        is_switch = self.switches | two_levels
        return [plane for plane in self._planes if plane.radius <= _ROUND_OFF and is_switch[list(plane.columns)].all()]

    def _cut_off(self, t: Array) -> list[Gap]:
        """What a constraint on several inputs kept from the runs, seen along Fisher's discriminant of runs and draws.

        The direction was chosen from the runs, and n points in d inputs allow about C(n, d) different cuts.
        """
        columns = [j for j in self._paired if not self.switches[j]]
        n = self._grouping.independent_runs
        if not 2 < len(columns) < n / 2:
            return []
        runs = self._runs[:, columns]
        direction = np.linalg.lstsq(np.cov(runs.T), t[:, columns].mean(axis=0) - runs.mean(axis=0))[0]
        involved = np.abs(direction) >= np.abs(direction).max() / 4  # the others have a weight by chance
        direction = direction[involved] / (np.linalg.norm(direction[involved]) or 1)
        cut = _interval(tuple(compress(columns, involved)), runs[:, involved] @ direction)
        cut = replace(cut, direction=direction)
        excess = cut.excess(t[:, cut.columns])
        is_by_chance = comb(n, len(columns)) * np.mean(excess == 0) ** (n - len(columns)) >= FALSE_ALARM
        return [] if is_by_chance or len(cut.columns) < 2 else [Gap.of(cut, excess)]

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
            is_untested = float(weights @ (excess > 0)) > self._by_chance
            is_gap = is_untested or not self._is_by_chance(hole, len(levels), distribution)
        span = self.span(j, fair=True)
        is_other = distribution != self.inputs.distributions[j]
        wider = is_other and weights @ (span.excess(t) > 0) > _BEYOND_THE_SPAN
        if not is_gap and not wider:
            return None
        gap = Gap.of(span, span.excess(t), weights) if wider else Gap.of(line, excess, weights)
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
        return replace(_interval((j,), ends), limit=fair)

    def off_the_distributions(self) -> list[Projection]:
        """Where a point may lie though no draw does: beyond a range, between levels, or in an unlikely combination."""
        limits = [self.span(j, fair=True) for j in range(len(self.inputs))]
        discrete = [isinstance(own, Discrete) for own in self.inputs.distributions]
        return limits + list(compress(self._lines, discrete)) + self._cells


def _interval(columns: tuple[int, ...], values: Array) -> Projection:
    middle = values.min() / 2 + values.max() / 2
    return Projection(columns, np.array([[middle]]), float(np.ptp(values)) / 2 + _ROUND_OFF)
