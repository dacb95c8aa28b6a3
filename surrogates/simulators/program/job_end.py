"""Tell a program's own end from the end of the queue job that it runs in."""

import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager

from surrogates.simulators.program.process import Stopped

_SET_IN_A_JOB = ("SLURM_JOB_ID", "PBS_JOBID", "SGE_TASK_ID")
# Time for a signal that reached the program, perhaps on another node, to reach us too. Short runs wait less.
_LONGEST_WAIT_SECONDS = 0.5
_SHORTEST_WAIT_SECONDS = 0.05


@contextmanager
def unless_job_ends() -> Iterator[None]:
    """Raise Stopped if this process is in a job that was told to end meanwhile.

    A queue ends a job by signalling all its processes. A solver may then print what it has so far and claim success.
    Only the main thread could catch that signal here, and it may be Dask's; so an idle process serves as a witness.
    """
    if not any(name in os.environ for name in _SET_IN_A_JOB):
        yield
        return
    start = time.monotonic()
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as witness:
        yield
        half_the_run = (time.monotonic() - start) / 2
        time.sleep(min(max(half_the_run, _SHORTEST_WAIT_SECONDS), _LONGEST_WAIT_SECONDS))
    if witness.returncode != 0:
        raise Stopped
