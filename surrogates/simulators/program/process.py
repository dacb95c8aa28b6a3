"""Start a program so that it never outlives its time, its campaign or this process."""

import atexit
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from surrogates.simulators.program import process_tree

_lock = threading.Lock()
_running: dict[int, str] = {}
_stopped: set[str] = set()
_watchdogs: dict[int, "subprocess.Popen[bytes]"] = {}  # by our own pid, since a forked worker needs its own
_SET_IN_A_JOB = ("SLURM_JOB_ID", "PBS_JOBID", "SGE_TASK_ID")
# Time for a signal that reached the program, perhaps on another node, to reach us too. Short runs wait less.
_LONGEST_WAIT_SECONDS = 0.5
_SHORTEST_WAIT_SECONDS = 0.05


class Stopped(Exception):
    """The campaign or its job was interrupted, so this attempt says nothing about the run."""


def run_process(arguments: Sequence[str], campaign: str, timeout: float | None, **options: Any) -> int | None:
    """The exit status, or None after a time-out."""
    with _lock:
        if campaign in _stopped:
            raise Stopped
        _tell_watchdog("")
        process = subprocess.Popen(arguments, start_new_session=True, **options)
        _running[process.pid] = campaign
        _tell_watchdog(f"+{process.pid}\n")
    late = threading.Event()

    def time_out() -> None:
        late.set()
        process_tree.end_trees([process.pid])

    # Popen.wait(timeout) polls, which would add up to 50 ms to every run.
    timer = None if timeout is None else threading.Timer(timeout, time_out)
    try:
        if timer is not None:
            timer.start()
        status = process.wait()
    except BaseException:
        process_tree.end_trees([process.pid])
        raise
    finally:
        if timer is not None:
            timer.cancel()
            timer.join()
        with _lock:
            del _running[process.pid]
            _tell_watchdog(f"-{process.pid}\n")
    if campaign in _stopped:  # even with status 0: a code may catch the signal and print what it has so far
        raise Stopped
    return None if late.is_set() else status


def stop_campaign(campaign: str) -> None:
    """End the programs that this process runs for a campaign, and start no more."""
    with _lock:
        _stopped.add(campaign)
        leaders = [pid for pid, owner in _running.items() if owner == campaign]
    if leaders:
        process_tree.end_trees(leaders)


def run_if_killed(key: str, arguments: Sequence[str]) -> None:
    """Have a command run should this process die. It replaces the last one of that key; an empty one withdraws it."""
    with _lock:
        _tell_watchdog(f"{json.dumps({key: list(arguments)})}\n")


def _tell_watchdog(line: str) -> None:
    watchdog = _watchdogs.get(os.getpid())
    if watchdog is None or watchdog.poll() is not None:
        watchdog = subprocess.Popen(
            [sys.executable, "-P", process_tree.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        _watchdogs[os.getpid()] = watchdog
    if watchdog.stdin is not None:
        with suppress(OSError):
            watchdog.stdin.write(line.encode())


@atexit.register
def _dismiss_watchdog() -> None:
    with suppress(KeyError, subprocess.TimeoutExpired):
        _watchdogs.pop(os.getpid()).communicate(timeout=1)


def _after_fork() -> None:
    """A forked child must not hold the parent's pipe open, or the watchdog would miss the parent's death."""
    global _lock
    _lock = threading.Lock()
    _running.clear()
    for watchdog in _watchdogs.values():
        if watchdog.stdin is not None:
            watchdog.stdin.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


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
