"""The output of one run, from a file of its own."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice, direction_of, last_of, names_runs, names_steps, names_time, required
from surrogates.files.datasets.reading import DATASET_KINDS, field_of_one_run, variables_in
from surrogates.files.datasets.variable import tidied
from surrogates.files.fields.domain import POINT, Coordinate, Domain
from surrogates.files.fields.field import Field, merge_fields
from surrogates.files.fields.mesh import Mesh
from surrogates.files.fields.series import rising_steps
from surrogates.files.fields.stacking import RunOutput
from surrogates.files.meshes import field_on_mesh, is_mesh
from surrogates.files.opening import opened
from surrogates.files.tables.long import step_values
from surrogates.files.tables.reading import table_in
from surrogates.files.tables.table import Table

_UNFINISHED_LINE = re.compile(rb"[\s -~]*[ -~]")


def read_run(path: Path, choice: Choice) -> RunOutput:
    """From a mesh, a file of named arrays, or a table."""
    if not path.is_file():
        raise ValueError(f"There is no file {path}.")
    with opened(path) as file:
        size = file.stream.seek(0, io.SEEK_END)
        if not size:
            raise ValueError(f"{path} is empty.")
        file.stream.seek(max(size - 32, 0))
        ends_midline = file.kind == "text" and _UNFINISHED_LINE.fullmatch(file.stream.read()) is not None
        file.stream.seek(0)
        if is_mesh(file):
            return RunOutput(field_on_mesh(file, path, choice.outputs), ends_midline)
        if file.kind in DATASET_KINDS:
            with variables_in(file, path) as variables:
                tidy = tidied(variables)
                if file.kind == "numpy" and len(tidy) == 1 and len(choice.outputs) == 1:  # its array has no name
                    tidy = [replace(tidy[0], name=choice.outputs[0])]
                return RunOutput(field_of_one_run(tidy, choice.outputs, str(path)))
        return RunOutput(_field_of_table(table_in(file, path, choice), str(path), choice), ends_midline)


def _field_of_table(table: Table, source: str, choice: Choice) -> Field:
    """One row holds single values. More are a series, or the values at scattered points."""
    numeric = [name for name in table.columns if not table.is_text(name)]
    names = required(choice.outputs, numeric, source, "column")
    domain, axes = _domain(table, source, choice.steps, names)
    others = [name for name in numeric if name not in axes and not names_runs(name)]
    notes: list[Diagnostic] = []
    if not names and len(table) == 1:
        names = [name for name in others if name not in choice.inputs and not names_steps(name)]
    if not names:
        names, notes = last_of(others, source)
    for name in {*names, *axes} & set(table.faults):
        raise ValueError(table.faults[name])
    rows = np.arange(len(table))
    if len(axes) == 1:
        steps = domain.coordinates[axes[0]].values
        if steps.dtype.kind != "U":  # labels stay as they are
            rows = rising_steps(steps, steps.dtype)[1]
        coordinate = Coordinate((axes[0],), steps[rows])
        domain = replace(domain, sizes={axes[0]: len(rows)}, coordinates={axes[0]: coordinate})
    field = merge_fields([Field(table.columns[name][None, rows], replace(domain, name=name)) for name in names])
    return replace(field, notes=notes)


def _domain(table: Table, source: str, words: Sequence[str], outputs: list[str]) -> tuple[Domain, list[str]]:
    """Where the rows lie, and the columns that say so."""
    if len(table) == 1:
        return Domain("", {}), []
    # Unless the outputs are named, the last column that is no time is one.
    outputs = outputs or [name for name in table.columns if not names_steps(name)][-1:]
    free = [name for name in table.columns if name not in outputs]
    axes = required(words, table.columns, source, "column") or _axes(table, free)
    if len(axes) > 1:
        points = np.column_stack([table.columns[name] for name in axes]).astype(float)
        return Domain("", {POINT: len(table)}, mesh=Mesh(points)), axes
    if not axes:
        return Domain("", {"row": len(table)}), []
    coordinate = Coordinate((axes[0],), step_values(table.columns[axes[0]]))
    return Domain("", {axes[0]: len(table)}, {axes[0]: coordinate}), axes


def _axes(table: Table, free: list[str]) -> list[str]:
    """A time by its name; else x, y and z; else a first column that rises or falls."""
    steps = [name for name in free if names_steps(name) and len(set(table.columns[name].tolist())) > len(table) / 2]
    if steps:
        return [max(steps, key=names_time)]
    numeric = [name for name in free if table.columns[name].dtype.kind == "f"]
    places = [name for name in numeric if direction_of(name) is not None and np.ptp(table.columns[name]) != 0]
    if places:
        return places
    return [name for name in free[:1] if name in numeric and Coordinate((name,), table.columns[name]).is_monotonic]
