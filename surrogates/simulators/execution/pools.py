"""Places where runs are executed."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from surrogates.simulators.program.process import stop_campaign


@dataclass(frozen=True)
class Pool:
    """`slots` says how many runs may be in flight now; `stop` ends those that are."""

    submit: Callable[..., Future[Any]]
    slots: Callable[[], int]
    stop: Callable[[], Any] = lambda: None


@contextmanager
def program_pool(workers: int, campaign: str) -> Iterator[Pool]:
    """Each run is a process already, so a thread is enough to wait for it."""
    with ThreadPoolExecutor(workers) as executor:
        yield Pool(executor.submit, lambda: workers, partial(stop_campaign, campaign))


@contextmanager
def function_pool(workers: int) -> Iterator[Pool]:
    """One worker is this process. More are processes that, unlike the standard pool's, take a notebook's functions."""
    if workers == 1:
        yield Pool(_call_now, lambda: 1)
        return
    from joblib.externals.loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(workers, timeout=60)
    try:
        yield Pool(executor.submit, lambda: workers)
    finally:
        executor.shutdown(kill_workers=True)


def _call_now(task: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(task(*arguments))
    return future
