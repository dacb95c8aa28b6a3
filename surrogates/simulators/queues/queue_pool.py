"""Runs on jobs that we submit. Each run is bound to one free worker, so Dask never queues, moves or repeats it."""

import math
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from surrogates.simulators.borrowed_pools import submit
from surrogates.simulators.pools import Attempt, Call, Interruption, JobCounts, Pool
from surrogates.simulators.queues.job_queue import Job, JobQueue
from surrogates.simulators.queues.job_script import job_script
from surrogates.simulators.queues.scheduler import Scheduler, open_scheduler
from surrogates.simulators.queues.settings import Cluster
from surrogates.simulators.queues.systems import SYSTEMS, Phase
from surrogates.simulators.record.store import Outcome

_RESTART_SECONDS = 10  # for the queue to notice a job's end, or for Dask's nanny to restart its worker
_ENDING_SECONDS = 120  # for the queue to kill what is left of a job, and say why it ended
_IDLE_SECONDS = 600  # long enough to keep a job for the next batch, and short beside a walltime


@dataclass(eq=False)
class _Assignment:
    """`remote` is what the worker reports; `verdict` is that, once the queue has confirmed that the job lived."""

    job: Job
    worker: str | None
    had_whole_job: bool
    remote: Attempt
    verdict: Attempt
    stopped_at: float | None = None

    def pass_on_success(self, remote: Attempt) -> None:
        report = self.report()
        if report is not None and not report.reason:
            self.settle(report)

    def report(self) -> Outcome | None:
        if not self.remote.done() or self.remote.cancelled() or self.remote.exception() is not None:
            return None
        result = self.remote.result()
        return result if isinstance(result, Outcome) else None

    def settle(self, result: Outcome | Interruption) -> None:
        self.job.has_ended_a_run = True
        with suppress(InvalidStateError):
            self.verdict.set_result(result)


class QueuePool(Pool):
    def __init__(self, cluster: Cluster, scheduler: Scheduler, queue: JobQueue, workers: int | None) -> None:
        self._cluster = cluster
        self._scheduler = scheduler
        self._queue = queue
        room = cluster.jobs * cluster.runs_per_job
        self._size = min(workers or room, room)
        self._assignments: dict[Job, list[_Assignment]] = {}

    def start(self, call: Call, busy: int, seconds: float) -> Attempt | None:
        job = next((job for job in self._queue.jobs if self._can_take(job, seconds)), None)
        if job is None or busy >= self._size:
            return None
        remote = submit(self._scheduler.client, call, workers=[job.worker], resources={"runs": 1})
        assignment = _Assignment(job, job.worker, job.is_fresh, remote, Future())
        self._assignments.setdefault(job, []).append(assignment)
        remote.add_done_callback(assignment.pass_on_success)
        return assignment.verdict

    def _can_take(self, job: Job, seconds: float) -> bool:
        is_up = job.worker is not None and job.status.phase is Phase.RUNNING
        return is_up and len(self._open(job)) < self._cluster.runs_per_job and job.has_time_for(seconds)

    def _open(self, job: Job) -> list[_Assignment]:
        return [assignment for assignment in self._assignments.get(job, []) if not assignment.verdict.done()]

    def maintain(self, missing: int, seconds: float | None) -> JobCounts:
        self._assignments = {job: self._open(job) for job in self._queue.jobs}
        assignments = [assignment for own in self._assignments.values() for assignment in own]
        in_doubt = any(assignment.stopped_at is not None for assignment in assignments)
        self._queue.update(self._scheduler.workers(), urgent=in_doubt)
        for assignment in assignments:
            self._follow(assignment)
        for job, own in self._assignments.items():
            if own:
                job.last_busy = time.monotonic()
            elif self._is_spent(job, seconds):
                self._queue.retire(job)
        self._queue.fill(math.ceil(min(missing, self._size) / self._cluster.runs_per_job))
        return self._queue.counts()

    def _follow(self, assignment: _Assignment) -> None:
        """Only the queue can tell a run's own failure from the end of its job."""
        job = assignment.job
        remote = assignment.remote
        if not remote.done() and job.worker == assignment.worker:
            return
        error = remote.exception() if remote.done() and not remote.cancelled() else None
        if error is not None and job.worker == assignment.worker:
            raise error
        if assignment.stopped_at is None:
            assignment.stopped_at = time.monotonic()
        if self._queue.asked_at < assignment.stopped_at:
            return
        report = assignment.report()
        if report is not None and job.status.phase is Phase.RUNNING:
            assignment.settle(report)
            return
        patience = {Phase.RUNNING: _RESTART_SECONDS, Phase.ENDING: _ENDING_SECONDS}.get(job.status.phase, 0)
        if time.monotonic() - assignment.stopped_at >= patience:
            remote.cancel()
            walltime = str(self._cluster.options["walltime"])
            assignment.settle(job.interruption(assignment.stopped_at, assignment.had_whole_job, walltime))

    def _is_spent(self, job: Job, seconds: float | None) -> bool:
        """Whether a job without a run will not get another."""
        now = time.monotonic()
        if job.status.phase.is_over:
            return True
        if not job.has_connected:
            return False
        if job.worker is None:
            return now - job.last_with_worker > _RESTART_SECONDS
        if seconds is not None:
            return not job.has_time_for(seconds)
        return now - job.last_busy > _IDLE_SECONDS

    def stop(self) -> None:
        self._queue.close()


@contextmanager
def queue_pool(cluster: Cluster, workers: int | None, say: Callable[[str], None]) -> Iterator[Pool]:
    job_script(cluster, "tcp://scheduler", "trial")  # so that a mistake shows before anything starts
    command = SYSTEMS[cluster.system].submit
    if shutil.which(command) is None:
        raise ValueError(f"{command} was not found. Start on a login node, or use --local.")
    cluster.log_directory.mkdir(parents=True, exist_ok=True)
    with open_scheduler(cluster) as scheduler:
        script = partial(job_script, cluster, scheduler.address, tls_arguments=scheduler.tls_arguments)
        with closing(JobQueue(cluster, script, say)) as queue:
            yield QueuePool(cluster, scheduler, queue, workers)
