"""The columns of a file before their roles are known, with all that was learnt in reading it."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.files.fields.field import Field
from surrogates.inputs.columns import default_names
from surrogates.runs.export import unguard

_ID_NAME = re.compile(
    r"%?((eval(uation)?|run|case|job|sample|sim(ulation)?|trial|row|realization|experiment)"
    r"[ _.-]?(id|no|nr|num|number|#)?"
    r"|id|index|idx|no|nr|#|unnamed: ?\d+|__index_level_\d+__)\.?",
    re.IGNORECASE,
)


@dataclass
class Table:
    """Columns by name: floats with NaN for failed runs, or text.

    `faults` holds a message for each column of numbers with a cell that cannot be read. It is an error only for
    those who use that column. `ids` are the columns that number the runs.

    `output_words` choose the outputs among the columns, and `marked` are those that cannot be inputs. If the output is
    a series or a `field`, one column holds its mean in each run, so that the columns get their roles as in any table.
    """

    source: str
    columns: dict[str, Array]
    has_header: bool = True
    ids: list[str] = dataclasses.field(default_factory=list)
    faults: dict[str, str] = dataclasses.field(default_factory=dict)
    notes: list[Diagnostic] = dataclasses.field(default_factory=list)
    warnings: list[Diagnostic] = dataclasses.field(default_factory=list)
    output_words: Sequence[str] = ()
    marked: Sequence[str] = ()
    field: Field | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def is_text(self, name: str) -> bool:
        return self.columns[name].dtype.kind != "f" and name not in self.faults

    def rename(self, names: dict[str, str]) -> None:
        self.columns = {names.get(name, name): column for name, column in self.columns.items()}
        self.faults = {names.get(name, name): fault for name, fault in self.faults.items()}
        self.ids = [names.get(name, name) for name in self.ids]


def named_table(source: str, names: list[str] | None, columns: list[Array]) -> Table:
    """Give every column a name of its own, and find those that number the runs."""
    if not columns or not len(columns[0]):
        raise ValueError(f"{source} holds no rows of numbers. It needs one row a run and one column a quantity.")
    if names is None:
        ids = ["id"] if len(columns) > 2 and _counts_rows(columns[0]) else []
        names = [*ids, *default_names(len(columns) - 1 - len(ids)), "y"]
        return Table(source, dict(zip(names, columns, strict=True)), has_header=False, ids=ids)
    unnamed_index = not names[0] and len(names) > 1 and _is_distinct_and_whole(columns[0])
    names = [" ".join(unguard(name).split()) or f"column {j + 1}" for j, name in enumerate(names)]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{source} has {count} columns called {name!r}. Give each its own name.")
    ids = [
        name
        for j, (name, column) in enumerate(zip(names, columns, strict=True))
        if (_ID_NAME.fullmatch(name.strip("[]")) and _is_distinct_and_whole(column))
        or name == "[step]"  # NetLogo adds it to every table
        or (j == 0 and (unnamed_index or (len(names) > 2 and _counts_rows(column))))
    ]
    return Table(source, dict(zip(names, columns, strict=True)), True, ids)


def _counts_rows(column: Array) -> bool:
    if column.dtype.kind != "f" or len(column) < 4:
        return False
    offsets = (column - np.arange(len(column)))[np.isfinite(column)]
    return set(offsets.tolist()) in ({0}, {1})


def _is_distinct_and_whole(column: Array) -> bool:
    """Campaigns pasted together may repeat an id, but not as often as an input repeats its levels."""
    if column.dtype.kind == "f":
        column = column[np.isfinite(column)]
        if (column != column.round()).any():
            return False
    return len(set(column.tolist())) > len(column) / 4
