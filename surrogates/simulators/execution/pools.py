"""Places where runs are executed."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from surrogates.simulators.program.process import stop_campaign

_UNKNOWN_SIZE = 256


@dataclass(frozen=True)
class Pool:
    """`slots` says how many runs may be in flight now; `stop` ends those that are."""

    submit: Callable[..., Future[Any]]
    slots: Callable[[], int]
    stop: Callable[[], Any] = lambda: None


def borrowed_pool(executor: Executor, workers: int | None, campaign: str = "") -> Pool:
    """The user's executor, which is left open."""
    if hasattr(executor, "get_executor"):
        from surrogates.simulators.execution.cluster import client_pool

        return client_pool(executor, workers, campaign)
    if not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, not {type(executor).__name__}."
        )
    size = workers or getattr(executor, "_max_workers", _UNKNOWN_SIZE)
    return Pool(executor.submit, lambda: size, partial(stop_campaign, campaign))


@contextmanager
def program_pool(workers: int, campaign: str) -> Iterator[Pool]:
    """Each run is a process already, so a thread is enough to wait for it."""
    with ThreadPoolExecutor(workers) as executor:
        yield borrowed_pool(executor, workers, campaign)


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
