"""One run of an external program, in a folder of its own."""

import errno
import itertools
import json
import os
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from surrogates.simulators.program.placeholders import fill
from surrogates.simulators.program.process import run_process, unless_job_ends
from surrogates.simulators.program.readers import STDERR, STDOUT, Reader, last_line, read_outputs
from surrogates.simulators.record.outcome import Outcome, Point

_SUMMARY = "command.json"
OWN_FILES = (STDOUT, STDERR, "inputs.json", _SUMMARY)
_LEAST_FREE_BYTES = 65_536  # with less, the disk may have been full while the code wrote
_FULL = (errno.ENOSPC, errno.EDQUOT)


@dataclass(frozen=True)
class Command:
    """All that a worker needs. `templates` holds each deck's text and file mode, by its name in the run's folder.

    `constants` are further placeholders. `stamp` stands for the store and the simulator: a finished run that bears it
    is taken from its folder and not made again.
    """

    arguments: tuple[str, ...]
    readers: tuple[Reader, ...]
    home: Path
    folders: Path
    templates: dict[str, tuple[str, int]] = field(default_factory=dict)
    copies: tuple[str, ...] = ()
    stdin: str | None = None
    environment: dict[str, str] = field(default_factory=dict)
    timeout: float | None = None
    constants: dict[str, int] = field(default_factory=dict)
    campaign: str = ""
    stamp: str = ""

    def __call__(self, number: int, point: Point) -> Outcome:
        """A fault of the run is its outcome. A fault of the machine, such as a full disk, is raised."""
        earlier = self.finished_earlier(number)
        if earlier is not None:
            return earlier
        folder = self._new_folder(number)
        built_in = {"study": str(self.home), "folder": str(folder), "run": number, "python": sys.executable}
        values = built_in | self.constants | point
        self._prepare(folder, point, values)
        arguments = [fill(argument, values) for argument in self.arguments]
        with unless_job_ends():
            start = time.monotonic()
            reason = self._execute(arguments, folder, values)
            seconds = time.monotonic() - start
        # On a full disk a code fails, or worse, succeeds with its last number cut short. Neither may be recorded.
        summary = {"arguments": arguments, "seconds": seconds, "failure": reason, "stamp": self.stamp}
        if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES or any(os.strerror(code) in reason for code in _FULL):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder))
        (folder / _SUMMARY).write_text(json.dumps(summary))
        return Outcome({}, reason, False, seconds, folder.name) if reason else self._read(folder, seconds)

    def _read(self, folder: Path, seconds: float) -> Outcome:
        outputs, faults = read_outputs(self.readers, folder)
        return Outcome(outputs, next(iter(faults.values()), ""), True, seconds, folder.name)

    def finished_earlier(self, number: int) -> Outcome | None:
        """The outcome of an attempt that succeeded, but whose worker or coordinator died before it was recorded."""
        for name in self.folders_of(number) if self.stamp else []:
            with suppress(OSError, ValueError, LookupError):
                summary = json.loads((self.folders / name / _SUMMARY).read_bytes())
                if summary["stamp"] == self.stamp and not summary["failure"]:
                    outcome = self._read(self.folders / name, summary["seconds"])
                    if not outcome.reason:
                        return outcome
        return None

    def folders_of(self, number: int) -> list[str]:
        """The names of the folders of a run's attempts so far."""
        return list(itertools.takewhile(lambda name: (self.folders / name).exists(), _folder_names(number)))

    def _new_folder(self, number: int) -> Path:
        """Each attempt starts clean, so it never reads an earlier one's outputs or overwrites its logs."""
        self.folders.mkdir(exist_ok=True)
        for name in _folder_names(number):
            with suppress(FileExistsError):
                (self.folders / name).mkdir()
                break
        return self.folders / name

    def _prepare(self, folder: Path, point: Point, values: dict[str, Any]) -> None:
        for name in self.copies:
            source = self.home / name
            if source.is_dir():
                shutil.copytree(source, folder / source.name)
            else:
                shutil.copy(source, folder)
        for name, (text, mode) in self.templates.items():
            deck = folder / name
            deck.parent.mkdir(parents=True, exist_ok=True)
            deck.unlink(missing_ok=True)
            deck.write_bytes(fill(text, values).encode(errors="surrogateescape"))
            deck.chmod(mode)
        (folder / "inputs.json").write_text(json.dumps(point))

    def _execute(self, arguments: list[str], folder: Path, values: dict[str, Any]) -> str:
        """Why the program failed, or nothing."""
        added = {key: fill(text, values) for key, text in self.environment.items()}
        environment = os.environ | {"PWD": str(folder)} | added
        with ExitStack() as files:
            streams = {
                "stdin": files.enter_context(open(folder / self.stdin if self.stdin else os.devnull, "rb")),
                "stdout": files.enter_context(open(folder / STDOUT, "wb")),
                "stderr": files.enter_context(open(folder / STDERR, "wb")),
            }
            try:
                status = run_process(arguments, self.campaign, self.timeout, cwd=folder, env=environment, **streams)
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.EACCES, errno.ENOEXEC, errno.ENOTDIR):
                    raise
                return f"{arguments[0]} cannot be started: {error.strerror}"
        if status is None:
            return f"timed out after {self.timeout:g} s"
        if status == 0:
            return ""
        if -status in (signal.SIGTERM, signal.SIGINT, 9, 1):
            time.sleep(1)  # a shutdown or a job's end takes us too, and then this must not count as the run's failure
        said = _last_message(folder)
        ending = f"exit status {status}" if status > 0 else f"ended by signal {-status} ({signal.strsignal(-status)})"
        return f"{ending}: {said}" if said else ending


def _folder_names(number: int) -> Iterator[str]:
    yield f"{number:04d}"
    for attempt in itertools.count(2):
        yield f"{number:04d}-{attempt}"


def _last_message(folder: Path) -> str:
    for name in (STDERR, STDOUT):
        with suppress(ValueError, OSError):
            if line := last_line(folder / name):
                return "".join(char if char.isprintable() else " " for char in line[:300])
    return ""
