"""Hand runs to a pool and record each as it ends. Only this coordinator writes the store."""

import queue
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from surrogates.compute.progress import report_progress
from surrogates.simulators.execution.pools import Pool
from surrogates.simulators.record.outcome import Outcome, Point
from surrogates.simulators.record.store import Run, RunStore

FIRST_FEW = 5


class Progress(NamedTuple):
    ended: int
    failed: int
    total: int
    seconds_left: float | None


class NothingSucceeds(ValueError):
    """The first runs all failed. `folder` holds the logs of one, if it has any."""

    def __init__(self, count: int, number: int, outcome: Outcome) -> None:
        runs = "The first run" if count == 1 else f"The first {count} runs all"
        super().__init__(f"{runs} failed, so no more were started. Run {number}: {outcome.reason.rstrip('.')}.")
        self.folder = outcome.folder


def _report(progress: Progress) -> None:
    report_progress("Running the simulator", progress.ended, progress.total)


@dataclass
class Dispatcher:
    """A new run starts only once the last result is on disk, so a kill costs at most one run a worker."""

    store: RunStore
    task: Callable[[int, Point], Outcome]
    pool: Callable[[], Pool]
    retries: int = 0
    retry_failed: bool = False
    watch: Callable[[Progress], None] | None = None
    _retried: set[int] = field(default_factory=set)

    def complete(self, runs: Sequence[Run]) -> None:
        """Run those that are missing."""
        # Until something succeeds, failures are taken for faults of the set-up, and are tried again, last.
        self._proven = any(run.status == "done" for run in self.store.runs())
        again = self.retry_failed or not self._proven
        failed = [run for run in runs if run.status == "failed" and again and run.id not in self._retried]
        self._waiting = deque(
            [run for run in runs if run.status == "pending"] + [run._replace(attempts=0) for run in failed]
        )
        if not self._waiting:
            return
        self._pool = self.pool()
        self._retried.update(run.id for run in self._waiting)
        self._failures: dict[int, Outcome] = {}
        self._flying: dict[Future[Any], Run] = {}
        self._ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        timed = [run.outcome.seconds for run in runs if run.status == "done" and run.attempts]
        self._timed = len(timed)
        self._seconds = sum(timed)
        self._last_end = time.monotonic()
        failed_before = sum(run.status == "failed" for run in runs) - len(failed)
        try:
            while self._launch():
                self._show(len(runs), failed_before)
                with suppress(queue.Empty):
                    self._record(self._ended.get(timeout=1))
        except BaseException:
            self._abandon()
            raise
        self._show(len(runs), failed_before)
        if self._failures and not self._proven:
            raise NothingSucceeds(len(self._failures), *min(self._failures.items()))

    def _launch(self) -> bool:
        """Fill the free slots. Quick failures only hold new runs back: slower runs in flight may yet succeed."""
        if self._proven or len(self._failures) < FIRST_FEW:
            while self._waiting and len(self._flying) < self._pool.slots():
                run = self._waiting.popleft()
                future = self._pool.submit(self.task, run.id, run.point)
                self._flying[future] = run
                future.add_done_callback(self._ended.put)
        self._pool.slots()  # a cluster uses this call to replace jobs that have ended
        return bool(self._flying)

    def _record(self, future: Future[Any]) -> None:
        run = self._flying[future]
        outcome = future.result()
        attempts = run.attempts + 1
        once_more = bool(outcome.reason) and attempts <= self.retries
        self.store.record(run.id, outcome, attempts, "pending" if once_more else None)
        del self._flying[future]
        if once_more:
            self._waiting.appendleft(run._replace(attempts=attempts))
        elif outcome.reason:
            self._failures[run.id] = outcome
        else:
            self._proven = True
            self._last_end = time.monotonic()
            self._timed = self._timed + 1
            self._seconds = self._seconds + outcome.seconds

    def _abandon(self) -> None:
        """Save what has already succeeded, and end the rest. An interruption may be what made a run fail."""
        try:
            for future in list(self._flying):
                if not future.cancel() and future.done() and future.exception() is None and not future.result().reason:
                    with suppress(Exception):
                        self._record(future)
        finally:
            self._pool.stop()

    def _show(self, total: int, failed_before: int) -> None:
        left = len(self._waiting) + len(self._flying)
        seconds = None
        if self._timed:
            each = self._seconds / self._timed
            rounds = -(-left // max(1, len(self._flying)))
            seconds = max(0.0, rounds * each - min(each, time.monotonic() - self._last_end))
        (self.watch or _report)(Progress(total - left, failed_before + len(self._failures), total, seconds))
