"""One entry to runs in any format, also where inputs and outputs were saved in two files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice
from surrogates.files.datasets.reading import (
    DATASET_KINDS,
    ensemble_from_groups,
    numpy_arrays,
    run_groups,
    variables_in,
)
from surrogates.files.datasets.to_ensemble import ensemble_from_variables
from surrogates.files.ensemble import chosen_runs, with_fields
from surrogates.files.fields.field import Field
from surrogates.files.opening import Opened, opened
from surrogates.files.run_files import is_pattern, read_pattern
from surrogates.files.tables.arrays import table_from_arrays
from surrogates.files.tables.long import ensemble_from_table
from surrogates.files.tables.reading import table_in
from surrogates.files.tables.table import Table
from surrogates.inputs.columns import default_names, default_output_names, is_missing

if TYPE_CHECKING:
    import pandas as pd

_PRINTED_ALIKE = 1e-3  # one file may hold the same column with only four digits


def read_table(
    path: str | os.PathLike[str],
    outputs: str | os.PathLike[str] | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of runs, however it was saved.

    Parameters
    ----------
    path : path
        Delimited or aligned text, a workbook, Parquet, NetCDF, HDF5, MAT or a NumPy file; compressed or not.
    outputs : path, optional
        A second file with the outputs, matched by an id column that both have, or else by row.
    sheet : str, optional
        By default, the sheet with the most numbers.
    decimal : {".", ","}, optional
        Needed only where the file leaves it open, as with ``1,234`` alone.
    encoding : str, optional
        Such as ``"cp1251"``. By default it is told from the bytes.

    Returns
    -------
    DataFrame
        One row a run, with NaN for failed runs. A column that numbers the runs becomes the index, and
        ``attrs["notes"]`` says what was assumed. Columns without a header are x1, x2, … and y.

    Examples
    --------
    >>> import sobolith as sb
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     _ = path.write_text("Wing study\\na;y\\n0,5;1,0D+03\\n0,25;*****\\n")
    ...     sb.read_table(path)
          a       y
    0  0.50  1000.0
    1  0.25     NaN
    """
    import pandas as pd

    table = load_table(Path(path), sheet=sheet, decimal=decimal, encoding=encoding)
    if outputs is not None:
        table = _join_tables(table, load_table(Path(outputs), decimal=decimal, encoding=encoding))
    faults = [Diagnostic(f"{fault} The column was kept as text.", "kept-as-text") for fault in table.faults.values()]
    for text in table.warnings + faults:
        warnings.warn(text, stacklevel=2)
    frame = pd.DataFrame(table.columns)
    if table.ids:
        frame = frame.set_index(table.ids[0])
        if frame.index.dtype.kind == "f" and not frame.index.hasnans:
            frame.index = frame.index.astype(int)
    frame.attrs["notes"] = table.notes
    return frame


def read_ensemble(
    path: str | os.PathLike[str],
    outputs: str | os.PathLike[str] | None = None,
    *,
    input: str | Sequence[str] = (),
    output: str | Sequence[str] = (),
    run_column: str | None = None,
    step_column: str | Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[pd.DataFrame, Field | pd.Series | pd.DataFrame]:
    """Read runs as ``sobolith analyze`` does, into the x and y of `analyze`.

    Parameters
    ----------
    path : path
        A table with a row a run or a row a step; or NetCDF, HDF5, MAT or NumPy arrays.
    outputs : path, optional
        A second file with the outputs, or a pattern such as ``"case_{run}.vtu"`` for a file a run.
    input, output : str or list of str, optional
        Names, or patterns such as ``"x*"``. By default the output is the last field, or else the last column.
    run_column : str, optional
        The column or the dimension that tells the runs apart, if that is not found by itself.
    step_column : str or list of str, optional
        The column of a long table that holds the time or the place.
    sheet, decimal, encoding : str, optional
        As in `read_table`.

    Returns
    -------
    x : DataFrame
        The inputs, with one row a run. ``attrs["notes"]`` says what was taken for what.
    y : Field, Series or DataFrame
        A `Field` for a series or a field, which keeps its times or its mesh.

    Examples
    --------
    >>> import sobolith as sb
    >>> import pathlib, tempfile
    >>> rows = [f"{run},{run**2},{time},{run * time}" for run in (1, 2, 3) for time in (0, 0.5, 2)]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     _ = path.write_text("\\n".join(["run,load,time,sag", *rows]))
    ...     x, y = sb.read_ensemble(path)
    >>> list(x.columns), y.columns
    (['load'], ['sag[0]', 'sag[0.5]', 'sag[2]'])
    """
    choice = Choice(_words(input), _words(output), run_column, _words(step_column), sheet, decimal, encoding)
    table = load_ensemble(Path(path), None if outputs is None else Path(outputs), choice)
    x, y = chosen_runs(table, choice.inputs)
    x.attrs["notes"] = table.notes
    for text in table.warnings:
        warnings.warn(text, stacklevel=2)
    return x, y


def _words(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def load_ensemble(path: Path, outputs: Path | None, choice: Choice) -> Table:
    """The runs in one file; or the inputs in one, and the outputs in a second file or in a file for each run."""
    if is_pattern(path):
        raise ValueError(f"Give the table of the runs' inputs first, and then the pattern {path}.")
    if outputs is None:
        return _ensemble_in(path, choice)
    design = _design_in(path, choice)
    choice = replace(choice, sheet=None)
    if is_pattern(outputs):
        field = read_pattern(outputs, design, path.parent, replace(choice, inputs=list(design.columns)))
        return with_fields(design, [field], [])
    return _join_tables(design, _ensemble_in(outputs, choice, count=len(design)))


def load_table(
    path: Path, *, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Table:
    """The rows as they are. Of named arrays, every value of a field is a column."""
    choice = Choice(sheet=sheet, decimal=decimal, encoding=encoding)
    with opened(path) as file:
        table = _plain_table(file, path, choice)
        if table is not None:
            return table
        table = _of_arrays(file, path, choice)
    if table.field is not None:
        del table.columns[table.output_words[0]]
        table.columns |= dict(zip(table.field.columns, table.field.values.T, strict=True))
    return replace(table, output_words=(), marked=(), field=None)


def _design_in(path: Path, choice: Choice) -> Table:
    with opened(path) as file:
        table = _plain_table(file, path, choice)
        if table is None:
            table = _of_arrays(file, path, replace(choice, outputs=()), only_inputs=True)
    _name_by_position(table, default_names)
    return table


def _ensemble_in(path: Path, choice: Choice, count: int | None = None) -> Table:
    """`count` is the number of runs in the file of inputs, if this one holds the outputs."""
    with opened(path) as file:
        table = _plain_table(file, path, choice)
        if table is None:
            return _of_arrays(file, path, choice, count)
    if len(table) == count:
        return replace(table, output_words=choice.outputs)
    return ensemble_from_table(table, choice, has_inputs=count is None)


def _plain_table(file: Opened, path: Path, choice: Choice) -> Table | None:
    """None for named arrays that are not simply the columns of a table."""
    if file.kind == "numpy":
        arrays = numpy_arrays(file.stream, path)
        file.stream.seek(0)
        is_table = len({array.shape[:1] for array in arrays.values()}) == 1
        is_table &= all(array.ndim in (1, 2) for array in arrays.values())
        return table_from_arrays(arrays, path.name) if is_table else None
    if Path(file.name).suffix.lower() in (".vtu", ".vtk", ".xdmf", ".msh"):
        raise ValueError(f"{path} is one mesh. Give the table of inputs, then a pattern such as 'case_{{run}}.vtu'.")
    return None if file.kind in DATASET_KINDS else table_in(file, path, choice)


def _of_arrays(
    file: Opened, path: Path, choice: Choice, count: int | None = None, *, only_inputs: bool = False
) -> Table:
    with variables_in(file, path) as variables:
        groups = run_groups(variables)
        if groups:
            return ensemble_from_groups(groups, path.name, choice)
        return ensemble_from_variables(variables, path.name, choice, count, only_inputs=only_inputs)


def _join_tables(inputs: Table, outputs: Table) -> Table:
    """One table, matched by an id column that both have or else by row. The outputs' columns are `marked`."""
    _name_by_position(inputs, default_names)
    _name_by_position(outputs, default_output_names)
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


def _name_by_position(table: Table, names: Callable[[int], list[str]]) -> None:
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
