"""Progress of a campaign: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from indices.results.tables import printable
from surrogates.diagnostics import Diagnostic
from surrogates.simulators.execution.dispatch import Progress

_LOG_SECONDS = 30


def say(text: str) -> None:
    prefix = "Warning: " if isinstance(text, Diagnostic) else ""
    print(prefix + printable(text), file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:.{int(seconds < 10 * size)}f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def describe(progress: Progress) -> str:
    parts = [f"{progress.ended:,} of {progress.total:,} runs"]
    if progress.failed:
        parts.append(f"{progress.failed:,} failed")
    if progress.seconds_left:
        parts.append(f"about {duration(progress.seconds_left)} left")
    return ", ".join(parts)


@contextmanager
def watching() -> Iterator[Callable[[Progress], None]]:
    """The time left is our own estimate: Rich's looks back half a minute, and a run may take hours."""
    if not sys.stderr.isatty():
        yield _logger()
        return
    from rich import progress as rich
    from rich.console import Console

    columns = rich.SpinnerColumn(), rich.BarColumn(), rich.TextColumn("{task.description}")
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=None)
        yield lambda now: bar.update(task, completed=now.ended, total=now.total, description=describe(now))


def _logger() -> Callable[[Progress], None]:
    said = time.monotonic()
    ended = -1

    def log(progress: Progress) -> None:
        nonlocal said, ended
        if progress.ended != ended and time.monotonic() - said > _LOG_SECONDS:
            say(describe(progress))
            said = time.monotonic()
            ended = progress.ended

    return log
