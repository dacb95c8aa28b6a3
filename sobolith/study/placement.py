"""Where a study's runs are made: here, on the user's executor, on a Dask scheduler or in a queue."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from sobolith.study.store_access import Say
from surrogates.diagnostics import Diagnostic
from surrogates.simulators.borrowed_pools import executor_pool, scheduler_pool
from surrogates.simulators.dispatch import Progress
from surrogates.simulators.pools import JobCounts, Pool, program_pool
from surrogates.simulators.queues.queue_pool import queue_pool
from surrogates.simulators.queues.scheduler import protocol_of
from surrogates.simulators.queues.settings import Cluster, check_queue
from surrogates.simulators.record.store import RunStore


@dataclass(frozen=True)
class Placement:
    """An executor comes before a cluster. With neither, runs are local processes."""

    workers: int | None
    executor: Executor | None
    cluster: Cluster | None

    @property
    def queue(self) -> Cluster | None:
        """The cluster, if jobs are to be submitted to it."""
        return self.cluster if self.executor is None and self.cluster is not None and self.cluster.system else None

    def check(self) -> list[Diagnostic]:
        if self.queue is None:
            return []
        check_queue(self.queue)
        if protocol_of(self.queue) == "tls":
            return []
        text = (
            "Without TLS, anyone who can reach the scheduler's port can run programs as you. "
            "Remove security and protocol from [cluster]."
        )
        return [Diagnostic(text, "open-scheduler")]

    def open_pool(self, campaign: str, say: Say) -> AbstractContextManager[Pool]:
        if self.executor is not None:
            return nullcontext(executor_pool(self.executor, self.workers, campaign))
        if self.cluster is None:
            return program_pool(self.workers or 1, campaign)
        if self.cluster.scheduler is not None:
            return scheduler_pool(self.cluster.scheduler, self.workers, campaign)
        return queue_pool(self.cluster, self.workers, say)


def publishing_jobs(store: RunStore, watch: Callable[[Progress], None]) -> Callable[[Progress], None]:
    """Keep the state of the jobs in the store, where `sobolith status` finds it."""
    published = stored_jobs(store)

    def publish(progress: Progress) -> None:
        nonlocal published
        if progress.jobs != published:
            store.set_fact("jobs", progress.jobs)
            published = progress.jobs
        watch(progress)

    return publish


def stored_jobs(store: RunStore) -> JobCounts | None:
    """Only meaningful while a command is running the study."""
    fact = store.fact("jobs")
    if fact is None:
        return None
    running, pending, reasons = fact
    return JobCounts(running, pending, tuple(reasons))
