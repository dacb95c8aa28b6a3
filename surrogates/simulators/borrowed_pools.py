"""Runs on a Dask scheduler or an executor that somebody else keeps, which decides where they go and is left open."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

from surrogates.simulators.pools import WORKER_DIED, Attempt, Call, ExecutorPool, Interruption, Pool
from surrogates.simulators.program.process import Stopped, stop_campaign
from surrogates.simulators.record.store import Outcome

if TYPE_CHECKING:
    from distributed import Client

# Judgements of how long a user will wait.
_CONNECT_SECONDS = 20
_POLL_SECONDS = 2
_UNKNOWN_SIZE = 256  # enough to fill most executors, and few enough to cancel quickly


class _DaskPool(Pool):
    def __init__(self, client: "Client", workers: int | None, campaign: str) -> None:
        self._client = client
        self._workers = workers
        self._campaign = campaign
        self._threads = 1
        self._counted_at = -math.inf

    def start(self, call: Call, busy: int, seconds: float) -> Attempt | None:
        return submit(self._client, call) if busy < (self._workers or self._count_threads()) else None

    def _count_threads(self) -> int:
        """At least one, since an adaptive cluster starts no worker before it has a task."""
        if time.monotonic() - self._counted_at > _POLL_SECONDS:
            self._threads = max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return self._threads

    def stop(self) -> None:
        with suppress(Exception):
            self._client.run(stop_campaign, self._campaign, on_error="ignore", callback_timeout=10)


@contextmanager
def scheduler_pool(address: str, workers: int | None, campaign: str) -> Iterator[Pool]:
    distributed = cluster_library("distributed")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ValueError(f"No Dask scheduler answers at {address}. Start it, or correct the address.") from None
    with client:
        yield _DaskPool(client, workers, campaign)


def submit(client: "Client", call: Call, **placement: object) -> Attempt:
    """A Dask task as a standard future. Cancelling that withdraws the task."""
    attempt: Attempt = Future()
    remote = client.submit(_Opaque(call), pure=False, **placement)
    attempt.add_done_callback(lambda _: _withdraw(remote.cancel if attempt.cancelled() else remote.release))
    # Dask's own callbacks share one thread, which a result lost with its worker would block for all.
    threading.Thread(target=_relay, args=(remote, attempt), daemon=True).start()
    return attempt


def _withdraw(how: Callable[[], None]) -> None:
    """Dask would run even a finished task again if its worker were lost."""
    with suppress(Exception):  # the scheduler may be gone
        how()


class _Opaque:
    """A call that Dask does not look into, since it takes text among the arguments for the keys of other tasks."""

    __name__ = "run"

    def __init__(self, call: Call) -> None:
        self.call = call

    def __call__(self) -> Outcome:
        return self.call()


def _relay(remote: Any, attempt: Attempt) -> None:
    result: Outcome | Interruption
    with suppress(InvalidStateError):  # the attempt was cancelled meanwhile
        try:
            result = remote.result()
        except (Stopped, cluster_library("distributed").KilledWorker):
            result = WORKER_DIED
        except BaseException:
            if remote.status in ("cancelled", "lost"):
                error = OSError("The Dask scheduler was lost. Repeat the command to go on.")
            attempt.set_exception(error)
            return
        attempt.set_result(result)


def cluster_library(name: str) -> Any:
    """A module of the extra `cluster`."""
    try:
        return import_module(name)
    except ImportError:
        raise ValueError(
            f"Clusters need the package {name.replace('_', '-')}. Install sobolith with its extra, as in "
            "pip install '.[cluster]'. Or run here with --local."
        ) from None


def executor_pool(executor: Executor, workers: int | None, campaign: str = "") -> Pool:
    """Runs on an executor that the user owns, and that is left open."""
    if hasattr(executor, "get_executor"):  # a Dask client, known without importing Dask
        return _DaskPool(executor, workers, campaign)
    if not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, not {type(executor).__name__}."
        )
    size: int = workers or getattr(executor, "_max_workers", _UNKNOWN_SIZE)
    return ExecutorPool(executor, size, campaign)
