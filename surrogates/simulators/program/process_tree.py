"""End a program with all that it started.

Run as a script, this is the watchdog: it reads "+pid" and "-pid" lines, and when its parent dies and the pipe closes,
it ends the programs that were still running. Lines of JSON name commands to run then, such as cancelling jobs.
It must import nothing from the package, so as to start at once.
"""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Collection
from contextlib import suppress

GRACE_SECONDS = 3.0  # for a launcher to clean up; a queue allows little more when it ends a job


def end_trees(leaders: Collection[int]) -> None:
    """Ask first, so that launchers such as mpirun can clean up, and then insist."""
    import psutil

    def is_alive(process: psutil.Process) -> bool:
        with suppress(psutil.Error):
            return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
        return False

    members: set[psutil.Process] = set()
    for insist in (False, True):
        # Parentage finds a child that left the session, and the session finds one whose parent is gone.
        for pid in psutil.pids() if os.name == "posix" else leaders:
            with suppress(psutil.Error, OSError):
                if os.name != "posix" or os.getsid(pid) in leaders:
                    members.add(psutil.Process(pid))
        for process in list(members):
            with suppress(psutil.Error):
                members.update(process.children(recursive=True))
        # Parents first, or a script would go on to its next step when its child dies.
        for process in sorted(members, key=lambda process: (process.pid not in leaders, process.pid)):
            with suppress(psutil.Error):
                end = process.kill if insist else process.terminate
                end()
        deadline = time.monotonic() + GRACE_SECONDS
        while any(map(is_alive, members)) and time.monotonic() < deadline:
            time.sleep(0.01)


def _watch() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    running: set[int] = set()
    commands: dict[str, list[str]] = {}
    for line in sys.stdin:
        if line.startswith("+"):
            running.add(int(line[1:]))
        elif line.startswith("-"):
            running.discard(int(line[1:]))
        else:
            commands |= json.loads(line)
    if running:
        end_trees(running)
    for arguments in filter(None, commands.values()):
        subprocess.run(arguments, check=False)


if __name__ == "__main__":
    _watch()
