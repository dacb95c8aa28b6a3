"""Progress of a campaign: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from indices.display.tables import printable, remark_lines
from surrogates.diagnostics import Diagnostic
from surrogates.simulators.dispatch import Progress

_LOG_SECONDS = 30  # between lines, so that the log of a long campaign stays readable
_JOBS_LOG_SECONDS = 2  # a change in the queue is shown at once, but not each step of a burst


def say(text: str) -> None:
    prefix = "Warning: " if isinstance(text, Diagnostic) else ""
    print(prefix + printable(text), file=sys.stderr, flush=True)


def say_warnings(warnings: Sequence[str], notes: Sequence[str] = ()) -> None:
    for line in remark_lines(notes, warnings):
        say(line)


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:.{int(seconds < 10 * size)}f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def describe(progress: Progress) -> str:
    parts = [f"{progress.ended:,} of {progress.total:,} runs"]
    if progress.failed:
        parts.append(f"{progress.failed:,} failed")
    if progress.seconds_left is not None and progress.seconds_left >= 1:
        parts.append(f"about {duration(progress.seconds_left)} left")
    text = ", ".join(parts)
    return text if progress.jobs is None else f"{text}; jobs: {progress.jobs}"


@contextmanager
def watching() -> Iterator[Callable[[Progress], None]]:
    """The time left is our own estimate: Rich's looks back half a minute, and a run may take hours."""
    if not sys.stderr.isatty():
        yield _logger()
        return
    from rich import progress as rich
    from rich.console import Console

    columns = rich.SpinnerColumn(), rich.BarColumn(), rich.TextColumn("{task.description}", markup=False)
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=None)
        yield lambda now: bar.update(task, completed=now.ended, total=now.total, description=describe(now))


def _logger() -> Callable[[Progress], None]:
    said_at = time.monotonic()
    said = Progress(-1, 0, 0, None)

    def log(progress: Progress) -> None:
        nonlocal said_at, said
        waited = time.monotonic() - said_at
        more_runs = progress.ended != said.ended and waited > _LOG_SECONDS
        other_jobs = progress.jobs not in (None, said.jobs) and waited > _JOBS_LOG_SECONDS
        if more_runs or other_jobs:
            say(describe(progress))
            said_at = time.monotonic()
            said = progress

    return log
