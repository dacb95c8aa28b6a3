"""Places where runs are executed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from surrogates.simulators.program.process import stop_campaign
from surrogates.simulators.record.store import Outcome


class Interruption(NamedTuple):
    """An attempt that ended with its worker. The run fails with `reason` once `limit` of its attempts ended so."""

    reason: str = ""
    limit: int | None = None
    needs_whole_job: bool = False


Attempt: TypeAlias = Future[Outcome | Interruption]
Call: TypeAlias = Callable[[], Outcome]

# A run that exhausts the memory kills every worker that it is given; a sound run is rarely unlucky three times.
WORKER_DIED = Interruption("its worker died in three attempts; check the job's memory and its log", 3)


class JobCounts(NamedTuple):
    """`reasons` are the queue's own words for why jobs wait."""

    running: int
    pending: int
    reasons: tuple[str, ...] = ()

    def __str__(self) -> str:
        why = f" ({'; '.join(self.reasons)})" if self.reasons else ""
        return f"{self.running:,} running, {self.pending:,} pending{why}"


class Pool(ABC):
    """Takes a run only when a worker is free for it."""

    @abstractmethod
    def start(self, call: Call, busy: int, seconds: float) -> Attempt | None:
        """Start a run that should take `seconds`, beside `busy` others, or return None if no worker is free."""

    def maintain(self, missing: int, seconds: float | None) -> JobCounts | None:
        """Called every second or so. `seconds` is what the shortest waiting run needs, if one waits."""
        return None

    def stop(self) -> None:
        """End the runs in flight."""
        return None


class ExecutorPool(Pool):
    def __init__(self, executor: Executor, size: int, campaign: str = "") -> None:
        self._executor = executor
        self._size = size
        self._campaign = campaign

    def start(self, call: Call, busy: int, seconds: float) -> Attempt | None:
        return self._executor.submit(call) if busy < self._size else None

    def stop(self) -> None:
        stop_campaign(self._campaign)


class _ThisProcess(Pool):
    def start(self, call: Call, busy: int, seconds: float) -> Attempt | None:
        if busy:
            return None
        attempt: Attempt = Future()
        attempt.set_result(call())
        return attempt


@contextmanager
def program_pool(workers: int, campaign: str) -> Iterator[Pool]:
    """Each run is a process already, so a thread is enough to wait for it."""
    with ThreadPoolExecutor(workers) as executor:
        yield ExecutorPool(executor, workers, campaign)


@contextmanager
def function_pool(workers: int) -> Iterator[Pool]:
    """One worker is this process. More are processes that, unlike the standard pool's, take a notebook's functions."""
    if workers == 1:
        yield _ThisProcess()
        return
    from joblib.externals.loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(workers, timeout=60)
    try:
        yield ExecutorPool(executor, workers)
    finally:
        executor.shutdown(kill_workers=True)
