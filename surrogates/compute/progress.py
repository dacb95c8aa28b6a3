"""Progress of long work, shown only to those who ask for it."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("progress_listener", default=None)
_QUIET_SECONDS = 0.5  # a judgement: the bar of shorter work would only flicker


def report_progress(label: str, done: int, total: int) -> None:
    """Tell the listener, if there is one, how far the work called `label` has come."""
    listener = _listener.get()
    if listener is not None:
        listener(label, done, total)


@contextmanager
def show_progress() -> Iterator[None]:
    """Show a progress bar for long work inside the block, in a terminal or a notebook.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> with sb.show_progress():
    ...     chaos = sb.PolynomialChaos(inputs).fit(x, x[:, 0] ** 2)
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console = Console(file=sys.stderr)  # fixed now, since a reader may silence its library's use of stderr
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    start = time.monotonic()
    shown = ""
    task = bar.add_task("")

    def update(label: str, done: int, total: int) -> None:
        nonlocal shown
        if time.monotonic() - start < _QUIET_SECONDS:
            return
        if label != shown:
            bar.reset(task, description=label, total=total)
            bar.start()
            shown = label
        bar.update(task, completed=done, total=total)

    token = _listener.set(update if console.is_terminal or console.is_jupyter else None)
    try:
        yield
    finally:
        _listener.reset(token)
        if shown:
            bar.stop()
