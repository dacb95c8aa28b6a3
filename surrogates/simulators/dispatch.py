"""Hand runs to a pool, record each as it ends, and report the progress. Only this coordinator writes the store."""

import math
import queue
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from surrogates.compute.progress import report_progress
from surrogates.simulators.pools import Attempt, Interruption, JobCounts, Pool
from surrogates.simulators.record.store import Outcome, Point, Run, RunStore, measured_seconds

_RECENT_RUNS = 20  # about one run in twenty outlasts them all, and one freak run is soon forgotten
FIRST_FEW = 5  # failures that, with no success, point to the set-up and not to the inputs
_MOST_FALSE_STARTS = 10  # workers in a row that died between taking a run and starting it


class Progress(NamedTuple):
    ended: int
    failed: int
    total: int
    seconds_left: float | None
    jobs: JobCounts | None = None


def report(progress: Progress) -> None:
    """Pass it on to `show_progress`."""
    jobs = "" if progress.jobs is None else f" (jobs: {progress.jobs})"
    report_progress(f"Running the simulator{jobs}", progress.ended, progress.total)


class _Durations:
    """The seconds that the successful runs took."""

    def __init__(self, seconds: list[float]) -> None:
        self._seconds = list(seconds)
        self._sum = sum(seconds)
        self._last_end = time.monotonic()

    def add(self, seconds: float) -> None:
        self._sum += seconds
        self._seconds.append(seconds)
        self._last_end = time.monotonic()

    @property
    def longest_recent(self) -> float:
        return max(self._seconds[-_RECENT_RUNS:], default=0.0)

    def seconds_left(self, runs: int, at_once: int) -> float | None:
        if not self._seconds or not at_once:
            return None
        each = self._sum / len(self._seconds)
        under_way = min(each, time.monotonic() - self._last_end)
        return max(0.0, math.ceil(runs / at_once) * each - under_way)


class NothingSucceeds(ValueError):
    """The first runs all failed. `folder` holds the logs of one, if it has any."""

    def __init__(self, count: int, number: int, outcome: Outcome) -> None:
        runs = "The first run" if count == 1 else f"The first {count} runs all"
        super().__init__(f"{runs} failed, so no more were started. Run {number}: {outcome.reason.rstrip('.')}.")
        self.folder = outcome.folder


class _Flight(NamedTuple):
    run: Run
    folders_before: int


@dataclass
class Dispatcher:
    """A new run starts only once the last result is on disk, so a kill costs at most one run a worker.

    `folders_of` names the folders of a run's attempts so far. A new one shows that an attempt really started.
    """

    store: RunStore
    task: Callable[[int, Point], Outcome]
    pool: Callable[[], Pool]
    retries: int = 0
    retry_failed: bool = False
    watch: Callable[[Progress], None] = report
    folders_of: Callable[[int], list[str]] | None = None
    _retried: set[int] = field(default_factory=set)

    def complete(self, runs: Sequence[Run]) -> None:
        """Run those that are missing."""
        # Until something succeeds, failures are taken for faults of the set-up, and are tried again, last.
        self._proven = any(run.status == "done" for run in self.store.runs())
        again = self.retry_failed or not self._proven
        failed = [run for run in runs if run.status == "failed" and again and run.id not in self._retried]
        self._waiting = deque(run for run in runs if run.status == "pending")
        self._waiting.extend(run._replace(attempts=0) for run in failed)
        if not self._waiting:
            return
        self._begin(runs)
        failed_before = sum(run.status == "failed" for run in runs) - len(failed)
        try:
            while self._flying or self._queues():
                jobs = self._launch()
                self._show(len(runs), failed_before, jobs)
                with suppress(queue.Empty):
                    self._record(self._ended.get(timeout=1))
        except BaseException:
            self._abandon()
            raise
        self._show(len(runs), failed_before, None)
        if self._failures and not self._proven:
            raise NothingSucceeds(len(self._failures), *min(self._failures.items()))

    def _begin(self, runs: Sequence[Run]) -> None:
        self._pool = self.pool()
        self._retried.update(run.id for run in self._waiting)
        self._cut_off: deque[Run] = deque()  # by the end of a job, so that they wait for a whole one
        self._failures: dict[int, Outcome] = {}
        self._interruptions = Counter[tuple[int, Interruption]]()
        self._false_starts = 0
        self._flying: dict[Attempt, _Flight] = {}
        self._ended: queue.SimpleQueue[Attempt] = queue.SimpleQueue()
        self._durations = _Durations(measured_seconds(runs))

    def _queues(self) -> list[tuple[deque[Run], float]]:
        """The runs that may start, with the seconds that each needs, longest first.

        Quick failures only hold new runs back: slower runs in flight may yet succeed.
        """
        if not self._proven and len(self._failures) >= FIRST_FEW:
            return []
        both = [(self._cut_off, math.inf), (self._waiting, self._durations.longest_recent)]
        return [(runs, seconds) for runs, seconds in both if runs]

    def _launch(self) -> JobCounts | None:
        queues = self._queues()
        missing = len(self._flying) + sum(len(runs) for runs, _ in queues)
        jobs = self._pool.maintain(missing, min((seconds for _, seconds in queues), default=None))
        for runs, seconds in queues:
            while runs and self._start(runs[0], seconds):
                runs.popleft()
        return jobs

    def _start(self, run: Run, seconds: float) -> bool:
        flight = _Flight(run, len(self._folders(run)))
        attempt = self._pool.start(partial(self.task, run.id, run.point), len(self._flying), seconds)
        if attempt is None:
            return False
        self._flying[attempt] = flight
        attempt.add_done_callback(self._ended.put)
        return True

    def _folders(self, run: Run) -> list[str]:
        return [] if self.folders_of is None else self.folders_of(run.id)

    def _record(self, attempt: Attempt) -> None:
        flight = self._flying[attempt]
        result = attempt.result()
        if isinstance(result, Interruption):
            self._after_interruption(flight, result)
        else:
            self._false_starts = 0
            self._store_outcome(flight.run, result)
        del self._flying[attempt]

    def _store_outcome(self, run: Run, outcome: Outcome) -> None:
        attempts = run.attempts + 1
        once_more = bool(outcome.reason) and attempts <= self.retries
        self.store.record(run.id, outcome, attempts, "pending" if once_more else None)
        if once_more:
            self._waiting.appendleft(run._replace(attempts=attempts))
        elif outcome.reason:
            self._failures[run.id] = outcome
        else:
            self._proven = True
            self._durations.add(outcome.seconds)

    def _after_interruption(self, flight: _Flight, interruption: Interruption) -> None:
        """Only an attempt that started counts against its run."""
        run = flight.run
        folders = self._folders(run)
        if interruption.limit is not None:
            # A function leaves no folders, and Dask gives it up only after several workers died.
            started = interruption.limit if self.folders_of is None else len(folders) - flight.folders_before
            self._false_starts = 0 if started else self._false_starts + 1
            if self._false_starts >= _MOST_FALSE_STARTS:
                raise ValueError("The workers keep dying before they can start a run. Look in their logs.")
            self._interruptions[run.id, interruption] += started
            if self._interruptions[run.id, interruption] >= interruption.limit:
                self._store_outcome(run, Outcome(reason=interruption.reason, folder=folders[-1] if folders else ""))
                return
        runs = self._cut_off if interruption.needs_whole_job else self._waiting
        runs.appendleft(run)

    def _abandon(self) -> None:
        """Save what has already succeeded, and end the rest. An interruption may be what made a run fail."""
        try:
            for attempt, flight in self._flying.items():
                if attempt.cancel() or not attempt.done() or attempt.exception() is not None:
                    continue
                result = attempt.result()
                if isinstance(result, Outcome) and not result.reason:
                    with suppress(Exception):
                        self._store_outcome(flight.run, result)
        finally:
            self._pool.stop()

    def _show(self, total: int, failed_before: int, jobs: JobCounts | None) -> None:
        left = len(self._waiting) + len(self._cut_off) + len(self._flying)
        seconds = self._durations.seconds_left(left, len(self._flying))
        self.watch(Progress(total - left, failed_before + len(self._failures), total, seconds, jobs))
