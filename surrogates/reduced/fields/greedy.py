"""Grow the basis of a field problem, by a greedy search or by POD.

Each bound costs a pass over the cells, so the search is lazy (Minoux's accelerated greedy algorithm). A bound can
only fall as the basis grows, so an old one stands until it is among the largest.
"""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.lanes import LANES
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.fields.reduction import FieldOffline, ReducedField
from surrogates.reduced.fields.space import FreeParts
from surrogates.reduced.full_model import blaming
from surrogates.reduced.training_set import SPARSE_SLOWNESS, Stage, TrainingSet
from surrogates.reduced.weights import points_at_once, select

_RISE = 1.2  # sampling other rows can raise a bound by about this factor
_WORK_PER_UNKNOWN = 20_000  # multiply-adds that a snapshot's products and substitutions are worth, for each space


class LazyGreedy:
    def __init__(self, problem: FieldProblem, training: TrainingSet) -> None:
        self._training = training
        self._offline = FieldOffline(problem, training.values([0])["coefficient"][0])
        self._snapshot_work = SPARSE_SLOWNESS * self._offline.median.inner.solve_work
        self._snapshot_work += _WORK_PER_UNKNOWN * problem.unknowns * len(self._offline.spaces)
        self._work = 0.0
        # The last that is known of each training point.
        shape = (len(training.points), len(problem.outputs))
        self._value = np.zeros(shape)
        self._bound = np.full(shape, np.inf)
        self._needs = np.full(shape, np.inf)
        self._state_bound = np.full(shape[0], np.inf)

    def _snapshots(self, row: int) -> list[FreeParts]:
        self._work += self._snapshot_work
        with blaming(row):
            return self._offline.snapshots(select(self._training.values([row]), 0))

    def _extend(self, parts: Sequence[FreeParts]) -> bool:
        extended = [space.extend(*own) for space, own in zip(self._offline.spaces, parts, strict=True)]
        return any(extended)

    def greedy(self) -> Iterator[Stage]:
        """Start at the median, and then solve where a snapshot would gain most, until none gains anything."""
        self._extend(self._snapshots(0))
        while True:
            yield self._next_stage()
            needs = self._relative_needs()
            if not needs.max() > 0 or not self._extend(self._snapshots(int(needs.argmax()))):
                return

    def pod(self, snapshots: int) -> Iterator[Stage]:
        """Solve at the first so many points, then add the POD modes in turn."""
        solved = [self._snapshots(row) for row in range(min(snapshots, len(self._value)))]
        queues = [space.pod([parts[k] for parts in solved]) for k, space in enumerate(self._offline.spaces)]
        del solved
        nothing: FreeParts = (None, None)
        modes = zip_longest(*queues, fillvalue=nothing)
        self._extend(next(modes, (nothing,) * len(queues)))
        yield self._next_stage()
        for parts in modes:
            if self._extend(parts):
                yield self._next_stage()

    def _relative_needs(self) -> Array:
        relative = (self._needs / self._training.units(self._value, self._bound)).max(axis=1)
        return np.where(np.isnan(relative), np.inf, relative)

    def _next_stage(self) -> Stage:
        online = self._offline.next_online()
        is_old = np.ones(len(self._value), dtype=bool)
        count = LANES  # a few points set the level that the others have to reach
        while True:
            needs = self._relative_needs()
            due = np.flatnonzero(is_old & (_RISE * needs >= needs[~is_old].max(initial=-np.inf)))
            if len(due) == 0:
                return self._training.stage(online, self._value, self._bound, self._state_bound, self._work)
            rows = due[np.argsort(-needs[due], kind="stable")[:count]]
            self._update(online, rows)
            is_old[rows] = False
            count = min(2 * count, points_at_once(self._training.weights))

    def _update(self, online: ReducedField, rows: Array) -> None:
        values = self._training.values(rows)
        with np.errstate(invalid="ignore", over="ignore"):
            answer = online.evaluate(values, True)
        self._value[rows] = answer.value + values.get("output_offset", 0.0)
        self._bound[rows] = answer.bound
        self._needs[rows] = np.transpose(answer.needs)
        self._state_bound[rows] = answer.state_bound
        self._work += len(rows) * online.work
