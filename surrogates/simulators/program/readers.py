"""Read a run's outputs from what it printed or wrote."""

import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from surrogates.compute.arguments import listed, suggestion
from surrogates.files.choice import Choice
from surrogates.files.limits import MOST_BYTES
from surrogates.files.one_run import read_run
from surrogates.files.reading import load_table
from surrogates.files.tables.cells import read_number
from surrogates.files.tables.decoding import decode
from surrogates.simulators.record.store import Outputs

STDOUT = "stdout.log"
STDERR = "stderr.log"
TAKE: dict[str, Callable[[list[float]], Any]] = {
    "last": lambda values: values[-1],
    "first": lambda values: values[0],
    "max": max,
    "min": min,
    "mean": fmean,
    "sum": math.fsum,
    "all": list,
}
_MOST_STORED = 10_000  # values of a field. A larger one stays in its file, and the store keeps only its mean.
_NO_VALUE = re.compile(r"[-+]?nan(\(\w*\))?|\*{3,}|-?1\.#\w+", re.IGNORECASE)


@dataclass(frozen=True)
class Reader:
    """Where one output is. With nothing to say where, it is number `place[0]` of `place[1]` on the last line."""

    name: str
    file: str = STDOUT
    pattern: str | None = None
    column: str | int | None = None
    key: str | None = None
    take: str | None = None
    place: tuple[int, int] = (0, 1)
    field: str | None = None
    step: str | None = None

    @property
    def is_whole_field(self) -> bool:
        return self.field is not None and self.take in (None, "all")

    @property
    def choice(self) -> Choice:
        return Choice(outputs=[str(self.field or self.column)], steps=[self.step] if self.step else ())

    def read(self, folder: Path) -> float | list[float]:
        path = folder / self.file
        if not path.is_file():
            raise ValueError(f"there is no file {self.file}")
        take = self.take or "last"
        if self.field is not None:
            field = read_run(path, self.choice).field.values
            values = field[np.isfinite(field)].tolist()  # the rest are masked cells
            if self.is_whole_field:
                take = "all" if 1 < len(values) <= _MOST_STORED else "mean"
        elif self.column is not None:
            values = _column(path, self.column)
        elif self.key is not None:
            found = _json_value(path, self.key)
            take = self.take or ("all" if isinstance(found, list) else "last")
            values = [_number(str(value)) for value in (found if isinstance(found, list) else [found])]
        elif self.pattern is not None:
            matches = re.finditer(self.pattern, _text(path, tail=take == "last"), re.MULTILINE)
            values = [_number(match[match.re.groups] or "") for match in matches]
        else:
            values = _numbers_in(_text(path)) if self.take else [self._on_last_line(path)]
        if not values:
            raise ValueError(
                f"nothing in {self.file} matches {self.pattern}" if self.pattern else f"{self.file} has no values"
            )
        used = [TAKE[take](values)] if take in ("first", "last") else values
        if not all(map(math.isfinite, used)):
            raise ValueError("its value is NaN or infinite")
        return TAKE[take](values)

    def _on_last_line(self, path: Path) -> float:
        line = last_line(path)
        numbers = _numbers_in(line)
        position, count = self.place
        if not line:
            raise ValueError("nothing was printed" if self.file == STDOUT else f"{self.file} is empty")
        if len(numbers) != count:
            raise ValueError(
                f"the last line of {self.file}, {line[:80]!r}, holds {len(numbers)} numbers and not {count}"
            )
        return numbers[position]


def read_outputs(readers: Sequence[Reader], folder: Path) -> tuple[Outputs, dict[str, str]]:
    """The outputs that can be read, and why each of the others cannot."""
    outputs = {}
    faults = {}
    for reader in readers:
        try:
            outputs[reader.name] = reader.read(folder)
        except (ValueError, OverflowError, OSError) as error:
            faults[reader.name] = f"{reader.name} cannot be read: {str(error).rstrip('.')}"
    return outputs, faults


def last_line(path: Path) -> str:
    return _text(path, tail=True).rstrip().rpartition("\n")[2].strip()


def _text(path: Path, *, tail: bool = False) -> str:
    size = path.stat().st_size
    if size > MOST_BYTES and not tail:
        raise ValueError(f"{path.name} holds over {MOST_BYTES / 1e6:g} MB")
    with path.open("rb") as file:
        file.seek(max(0, size - MOST_BYTES) // 2 * 2)
        return decode(file.read(), path.name)[0]


def _number(word: str) -> float:
    word = word.strip()
    if _NO_VALUE.fullmatch(word):
        return math.nan
    if word in ("True", "False"):
        return float(word == "True")
    if "," in word:
        raise ValueError(f"the comma in {word[:40]!r} is ambiguous; make the code write decimal points")
    value = read_number(word)
    if value is None:
        raise ValueError(f"{word[:40]!r} is not a number")
    return value


def _numbers_in(text: str) -> list[float]:
    """Digits within a word, as in y1 or float64, are no number. Fortran runs negative numbers together."""
    words = re.split(r"[\s,;=:|\[\](){}]+|(?<=[EeDd][-+]\d\d)(?=-)", text)
    values = (math.nan if _NO_VALUE.fullmatch(word) else read_number(word) for word in words)
    return [value for value in values if value is not None]


def _column(path: Path, column: str | int) -> list[float]:
    table = load_table(path)
    names = list(table.columns)
    name = names[column - 1] if isinstance(column, int) and column <= len(names) else str(column)
    if name not in names:
        raise ValueError(f"{path.name} has no column {column!r}, only {listed(names)}.{suggestion(name, names)}")
    if name in table.faults or table.is_text(name):
        raise ValueError(table.faults.get(name, f"the column {name!r} of {path.name} holds text"))
    return list(table.columns[name].tolist())


def _json_value(path: Path, key: str) -> Any:
    """The value under a path such as results.stress.0, in a file of JSON or on the last line of a log."""
    faults = []
    for text in (_text(path), last_line(path)):
        try:
            value = json.loads(text)
            break
        except (ValueError, RecursionError) as error:
            faults.append(error)
    else:
        raise ValueError(f"neither {path.name} nor its last line is JSON ({faults[0]})")
    parts = [key] if isinstance(value, dict) and key in value else key.split(".")
    for part in parts:
        try:
            value = value[int(part)] if isinstance(value, list) else value[part]
        except (LookupError, TypeError, ValueError):
            hint = suggestion(part, value) if isinstance(value, dict) else ""
            raise ValueError(f"{path.name} has no key {key!r}.{hint}") from None
    if value is None:
        raise ValueError(f"{key} is null in {path.name}")
    return value
