"""Files that keep each run in a group of its own, or a struct of its own."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice, last_of, matching, required
from surrogates.files.datasets.to_field import field_of, is_label
from surrogates.files.datasets.variable import Variable, tidied
from surrogates.files.ensemble import with_fields
from surrogates.files.fields.field import Field, merge_fields, share_domain
from surrogates.files.fields.stacking import RunOutput, stack_runs
from surrogates.files.names import direction_of
from surrogates.files.tables.arrays import typed_table
from surrogates.files.tables.table import Table
from surrogates.runs.preparation import FEWEST_RUNS

_NUMBERED_GROUP = re.compile(r"(\D*?)(\d+)/(.+)")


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
