"""A pick-freeze design: its base points and layout, and the way from its outputs to sums and from sums to indices."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from scipy.stats import qmc

from indices.display.estimate import Estimate
from indices.results.sobol_indices import SobolIndices
from indices.sampling.checks import complete_rows, failure_warnings, heavy_tail_warnings, moving_outputs
from indices.sampling.intervals import FEWEST_TRUSTED, bootstrap, jackknife
from indices.sampling.observed import Observed, centre_and_scale
from indices.variance.estimators import ESTIMATORS, moments
from indices.variance.monte_carlo_indices import PickFreezeIndices
from indices.variance.tally import Block, Tally, with_unseen_extremes
from surrogates.compute.arguments import Array, check_choice, check_confidence, check_count, listed
from surrogates.compute.threads import blocks, map_threads, serial_blas
from surrogates.designs.unit_cube import METHODS, SobolPoints, inside
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import RUNS_PER_CALL, Model
from surrogates.inputs.groups import group_masks
from surrogates.inputs.joint import Inputs

_LARGEST_HYPERCUBE = 2**12  # one is drawn whole, and a larger one gains next to nothing
REPLICATES = 8  # more would steady the intervals, but cost the accuracy of long Sobol' sequences
_LONGEST_SEQUENCE = 2**30  # Sobol' points of 30 bits
WIDE = 0.1  # a wider interval seldom ranks the inputs
_PILOT_RUNS = 2048  # enough to find the outputs' units and what failures depend on
_VALUES_PER_BLOCK = 2**19  # 4 MB, which stays in the cache


class _Hypercubes:
    """Latin hypercubes one after another, so that neither a long design nor a longer one changes the first points."""

    def __init__(self, d: int, counts: Sequence[int], rng: np.random.Generator) -> None:
        self._sizes = (part.stop - part.start for count in counts for part in blocks(count, _LARGEST_HYPERCUBE))
        self._engine = qmc.LatinHypercube(d, rng=rng)
        self._waiting = np.empty((0, d))

    def next(self, n: int) -> Array:
        while len(self._waiting) < n:
            self._waiting = np.vstack([self._waiting, inside(self._engine.random(next(self._sizes)))])
        points = self._waiting[:n]
        self._waiting = self._waiting[n:]
        return points


class BasePoints:
    """Points in the unit cube, dealt in turn from `replicates` independent designs.

    `stages` are the sizes that the design has had. The points do not depend on how they are cut into blocks.
    """

    def __init__(self, d: int, method: str, replicates: int, stages: Sequence[int], seed: int) -> None:
        self._d = d
        self._drawn = 0
        self._random = np.random.default_rng([seed, 0])
        self._sources: list[SobolPoints | _Hypercubes] = []
        for k, rng in enumerate(self._random.spawn(0 if method == "random" else replicates)):
            counts = np.diff([0, *(len(range(k, stage, replicates)) for stage in stages)]).tolist()
            self._sources.append(SobolPoints(d, rng) if method == "sobol" else _Hypercubes(d, counts, rng))

    def next(self, n: int) -> Array:
        if not self._sources:
            return inside(self._random.random((n, self._d)))
        points = np.empty((n, self._d))
        step = len(self._sources)
        for k, source in enumerate(self._sources):
            share = points[(k - self._drawn) % step :: step]
            if len(share):
                share[:] = source.next(len(share))
        self._drawn += n
        return points


class PointBlocks:
    """Blocks of base points with their positions, each drawn only when a thread is about to need it."""

    def __init__(self, points: BasePoints, parts: list[slice]) -> None:
        self._points = points
        self._parts = parts

    def __len__(self) -> int:
        return len(self._parts)

    def __iter__(self) -> Iterator[tuple[int, Array]]:
        return ((part.start, self._points.next(part.stop - part.start)) for part in self._parts)


def closed_sets(closed: Iterable[Iterable[str]] | None, names: Collection[str]) -> tuple[tuple[str, ...], ...]:
    sets = []
    for given in closed or ():
        members = () if isinstance(given, str) else tuple(sorted(given) if isinstance(given, set) else given)
        if not members:
            raise ValueError("Give closed as a list of sets of names, such as [('a', 'b'), ('a', 'c')].")
        sets.append(tuple(check_choice("name in closed", member, names) for member in members))
    return tuple(dict.fromkeys(sets))


@dataclass(frozen=True)
class Scheme:
    """Each base point gives the runs A, B, then A with each group or closed set from B, then for second-order
    indices B with each group from A (Saltelli 2002). They are adjacent, so a longer design starts with a shorter."""

    groups: dict[str, list[int]]
    d: int
    seed: int
    confidence: float
    method: str
    estimator: str
    interval: str = "auto"
    resamples: int = 1000
    closed: tuple[tuple[str, ...], ...] = ()
    second: bool = False

    def __post_init__(self) -> None:
        check_choice("sampling method", self.method, METHODS)
        check_choice("estimator", self.estimator, ESTIMATORS)
        if self.interval == "auto":
            object.__setattr__(self, "interval", "asymptotic" if self.method == "random" else "replicates")
        check_choice("interval", self.interval, ("auto", "asymptotic", "bootstrap", "replicates"))
        object.__setattr__(self, "resamples", check_count("resamples", self.resamples, 20))
        check_confidence(self.confidence)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.groups)

    @cached_property
    def holds(self) -> Array:
        """For each group, the inputs in it."""
        return group_masks(self.groups.values(), self.d)

    @property
    def replicates(self) -> int:
        return REPLICATES if self.interval == "replicates" else 1

    @cached_property
    def from_b(self) -> Array:
        """For each run of a base point, the inputs that it takes from B."""
        sets = [self.holds[[self.names.index(name) for name in members]].any(axis=0) for members in self.closed]
        none = np.zeros(self.d, dtype=bool)
        return np.array([none, ~none, *self.holds, *sets, *(~self.holds if self.second else ())])

    @cached_property
    def triples(self) -> Array:
        """The runs (a, b, c) of each index. For a pair, C_i and its mirror image play A and B, and C_j swaps both."""
        sets = len(self.names) + len(self.closed)
        pairs = zip(*np.triu_indices(len(self.names) if self.second else 0, 1), strict=True)
        return np.array([(0, 1, 2 + k) for k in range(sets)] + [(2 + i, 2 + sets + i, 2 + j) for i, j in pairs])

    def runs(self, u: Array, inputs: Inputs) -> Array:
        """The encoded runs of base points in the unit cube of dimension 2d."""
        with serial_blas():
            a, b = map(inputs.from_unit, np.hsplit(u, 2))
        return np.where(self.from_b, b[:, None], a[:, None]).reshape(-1, self.d)

    def base_points(self, stages: Sequence[int]) -> BasePoints:
        if self.method == "sobol" and stages[-1] > _LONGEST_SEQUENCE * self.replicates:
            raise ValueError(f"{stages[-1]:,} base points are more than a Sobol' sequence holds. Lower n.")
        return BasePoints(2 * self.d, self.method, self.replicates, stages, self.seed)

    def tally(self, n: int, outputs: int) -> Tally:
        return Tally(self.triples, len(self.from_b), self.replicates, n, outputs)

    def _indices(self, sums: Array, weights: Array) -> Array:
        """Closed indices of all triples, then the groups' totals; the last output is the aggregate."""
        found = moments(sums)
        g = len(self.names)
        closed, total = ESTIMATORS[self.estimator](found)
        if self.second:
            i, j = np.triu_indices(g, 1)
            closed[:, g + len(self.closed) :] -= closed[:, i] + closed[:, j]
        values = np.concatenate([closed, total[:, :g]], axis=1)
        variance = np.concatenate([found.variance, found.variance[:, :g]], axis=1)
        shares = np.where(np.isfinite(values), variance * weights, 0.0)
        aggregate = np.nansum(shares * values, axis=-1, keepdims=True) / shares.sum(axis=-1, keepdims=True)
        return np.concatenate([values, aggregate], axis=-1)

    def fields(self, estimate: Estimate, **others: Any) -> dict[str, Any]:
        """Those of `SobolIndices`, from indices in the order of `_indices`."""
        g = len(self.names)
        second = None
        if self.second:
            i, j = np.triu_indices(g, 1)
            ends = np.full((3, g, g, *estimate.value.shape[1:]), np.nan)
            pairs = estimate[g + len(self.closed) : -g]
            ends[:, i, j] = ends[:, j, i] = pairs._parts
            second = Estimate(*ends)
        closed = {members: estimate[g + k] for k, members in enumerate(self.closed)} or None
        parts = {"first": estimate[:g], "total": estimate[-g:], "second": second, "closed": closed}
        return {"names": self.names, "confidence": self.confidence, **parts, **others}

    def _estimate(self, tally: Tally, weights: Array) -> Estimate:
        """What `_indices` gives, with intervals."""
        statistic = partial(self._indices, weights=weights)
        if self.interval == "bootstrap":
            rng = np.random.default_rng([self.seed, 1])
            found = bootstrap(statistic, tally.sums, self.confidence, self.resamples, rng)
        else:
            found = jackknife(statistic, tally.sums, self.confidence)
        extremes, heaviness = tally.extremes.ranked()
        if not (heaviness * weights).any():
            return found
        total = tally.sums.sum(axis=0, keepdims=True)
        one_batch = np.zeros(1, dtype=int)
        with np.errstate(divide="ignore", invalid="ignore"):
            parts = weights * np.nan_to_num(moments(total[0, 0]).variance)
            heaviness = np.append(heaviness, heaviness @ parts / parts.sum())
            recounted = (statistic(total + tally.sums_of(runs[None], one_batch, 1))[0] for runs in extremes)
            return with_unseen_extremes(found, recounted, np.nan_to_num(heaviness), self.confidence)

    def result(self, tally: Tally, scale: Array, observed: Observed) -> PickFreezeIndices:
        """`tally` holds outputs that were divided by `scale`. Warnings are added to those of `observed`."""
        sums = tally.sums
        n = tally.n
        counts = sums[:, : len(self.names), observed.moving, 0].sum(axis=0).min(axis=1)
        if counts.max() < 2:
            raise ValueError("Too many runs failed: fewer than two base points are complete. Mend the failed runs.")
        sums[:, :, ~observed.moving] = 0
        weights = np.where(observed.moving, scale / scale[observed.moving].max(), 0.0) ** 2
        found = self._estimate(tally, weights)
        kurtosis = tally.extremes.kurtosis() * observed.moving
        observed.warnings += heavy_tail_warnings(kurtosis, 2 * n, observed.names)
        aggregate = None if observed.is_scalar else SobolIndices(outputs=("all outputs",), **self.fields(found[:, -1]))
        parts = self.fields(observed.shaped(found[:, :-1]))
        result = PickFreezeIndices(n=n, runs=n * len(self.from_b), aggregate=aggregate, **parts, **observed.remarks())
        self._comment(result, counts)
        return result

    def _comment(self, result: PickFreezeIndices, counts: Array) -> None:
        source = f"from {REPLICATES} independent replicates" if self.interval == "replicates" else self.interval
        loose = (
            ", and wider than this design needs" if self.interval != "replicates" and self.method != "random" else ""
        )
        text = f"{result.runs:,} runs on {result.n:,} base points. Intervals are {source}{loose}."
        result.notes.append(Diagnostic(text, "evaluations"))
        lost = [name for name, count in zip(self.names, counts, strict=True) if count < 2]
        if lost:
            text = f"Failed runs leave an index of {listed(lost)} undefined."
            result.warnings.append(Diagnostic(text, "undefined-index", inputs=lost))
        if result.widest > WIDE:
            text = (
                f"Intervals are up to {result.widest:.2f} wide. A width of {WIDE} needs about "
                f"{float(f'{result.runs_needed(WIDE):.2g}'):,.0f} runs; for a costly model use analyze."
            )
            result.warnings.append(Diagnostic(text, "wide-intervals"))
        if counts.min() < FEWEST_TRUSTED:
            text = f"With under {FEWEST_TRUSTED} complete base points, intervals may be too narrow."
            result.warnings.append(Diagnostic(text, "small-sample"))


def stream(model: Model, inputs: Inputs, scheme: Scheme, n: int) -> PickFreezeIndices:
    """Pick-freeze on a model, a block at a time: only sums are kept, so memory does not grow with the sample."""
    source = scheme.base_points([n])
    cost = len(scheme.from_b)
    # A first block tells the number of outputs and their units, and is kept for the checks.
    pilot = min(n, max(2, _PILOT_RUNS // cost))
    pilot_x = scheme.runs(source.next(pilot), inputs)
    answer = model(pilot_x)
    pilot_y = answer.reshape(len(pilot_x), -1)
    outputs = pilot_y.shape[1]
    centre, scale = centre_and_scale(pilot_y)
    tally = scheme.tally(n, outputs)
    expected = np.isfinite(pilot_y).any(axis=0)

    def summarise(start: int, y: Array) -> tuple[Block, Array, int]:
        if y.shape[1] != outputs:
            raise ValueError(f"The model returned {outputs} outputs, then {y.shape[1]}. Return one row a run.")
        failed = ~np.isfinite(y)
        y = np.where(failed, np.nan, y)
        count = int(failed[:, expected if expected.any() else slice(None)].any(axis=1).sum()) if failed.any() else 0
        ends = np.array([np.fmin.reduce(y), np.fmax.reduce(y)])
        return tally.block((y - centre) / scale, start), ends, count

    def work(block: tuple[int, Array]) -> tuple[Block, Array, int]:
        x = scheme.runs(block[1], inputs)
        return summarise(block[0], model(x).reshape(len(x), -1))

    first_block, extremes, failures = summarise(0, pilot_y)
    tally.add(first_block)
    size = max(1, min(RUNS_PER_CALL, _VALUES_PER_BLOCK // max(outputs, len(inputs))) // cost)
    rest = PointBlocks(source, [slice(pilot + part.start, pilot + part.stop) for part in blocks(n - pilot, size)])
    answers = map_threads(work, cast(Sequence[tuple[int, Array]], rest), label="Sampling", parallel=model.thread_safe)
    for block, ends, count in answers:
        tally.add(block)
        extremes = np.array([np.fmin(extremes[0], ends[0]), np.fmax(extremes[1], ends[1])])
        failures += count
    moving, warnings = moving_outputs(np.vstack([pilot_y, extremes]), model.outputs)
    warnings += failure_warnings(failures, n * cost, inputs.names, pilot_x, ~complete_rows(pilot_y[:, moving]))
    with serial_blas():
        return scheme.result(tally, scale, Observed(pilot_y, model.outputs, answer.ndim == 1, moving, warnings))
