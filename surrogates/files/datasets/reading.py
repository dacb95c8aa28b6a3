"""One entry to every file of named arrays, also those that keep each run in a group or a struct of its own."""

import math
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice, direction_of, last_of, matching, required
from surrogates.files.datasets.hdf5 import hdf5_variables
from surrogates.files.datasets.matlab import mat_variables
from surrogates.files.datasets.netcdf import classic_variables
from surrogates.files.datasets.variable import Variable, field_of, in_memory, is_label, tidied
from surrogates.files.ensemble import with_fields
from surrogates.files.fields.field import Field, merge_fields, share_domain
from surrogates.files.fields.stacking import RunOutput, stack_runs
from surrogates.files.limits import MOST_BINARY_BYTES, check_bytes, check_values
from surrogates.files.opening import Opened, reading
from surrogates.files.tables.arrays import typed_table
from surrogates.files.tables.table import Table
from surrogates.runs.preparation import FEWEST_RUNS

DATASET_KINDS = ("netcdf", "hdf5", "mat", "mat-hdf5", "numpy")
_NUMBERED_GROUP = re.compile(r"(\D*?)(\d+)/(.+)")


@contextmanager
def variables_in(file: Opened, path: Path) -> Iterator[list[Variable]]:
    """Their values can be read until the block ends."""
    if file.kind == "mat":
        yield mat_variables(file.stream, path)
    elif file.kind == "numpy":
        variables = []
        for name, array in numpy_arrays(file.stream, path).items():
            members = {member: array[member] for member in array.dtype.names or ()} or {name or "y": array}
            variables += [in_memory(key, values) for key, values in members.items()]
        yield variables
    elif file.kind == "netcdf":
        with classic_variables(file.stream, path) as variables:
            yield variables
    else:
        with hdf5_variables(file.stream, path, from_matlab=file.kind == "mat-hdf5") as variables:
            yield variables


def numpy_arrays(stream: IO[bytes], path: Path) -> dict[str, Array]:
    """The arrays by name; that of an .npy file has an empty one."""
    with reading(path, "a NumPy file"):
        members = {"": stream}
        if stream.read(2) == b"PK":
            archive = zipfile.ZipFile(stream)
            members = {name.removesuffix(".npy"): archive.open(name) for name in archive.namelist()}
        headers = [_header(member) for member in members.values()]
        check_values(path, sum(count for count, _ in headers))
        check_bytes(path, sum(count * dtype.itemsize for count, dtype in headers), MOST_BINARY_BYTES)
        if not any(dtype.hasobject for _, dtype in headers):
            return {name: np.lib.format.read_array(member, allow_pickle=False) for name, member in members.items()}
    raise ValueError(f"{path} holds Python objects, which could run code. Save plain arrays of numbers.")


def _header(member: IO[bytes]) -> tuple[int, np.dtype]:
    member.seek(0)
    is_first_version = np.lib.format.read_magic(member) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(member)
    member.seek(0)
    return math.prod(shape), dtype


def run_groups(variables: Sequence[Variable]) -> dict[int, list[Variable]]:
    """The variables of each of the groups run_1, run_2, …, by its number. Empty if the file is not laid out so."""
    families: dict[str, dict[int, list[Variable]]] = defaultdict(lambda: defaultdict(list))
    for variable in variables:
        match = _NUMBERED_GROUP.fullmatch(variable.path)
        if match:
            families[match[1]][int(match[2])].append(replace(variable, path=match[3]))
    groups = max(families.values(), key=len, default={})
    return {number: tidied(groups[number]) for number in sorted(groups)} if len(groups) >= FEWEST_RUNS else {}


def ensemble_from_groups(groups: dict[int, list[Variable]], source: str, choice: Choice) -> Table:
    """Single numbers become columns, and an array the field."""
    members = list(groups.values())
    columns = {"run": np.array(list(groups), dtype=float)}
    for row, variables in enumerate(members):
        for variable in variables:
            if not variable.shape and not variable.is_text:
                columns.setdefault(variable.name, np.full(len(members), np.nan))[row] = variable.values()
    table = typed_table(source, list(columns), list(columns.values()))
    arrays = list(dict.fromkeys(name for variables in members for name in _outputs(variables) if name not in columns))
    required(choice.outputs, [*columns, *arrays], source)
    wanted = matching(choice.outputs, arrays)
    if not choice.outputs and arrays:
        wanted, table.notes = last_of(arrays, source)

    def read(k: int, names: Sequence[str]) -> RunOutput:
        return RunOutput(field_of_one_run(members[k], names, source))

    fields = [stack_runs(list(map(str, groups)), read, [name]) for name in wanted]
    return with_fields(table, fields, choice.outputs)


def field_of_one_run(variables: Sequence[Variable], words: Sequence[str], source: str) -> Field:
    """The named variables, or else the last of those with the most dimensions. The variables are `tidied`."""
    by_name = {variable.name: variable for variable in variables if not variable.is_text}
    notes: list[Diagnostic] = []
    if words:
        paths = {variable.path: variable.name for variable in variables}
        names = required([paths.get(word.lstrip("/"), word) for word in words], by_name, source, "variable")
    else:
        names, notes = last_of(sorted(_outputs(variables), key=lambda name: len(by_name[name].shape)), source)
    fields = [field_of(by_name[name], variables, None) for name in names]
    if not share_domain(fields):
        raise ValueError(f"{' and '.join(names)} have different shapes in {source}. Analyse them one at a time.")
    return replace(merge_fields(fields), notes=notes)


def _outputs(variables: Sequence[Variable]) -> list[str]:
    """The names of those that are no coordinates. A lone y is an output, not a place."""
    names = [variable.name for variable in variables if not is_label(variable, variables)]
    return [name for name in names if direction_of(name) is None] or names
