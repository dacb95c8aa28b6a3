"""One run of an external program, in a folder of its own.

Values go into its arguments and decks as {name}, or {name:12.5e} for a fixed-width field.
"""

import errno
import itertools
import json
import os
import re
import shutil
import signal
import sys
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from surrogates.compute.arguments import listed, suggestion
from surrogates.simulators.program.process import run_process, unless_job_ends
from surrogates.simulators.program.readers import STDERR, STDOUT, Reader, last_line, read_outputs
from surrogates.simulators.record.store import Outcome, Point

_SUMMARY = "command.json"
OWN_FILES = (STDOUT, STDERR, "inputs.json", _SUMMARY)
_LEAST_FREE_BYTES = 65_536  # with less, the disk may have been full while the code wrote
_FULL = (errno.ENOSPC, errno.EDQUOT)
BUILT_IN = ("study", "folder", "run", "python")
# Decks have braces of their own, so only a known name is replaced; ${NAME} is a script's business.
_FIELD = re.compile(r"\{\{(?P<escaped>[^{}\n]+)\}\}|(?<!\$)\{(?P<name>[^{}:\n]+)(?::(?P<style>[-+ <>^#\w.]{1,12}))?\}")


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


def fill(text: str, values: Mapping[str, Any]) -> str:
    """Without a format, a float is written with all the digits that it takes to read it back exactly."""

    def replace(field: re.Match[str]) -> str:
        if field["escaped"]:
            is_name = field["escaped"].isidentifier() or field["escaped"] in values
            return f"{{{field['escaped']}}}" if is_name else field[0]
        if field["name"] not in values:
            return field[0]
        try:
            return format(values[field["name"]], field["style"] or "")
        except ValueError:
            raise ValueError(
                f"{field[0]} has a format that does not suit its value. Try {{{field['name']}}}."
            ) from None

    return _FIELD.sub(replace, text)


def fill_ahead(text: str, values: Mapping[str, Any]) -> str:
    """Fill in some names, and leave the rest, with all escapes, to a later `fill`."""
    return _FIELD.sub(lambda field: field[0] if field["escaped"] else fill(field[0], values), text)


def names_in(text: str) -> list[str]:
    return [field["name"] for field in _FIELD.finditer(text) if field["name"]]


def check_names(text: str, where: str, inputs: Collection[str], unused: Collection[str] | None = None) -> None:
    """Refuse any unknown {word}; with `unused`, only one that is nearly the name of such an input."""
    for name in names_in(text):
        if name in inputs or name in BUILT_IN or not name.strip().isidentifier():
            continue
        hint = suggestion(name.strip(), [*inputs, *BUILT_IN] if unused is None else unused)
        if hint or unused is None:
            raise ValueError(
                f"{where} has {{{name}}}, which is none of {listed([*inputs, *BUILT_IN])}.{hint} "
                f"For the braces themselves, write {{{{{name}}}}}."
            )
