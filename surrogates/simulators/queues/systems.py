"""What differs between SLURM, PBS and SGE: their commands, and how they list jobs."""

import getpass
import os
import subprocess
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from surrogates.simulators.queues.settings import slurm_seconds

_ANSWER_SECONDS = 120  # a busy controller can take a minute


class Phase(Enum):
    PENDING = auto()
    RUNNING = auto()
    ENDING = auto()
    TIMED_OUT = auto()
    CANCELLED = auto()  # by a person, a more urgent job or a failed node
    EXITED = auto()  # by itself, or for want of memory
    GONE = auto()  # the queue does not say why

    @property
    def is_over(self) -> bool:
        return self not in (Phase.PENDING, Phase.RUNNING, Phase.ENDING)


class JobStatus(NamedTuple):
    phase: Phase
    reason: str = ""
    seconds_left: float | None = None


# From JOB STATE CODES in the manual of squeue. Any other state, such as SUSPENDED or REQUEUED, is a kind of waiting.
_SLURM_PHASES = {
    **dict.fromkeys(("RUNNING", "RESIZING", "SIGNALING"), Phase.RUNNING),
    **dict.fromkeys(("COMPLETING", "STAGE_OUT"), Phase.ENDING),
    **dict.fromkeys(("CANCELLED", "PREEMPTED", "NODE_FAIL", "REVOKED"), Phase.CANCELLED),
    **dict.fromkeys(("COMPLETED", "FAILED", "OUT_OF_MEMORY", "BOOT_FAIL", "DEADLINE"), Phase.EXITED),
    "TIMEOUT": Phase.TIMED_OUT,
}
_PBS_PHASES = {"R": Phase.RUNNING, "E": Phase.ENDING, "C": Phase.GONE, "F": Phase.GONE}
_PBS_REASONS = {"Q": "queued", "H": "held", "W": "waiting for its start time", "S": "suspended"}


def read_squeue(text: str) -> dict[str, JobStatus]:
    statuses = {}
    for line in text.splitlines():
        fields = [field.strip() for field in line.split("|")]
        if len(fields) < 5:
            continue
        number, state, left, preempted_at, reason = fields[:5]
        phase = _SLURM_PHASES.get(state, Phase.PENDING)
        if preempted_at[:1].isdigit() and phase is not Phase.PENDING:
            # In its grace time a pre-empted job is still RUNNING, and it is FAILED if the signal ends it then.
            phase = Phase.CANCELLED if phase.is_over else Phase.ENDING
        if state != "PENDING":
            reason = state.lower()
        seconds = 0.0 if left == "INVALID" else slurm_seconds(left)  # a job that is overdue has an invalid time left
        statuses[number] = JobStatus(phase, "" if reason == "None" else reason, seconds)
    return statuses


def read_pbs_qstat(text: str) -> dict[str, JobStatus]:
    """Rows of: id, name, user, time used, state, queue."""
    rows = [line.split() for line in text.splitlines() if line[:1].isdigit()]
    states = {row[0].partition(".")[0]: row[-2] for row in rows if len(row) >= 6}
    return {
        number: JobStatus(_PBS_PHASES.get(state, Phase.PENDING), _PBS_REASONS.get(state, ""))
        for number, state in states.items()
    }


def read_sge_qstat(text: str) -> dict[str, JobStatus]:
    """Rows of: id, priority, name, user, state, …. A state is a set of letters, such as hqw."""
    statuses = {}
    for row in map(str.split, text.splitlines()):
        if len(row) < 5 or not row[0].isdigit():
            continue
        state = row[4]
        if "E" in state:
            phase = Phase.EXITED  # it would stay in the queue for ever
        elif "d" in state:
            phase = Phase.ENDING
        else:
            phase = Phase.RUNNING if state.endswith(("r", "t")) else Phase.PENDING
        statuses[row[0]] = JobStatus(phase, f"state {state}")
    return statuses


class System(NamedTuple):
    """`name` is dask-jobqueue's. `listing` is followed by the user's name if it ends in an option."""

    name: str
    submit: str
    cancel: str
    listing: tuple[str, ...]
    read: Callable[[str], dict[str, JobStatus]]

    def list_jobs(self) -> dict[str, JobStatus] | None:
        """The user's jobs by id, or None if the queue does not answer."""
        user = [getpass.getuser()] if self.listing[-1] == "-u" else []
        try:
            return self.read(ask_queue([*self.listing, *user]))
        except OSError:
            return None


# By user and not by id, since squeue fails on a single id that it has forgotten.
_SQUEUE = ("--noheader", "--all", "--states=all", "--Format=JobID:|,State:|,TimeLeft:|,PreemptTime:|,Reason:|", "--me")
SYSTEMS = {
    "slurm": System("SLURM", "sbatch", "scancel", ("squeue", *_SQUEUE), read_squeue),
    "pbs": System("PBS", "qsub", "qdel", ("qstat",), read_pbs_qstat),
    "sge": System("SGE", "qsub", "qdel", ("qstat", "-u"), read_sge_qstat),
}


def ask_queue(arguments: Sequence[str]) -> str:
    """What a command of the queue prints. Raises OSError with its complaint."""
    # A user's defaults for these commands could hide our jobs, or ask a question.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SQUEUE_", "SCANCEL_", "SLURM_TIME_FORMAT"))
    }
    try:
        ended = subprocess.run(
            arguments,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=_ANSWER_SECONDS,
            start_new_session=True,  # out of the reach of Ctrl-C
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise OSError(f"{arguments[0]} gave no answer in {_ANSWER_SECONDS} s") from None
    if ended.returncode:
        raise OSError(" ".join((ended.stderr or ended.stdout).split()) or f"exit status {ended.returncode}")
    return ended.stdout
