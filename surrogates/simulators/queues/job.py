"""What is known of one job, from the queue and from its worker."""

import math
import time
from dataclasses import dataclass, field

from surrogates.simulators.execution.pools import WORKER_DIED, Interruption
from surrogates.simulators.queues.systems import JobStatus, Phase

_SAFETY_FACTOR = 1.2  # for a run slower than the recent ones
_SAFETY_SECONDS = 5  # for preparing its folder and reading its outputs
_SUBMITTED = JobStatus(Phase.PENDING)
_FRESH_SECONDS = 30  # after which a job that found no work no longer offers a whole walltime
# PBS and SGE forget a job at once, so a cancelled one looks like one that its run brought down.
_JOBS_VANISHED = Interruption("its job ended early in ten attempts; check the job's memory and its log", 10)


@dataclass(eq=False)
class Job:
    """Times are those of `time.monotonic`. `worker` is the address of its worker, while that is connected."""

    id: str
    name: str
    walltime: float
    status: JobStatus = _SUBMITTED
    deadline: float = math.inf
    worker: str | None = None
    has_connected: bool = False
    has_ended_a_run: bool = False
    last_pending: float = field(default_factory=time.monotonic)
    last_without_worker: float = field(default_factory=time.monotonic)
    last_with_worker: float = -math.inf
    last_busy: float = field(default_factory=time.monotonic)

    def see_worker(self, address: str | None) -> None:
        now = time.monotonic()
        self.worker = None if self.status.phase.is_over else address  # a failed node never closes its connection
        if self.worker is None:
            self.last_without_worker = now
            return
        self.last_with_worker = now
        if not self.has_connected:
            self.has_connected = True
            self.last_busy = now
            self.status = JobStatus(Phase.RUNNING)
            self.deadline = min(self.deadline, now + self.walltime)

    def see_status(self, status: JobStatus | None) -> None:
        """None means that the queue does not list it."""
        now = time.monotonic()
        if status is None:
            if self.worker is None and not self.status.phase.is_over:
                self.status = JobStatus(Phase.GONE)
            return
        self.status = status
        if status.phase is Phase.PENDING:
            self.last_pending = now
        elif status.phase is Phase.RUNNING and status.seconds_left is None:
            self.deadline = self.last_pending + self.walltime
        elif status.phase is Phase.RUNNING and status.seconds_left is not None:
            self.deadline = now + status.seconds_left  # the queue's own clock knows of extensions and suspensions

    @property
    def is_fresh(self) -> bool:
        """Whether no other job could offer a run more time."""
        return not self.has_ended_a_run and time.monotonic() - self.last_without_worker < _FRESH_SECONDS

    def has_time_for(self, seconds: float) -> bool:
        return self.is_fresh or _SAFETY_FACTOR * seconds + _SAFETY_SECONDS <= self.deadline - time.monotonic()

    def interruption(self, at: float, had_whole_job: bool, walltime: str) -> Interruption:
        """Why a run that stopped with this job's worker did so."""
        phase = self.status.phase
        overdue = phase not in (Phase.CANCELLED, Phase.PENDING) and at >= self.deadline - _SAFETY_SECONDS
        if phase is Phase.TIMED_OUT or overdue:
            if had_whole_job:
                return Interruption(f"it outlasted a whole walltime of {walltime}; raise walltime in [cluster]", 1)
            return Interruption(needs_whole_job=True)
        if phase in (Phase.RUNNING, Phase.EXITED):
            return WORKER_DIED
        return _JOBS_VANISHED if phase is Phase.GONE else Interruption()
