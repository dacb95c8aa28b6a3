"""Submit, follow and cancel a study's jobs.

dask-jobqueue's clusters never ask the queue, so they cannot tell a job that waits from one that has died.
"""

import math
import re
import tempfile
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from surrogates.simulators.pools import WORKER_DIED, Interruption, JobCounts
from surrogates.simulators.program.process import run_if_killed
from surrogates.simulators.queues.settings import Cluster
from surrogates.simulators.queues.systems import SYSTEMS, JobStatus, Phase, ask_queue

_SAFETY_FACTOR = 1.2  # for a run slower than the recent ones
_SAFETY_SECONDS = 5  # for preparing its folder and reading its outputs
_SUBMITTED = JobStatus(Phase.PENDING)
_FRESH_SECONDS = 30  # after which a job that found no work no longer offers a whole walltime
# PBS and SGE forget a job at once, so a cancelled one looks like one that its run brought down.
_JOBS_VANISHED = Interruption("its job ended early in ten attempts; check the job's memory and its log", 10)
_MOST_DEATHS = 3  # in a row, before a worker connects: one may be a bad node, but three are a bad script
# SLURM's manual asks programs to call squeue sparingly, so we ask less often the longer nothing has changed.
_FASTEST_POLL_SECONDS = 1
_SLOWEST_POLL_SECONDS = 30
_RESUBMIT_SECONDS = 60  # after a refusal, as for a limit on a user's jobs
_PATIENCE_SECONDS = 900  # with a queue that took jobs before: a controller may be restarting
_LEAVING_SECONDS = 60  # twice SLURM's default KillWait
# Of a job's log, as much as one message can show.
_MOST_LINES = 12
_MOST_BYTES = 1500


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


class JobQueue:
    """`jobs` are those in use. `script` gives the text of a job for the name of its worker."""

    def __init__(self, cluster: Cluster, script: Callable[[str], str], say: Callable[[str], None]) -> None:
        self.jobs: list[Job] = []
        self.asked_at = -math.inf
        self._cluster = cluster
        self._system = SYSTEMS[cluster.system]
        self._script = script
        self._say = say
        self._token = uuid.uuid4().hex[:8]
        self._submitted = 0
        self._in_queue: set[str] = set()  # includes cancelled jobs, until they have left
        self._dead: list[Job] = []
        self._answers = True
        self._changed_at = time.monotonic()
        self._refusal = ""
        self._refused_at = -math.inf
        self._last_not_empty = -math.inf

    def update(self, workers: dict[str, str], *, urgent: bool) -> None:
        """Take in the connected workers, and ask the queue if it is time."""
        now = time.monotonic()
        for job in self.jobs:
            before = job.worker
            job.see_worker(workers.get(job.name))
            if job.worker != before:
                self._changed_at = now
                urgent = True
                if job.worker is not None:
                    self._dead.clear()
        pause = 0 if urgent else min((now - self._changed_at) / 4, _SLOWEST_POLL_SECONDS)
        if self.jobs and now - self.asked_at >= max(pause, _FASTEST_POLL_SECONDS):
            self._ask()

    def _ask(self) -> None:
        self.asked_at = time.monotonic()
        listing = self._system.list_jobs()
        self._answers = listing is not None
        if listing is None:
            return
        for job in self.jobs:
            before = job.status.phase
            job.see_status(listing.get(job.id))
            if job.status.phase is not before:
                self._changed_at = self.asked_at
        left = {number for number in self._in_queue if number not in listing or listing[number].phase.is_over}
        self._in_queue -= left - {job.id for job in self.jobs}
        self._tell_watchdog()

    def retire(self, job: Job) -> None:
        """Stop using a job, and cancel it in case it is still there."""
        self.jobs.remove(job)
        self._cancel([job.id])
        if job.has_connected:
            self._dead.clear()  # whatever killed those may have passed while this one worked
            return
        if job.status.phase is Phase.CANCELLED:
            self._say(f"Job {job.id} was cancelled before its worker connected.")
        else:
            self._dead.append(job)
            self._say(f"Job {job.id} ended before its worker connected. See {self._cluster.log_directory}.")

    def fill(self, count: int) -> None:
        """Submit jobs until there are `count`. Trouble is fatal only once no job can do any work."""
        if len(self._dead) >= _MOST_DEATHS:
            if all(job.status.phase is not Phase.RUNNING for job in self.jobs):
                last = self._dead[-1]
                raise ValueError(
                    f"{len(self._dead)} jobs in a row ended before their workers connected, so no more were "
                    f"submitted. Check job_script_prologue and interface in [cluster]. "
                    f"{log_excerpt(self._cluster.log_directory, last.id)}"
                )
            return
        while len(self.jobs) < count and time.monotonic() - self._refused_at > _RESUBMIT_SECONDS:
            with ThreadPoolExecutor(1) as thread:  # Ctrl-C must not come between submitting a job and noting its id
                thread.submit(self._submit).result()
        if self.jobs:
            self._last_not_empty = time.monotonic()
        elif self._refusal and time.monotonic() - self._last_not_empty > _PATIENCE_SECONDS:
            raise ValueError(f"The queue refused a job: {self._refusal}")

    def _submit(self) -> None:
        self._submitted += 1
        name = f"{self._token}-job{self._submitted}"
        with tempfile.NamedTemporaryFile("w", suffix=".sh", encoding="utf-8") as file:
            file.write(self._script(name))
            file.flush()
            try:
                number = _job_id(ask_queue([self._system.submit, file.name]))
            except OSError as error:
                self._refusal = str(error)[-300:]
                self._refused_at = time.monotonic()
                return
        self._refusal = ""
        self.jobs.append(Job(number, name, self._cluster.walltime))
        self._in_queue.add(number)
        self._changed_at = time.monotonic()
        self._tell_watchdog()

    def counts(self) -> JobCounts:
        pending = [job for job in self.jobs if job.status.phase is Phase.PENDING]
        running = sum(job.status.phase is Phase.RUNNING for job in self.jobs)
        reasons = sorted({job.status.reason for job in pending} - {""})
        if self._refusal:
            reasons.append(f"a further job was refused: {self._refusal}")
        if not self._answers:
            reasons.append(f"{self._system.listing[0]} does not answer")
        return JobCounts(running, len(pending), tuple(reasons))

    def close(self) -> None:
        """Cancel every job, and wait until the queue has let go of them."""
        self.jobs.clear()
        give_up = time.monotonic() + _LEAVING_SECONDS
        while self._in_queue:
            cancelled = self._cancel(sorted(self._in_queue))
            time.sleep(_FASTEST_POLL_SECONDS / 2)
            self._ask()
            if cancelled and not self._answers:
                self._in_queue.clear()
            if self._in_queue and time.monotonic() > give_up:
                self._say(f"Jobs are still in the queue. Check, or use: {' '.join(self._cancel_command())}")
                break
        run_if_killed(self._token, [])

    def _cancel(self, numbers: list[str]) -> bool:
        with suppress(OSError):  # as for a job that has ended already
            ask_queue([self._system.cancel, *numbers])
            return True
        return False

    def _cancel_command(self) -> list[str]:
        return [self._system.cancel, *sorted(self._in_queue)] if self._in_queue else []

    def _tell_watchdog(self) -> None:
        run_if_killed(self._token, self._cancel_command())


def _job_id(answer: str) -> str:
    """A site's wrapper may print other numbers first."""
    match = re.search(r"(?:Submitted batch job|Your job) (\d+)", answer) or re.search(r"^(\d+)", answer, re.MULTILINE)
    if match is None:
        raise OSError(f"there is no job id in its answer {answer!r}")
    return match[1]


def log_excerpt(folder: Path, job_id: str) -> str:
    """The end of a job's log. Each queue names its logs in its own way, but all put the id in the name."""
    has_id = re.compile(rf"(?<!\d){job_id}(?!\d)")
    logs = [path for path in sorted(folder.iterdir()) if path.is_file() and has_id.search(path.name)]
    excerpts = []
    for path in logs:
        lines = [line.strip() for line in _tail(path).splitlines() if line.strip()]
        if lines:
            excerpts.append(f"{path} ends with: {' | '.join(lines[-_MOST_LINES:])}")
    if excerpts:
        return " And ".join(excerpts)
    if logs:
        return f"The log {logs[0]} is empty."
    return f"Job {job_id} left no log in {folder}: check that the nodes can write there."


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _MOST_BYTES))
        return file.read().decode(errors="replace")
