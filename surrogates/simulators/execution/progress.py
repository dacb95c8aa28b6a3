"""How far a campaign has come, and how long its runs take."""

import math
import time
from typing import NamedTuple

from surrogates.compute.progress import report_progress
from surrogates.simulators.execution.pools import JobCounts

_RECENT_RUNS = 20  # about one run in twenty outlasts them all, and one freak run is soon forgotten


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


class Durations:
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
