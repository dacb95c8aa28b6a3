"""A file for each run, named by a pattern such as case_{run}.vtu."""

import re
from dataclasses import replace
from pathlib import Path

from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice
from surrogates.files.fields.field import Field
from surrogates.files.fields.stacking import stack_runs
from surrogates.files.limits import Refused
from surrogates.files.one_run import read_run
from surrogates.files.tables.long import cell_text
from surrogates.files.tables.table import Table
from surrogates.runs.patterns import find_name

_PLACEHOLDER = re.compile(r"\{([^{}:]+)(?::0?(\d)d?)?\}")
_MOST_DIGITS = 8  # a judgement: the widest padding of a run number in a file name


def is_pattern(path: Path) -> bool:
    return _PLACEHOLDER.search(str(path)) is not None and not path.exists()


def read_pattern(pattern: Path, design: Table, folder: Path, choice: Choice) -> Field:
    """The runs of `design`, whose file is in `folder`. {run} stands for a run's id, and {name} for any column."""
    words = [match[1] for match in _PLACEHOLDER.finditer(str(pattern))]
    columns = {word: _column(word, design, choice) for word in words}
    attempts = []
    for first in (1, 0) if None in columns.values() else (1,):
        numbers = [str(first + k) for k in range(len(design))]
        texts = {word: numbers if name is None else _texts(design, name) for word, name in columns.items()}
        attempts.append((_paths(pattern, texts, folder), texts[words[0]]))
    found = [sum(map(Path.is_file, paths)) for paths, _ in attempts]
    paths, labels = attempts[found.index(max(found))]
    if not max(found):
        raise ValueError(f"No file matches {pattern}. The first run's would be {paths[0]}.")
    if found.count(max(found)) > 1:
        raise ValueError(f"The files {pattern} may count from 0 or from 1. Give {design.source} a column called run.")
    if len(set(paths)) < len(paths):
        raise ValueError(f"{pattern} names one file for several runs of {design.source}. Give each run its own id.")
    # A file that is missing or cannot be read is a failed run.
    field = stack_runs(labels, lambda k, names: read_run(paths[k], replace(choice, outputs=names)), choice.outputs)
    by_row = f"the row, counted from {labels[0]}"
    source = listed([f"the column {name}" if name else by_row for name in columns.values()])
    text = f"{field.domain.name} was read from {paths[0]} to {paths[-1]}, matched to the runs by {source}."
    field.notes.insert(0, Diagnostic(text, "matched-files"))
    design.ids += [name for word, name in columns.items() if word == "run" and name and name not in design.ids]
    return field


def _column(word: str, design: Table, choice: Choice) -> str | None:
    """None stands for the number of the row."""
    wanted = choice.run if word == "run" and choice.run else word
    name = find_name(wanted, design.columns)
    if name is None and wanted != "run":
        raise ValueError(f"{design.source} has no column {wanted!r}. Its columns are: {listed(design.columns)}.")
    return name or next(iter(design.ids), None)


def _texts(design: Table, name: str) -> list[str]:
    texts = [cell_text(value) for value in design.columns[name].tolist()]
    for text in texts:
        if re.search(r"[/\\:\0]", text) or text == "..":
            raise Refused(
                f"The {name} {text!r} in {design.source} leads to another folder. Put folders in the pattern."
            )
    return texts


def _paths(pattern: Path, texts: dict[str, list[str]], folder: Path) -> list[Path]:
    """From the working folder or the design's, and with as many leading zeros as the files have."""
    count = len(next(iter(texts.values())))

    def filled(row: int, digits: int) -> str:
        def text(match: re.Match[str]) -> str:
            value = texts[match[1]][row]
            return value.zfill(int(match[2] or digits)) if value.isdigit() else value

        return _PLACEHOLDER.sub(text, str(pattern))

    best: list[Path] = []
    most = -1
    for base in dict.fromkeys([Path(), folder]):
        for digits in range(1, _MOST_DIGITS + 1):
            paths = [base / filled(row, digits) for row in range(count)]
            found = sum(map(Path.is_file, paths))
            if found == count:
                return paths
            if found > most:
                best = paths
                most = found
    return best
