"""Join inputs and outputs that were saved in two files."""

from collections.abc import Callable

import numpy as np

from surrogates.diagnostics import Diagnostic
from surrogates.files.tables.table import Table
from surrogates.inputs.columns import default_names, default_output_names, is_missing

_PRINTED_ALIKE = 1e-3  # one file may hold the same column with only four digits


def join_tables(inputs: Table, outputs: Table) -> Table:
    """One table, matched by an id column that both have or else by row. The outputs' columns are `marked`."""
    name_by_position(inputs, default_names)
    name_by_position(outputs, default_output_names)
    key = next((name for name in inputs.ids if name in outputs.ids), None)
    rows = _rows_by_position(inputs, outputs) if key is None else _rows_by_id(inputs, outputs, key)
    columns = dict(inputs.columns)
    for name, column in outputs.columns.items():
        matched = np.append(column, [np.nan])[rows]
        if name not in columns:
            columns[name] = matched
        elif column.dtype.kind == columns[name].dtype.kind == "f":
            differs = np.flatnonzero(np.abs(matched - columns[name]) > _PRINTED_ALIKE * np.nanmax(np.abs(column)))
            if len(differs):
                raise ValueError(
                    f"Both files have a column {name!r}, and they disagree in run {differs[0] + 1}. "
                    "Put the runs in one order, or rename one of the columns."
                )
    text = f"The runs of {inputs.source} and {outputs.source} were matched by {key or 'row'}."
    return Table(
        f"{inputs.source} with {outputs.source}",
        columns,
        inputs.has_header,
        inputs.ids + [name for name in outputs.ids if name not in inputs.ids],
        inputs.faults | outputs.faults,
        [*inputs.notes, *outputs.notes, Diagnostic(text, "matched-files")],
        inputs.warnings + outputs.warnings,
        outputs.output_words,
        marked=[name for name in columns if name not in inputs.columns],
        field=None if outputs.field is None else outputs.field.in_order(rows),
    )


def name_by_position(table: Table, names: Callable[[int], list[str]]) -> None:
    """A file without a header that holds only inputs, or only outputs."""
    if not table.has_header:
        plain = [name for name in table.columns if name not in table.ids]
        table.rename(dict(zip(plain, names(len(plain)), strict=True)))


def _rows_by_position(inputs: Table, outputs: Table) -> list[int]:
    if len(inputs) != len(outputs):
        raise ValueError(
            f"{inputs.source} has {len(inputs)} runs but {outputs.source} has {len(outputs)}. "
            "Write NA for a failed run, or give both files a column called run."
        )
    for table in (inputs, outputs):
        for name in table.ids:
            if table.columns[name].dtype.kind == "f" and (np.diff(table.columns[name]) < 0).any():
                raise ValueError(
                    f"The runs of {table.source} are not in the order of {name!r}, and the other file has no such "
                    "column to match them by. Sort them, or add it."
                )
    return list(range(len(inputs)))


def _rows_by_id(inputs: Table, outputs: Table, key: str) -> list[int]:
    """A run without outputs points past the last row, where a NaN is put."""
    wanted = inputs.columns[key].tolist()
    given = outputs.columns[key].tolist()
    for table, ids in ((inputs, wanted), (outputs, given)):
        if len(set(ids)) < len(ids):
            raise ValueError(f"{table.source} repeats a value of {key!r}, so the files cannot be matched by it.")
    unknown = {label for label in given if not is_missing(label)} - set(wanted)
    if unknown:
        raise ValueError(f"{outputs.source} has {key} {min(unknown, key=str)}, which {inputs.source} has not.")
    position = {label: row for row, label in enumerate(given)}
    return [position.get(label, len(given)) for label in wanted]
