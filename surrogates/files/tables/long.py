"""Long tables, which have a row for each run and step."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice, last_of, matching, required
from surrogates.files.ensemble import with_fields
from surrogates.files.fields.domain import POINT, Coordinate, Domain
from surrogates.files.fields.field import Field
from surrogates.files.fields.mesh import Mesh
from surrogates.files.fields.series import series_field
from surrogates.files.limits import check_values
from surrogates.files.names import names_runs, names_steps
from surrogates.files.tables.long_layout import (
    LongLayout,
    codes_of,
    find_long_layout,
    joint_codes,
    step_values,
    values_a_run,
)
from surrogates.files.tables.table import Table

_SCATTERED = 4  # places that fill under a quarter of the grid of their coordinates are no grid


def ensemble_from_table(table: Table, choice: Choice, *, has_inputs: bool = True) -> Table:
    """A long table becomes one series a run. Any other stays as it is."""
    layout = find_long_layout(table, choice, has_inputs=has_inputs)
    if layout is None:
        return replace(table, output_words=choice.outputs)
    runs = _one_row_a_run(table, layout)
    labels = [cell_text(value) for value in runs.columns[layout.run]] if layout.run else None
    labels = labels or [str(k + 1) for k in range(len(runs))]
    series = [name for name in layout.changing if name not in layout.steps and not table.is_text(name)]
    for name in matching(choice.inputs, series):
        if name in choice.inputs:
            raise ValueError(
                f"The input {name!r} changes within a run of {table.source}. An input has one value a run."
            )
    required(choice.outputs, table.columns, table.source)
    wanted = matching(choice.outputs, series)
    if not choice.outputs:
        wanted, notes = last_of([name for name in series if _differs_among_runs(table, layout, name)], table.source)
        runs.notes += notes
    for name in {*wanted, *layout.steps} & set(table.faults):
        raise ValueError(table.faults[name])
    fields = [_field(table, layout, name, labels) for name in wanted]
    return with_fields(runs, fields, choice.outputs)


def cell_text(value: object) -> str:
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def _one_row_a_run(table: Table, layout: LongLayout) -> Table:
    columns = {}
    for name, column in table.columns.items():
        if name not in layout.changing:
            known = (layout.runs >= 0) & (codes_of(column) >= 0)
            columns[name] = np.full(layout.count, np.nan if column.dtype.kind == "f" else None, dtype=column.dtype)
            if name not in table.faults:  # a run with two values of an input has none, and is dropped with a warning
                known &= values_a_run(table, name, layout.runs)[layout.runs] == 1
            columns[name][layout.runs[known]] = column[known]
    ids = sorted(
        (name for name in columns if name == layout.run or names_runs(name)), key=lambda name: name != layout.run
    )
    runs = replace(table, columns=columns or {"row": np.arange(float(layout.count))}, ids=ids if columns else ["row"])
    told = f"by {layout.run}" if layout.run else "by their inputs"
    text = (
        f"{table.source} has a row for each run and step. Its {len(table):,} rows were taken as {layout.count:,} runs, "
        f"told apart {told}, each a series along {listed(layout.steps)}. If a step is an input, name it as one."
    )
    runs.notes = [*table.notes, Diagnostic(text, "long-table")]
    return runs


def _differs_among_runs(table: Table, layout: LongLayout, name: str) -> bool:
    """A second count of the steps, a forcing that all runs share, or the row's number is no output."""
    steps = joint_codes(table, layout.steps)
    follows_step = joint_codes(table, [*layout.steps, name]).max() == steps.max() < len(table) / 2
    return name not in table.ids and not follows_step and not (names_steps(name) and name != layout.changing[-1])


def _field(table: Table, layout: LongLayout, name: str, labels: Sequence[str]) -> Field:
    steps = {step: step_values(table.columns[step]) for step in layout.steps}
    first = steps[layout.steps[0]]
    if len(steps) > 1 or first.dtype.kind == "U":
        return _on_grid(table, layout, name, steps)
    order = np.argsort(layout.runs, kind="stable")
    rows = np.split(order, np.searchsorted(layout.runs[order], np.arange(layout.count)))[1:]
    domain = Domain(name, {layout.steps[0]: 0}, {layout.steps[0]: Coordinate((layout.steps[0],), first[:0])})
    return series_field(domain, labels, [first[own] for own in rows], [table.columns[name][own] for own in rows])


def _on_grid(table: Table, layout: LongLayout, name: str, steps: dict[str, Array]) -> Field:
    """Several step columns span a grid, or list scattered points. What a run lacks is missing, not interpolated."""
    places = joint_codes(table, layout.steps)
    known = (layout.runs >= 0) & (places >= 0)
    levels = {step: np.unique(values[known], return_inverse=True) for step, values in steps.items()}
    sizes = {step: len(values) for step, (values, _) in levels.items()}
    is_numeric = all(values.dtype.kind == "f" for values in steps.values())
    if is_numeric and len(steps) <= 3 and math.prod(sizes.values()) > _SCATTERED * (places.max() + 1):
        points = np.zeros((places.max() + 1, len(steps)))
        points[places[known]] = np.column_stack(list(steps.values()))[known]
        domain = Domain(name, {POINT: len(points)}, mesh=Mesh(points))
        positions = places[known]
    else:
        domain = Domain(name, sizes, {step: Coordinate((step,), values) for step, (values, _) in levels.items()})
        check_values(name, layout.count * domain.size)
        positions = np.ravel_multi_index([position for _, position in levels.values()], domain.shape)
    check_values(name, layout.count * domain.size)
    values = np.full((layout.count, domain.size), np.nan)
    values[layout.runs[known], positions] = table.columns[name][known]
    return Field(values, domain)
