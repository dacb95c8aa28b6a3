"""Long tables, which have a row for each run and step: tell one, find those two columns, and gather its runs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import (
    Choice,
    direction_of,
    last_of,
    matching,
    names_replicates,
    names_runs,
    names_steps,
    names_time,
    required,
)
from surrogates.files.ensemble import with_fields
from surrogates.files.fields.domain import POINT, Coordinate, Domain
from surrogates.files.fields.field import Field
from surrogates.files.fields.mesh import Mesh
from surrogates.files.fields.series import series_field
from surrogates.files.limits import check_values
from surrogates.files.tables.table import Table
from surrogates.inputs.columns import is_missing
from surrogates.runs.preparation import FEWEST_RUNS

_FEWEST_STEPS = 6  # without a run column, fewer times are taken for the levels of a factorial design
_MANY_STEPS = 10  # so many rows of one run, each with a time of its own, are no replicates with their run times
_REPEATED_ROWS = 0.05  # the share of rows that restarts may have written twice
_STRAY_RUNS = 0.25  # a column that changes within fewer of the runs, and differs between the rest, is a mistyped input
_YEAR_FIRST = re.compile(r"\d{4}[-/]\d\d")
_OPTIONS = "Name the columns with --run-column and --step-column."
_SCATTERED = 4  # places that fill under a quarter of the grid of their coordinates are no grid


@dataclass(frozen=True, eq=False)
class _LongLayout:
    """`runs` numbers each row's run from 0, or is −1. `changing` are the columns that change within a run."""

    run: str | None
    steps: list[str]
    runs: Array
    changing: list[str]

    @property
    def count(self) -> int:
        return int(self.runs.max()) + 1


def _find_long_layout(table: Table, choice: Choice, *, has_inputs: bool = True) -> _LongLayout | None:
    """None for a table with one row a run. A file that only holds the outputs has no inputs to confirm the runs."""
    is_named = choice.run is not None or bool(choice.steps)
    steps = required(choice.steps, table.columns, table.source, "column")
    taken = matching(choice.inputs, table.columns) + matching(choice.outputs, table.columns)
    free = [name for name in table.columns if name not in taken and name not in steps]
    run = required([choice.run], table.columns, table.source, "column")[0] if choice.run else None
    counters = [name for name in free if names_runs(name) or _counts_runs(table, name)]
    for candidate in [run] if run else counters:
        runs = _codes_of(table.columns[candidate])
        if _repeats(runs) and (is_named or not has_inputs or _has_inputs(table, candidate, runs)):
            layout = _layout(table, candidate, runs, steps, free, is_named)
            if layout is not None:
                return layout
    clocks = [] if run else steps or [name for name in free if names_steps(name) and name != "t"][:1]
    by_inputs = _runs_by_inputs(table, clocks, matching(choice.outputs, table.columns)) if clocks else None
    if by_inputs is not None and (is_named or len(table) >= _FEWEST_STEPS * (by_inputs.max() + 1)):
        return _layout(table, None, by_inputs, steps, list(filter(names_steps, free)), is_named)
    if steps:
        raise ValueError(f"No column of {table.source} tells the runs apart at each {listed(steps)}. {_OPTIONS}")
    return None


def _codes_of(column: Array) -> Array:
    """The rank of each cell among the column's distinct values, or −1 for a blank."""
    import pandas as pd

    return np.asarray(pd.factorize(column, sort=True)[0])


def _joint_codes(table: Table, names: Sequence[str], start: Array | None = None) -> Array:
    """As `_codes_of`, for the combinations of several columns, and of the codes `start`."""
    codes = np.zeros(len(table), dtype=int) if start is None else start
    for name in names:
        own = _codes_of(table.columns[name])
        codes = _codes_of(np.where((codes < 0) | (own < 0), np.nan, codes * (own.max() + 1.0) + own))
    return codes


def step_values(column: Array) -> Array:
    """Numbers, dates if the text starts with the year, or else labels."""
    if column.dtype.kind == "f":
        return column
    labels = np.array(["" if is_missing(cell) else cell for cell in column], dtype=str)
    try:
        return np.char.replace(labels, "/", "-").astype("datetime64[ms]") if _YEAR_FIRST.match(max(labels)) else labels
    except ValueError:
        return labels


def _repeats(codes: Array) -> bool:
    return 2 <= codes.max() + 1 <= np.count_nonzero(codes >= 0) / 2


def _is_unique(codes: Array) -> bool:
    return bool(codes.max() + 1 >= (1 - _REPEATED_ROWS) * np.count_nonzero(codes >= 0) > 0)


def _counts_runs(table: Table, name: str) -> bool:
    """A first column that holds 0, 1, 2, … or 1, 2, 3, …, whatever its name."""
    if name != next(iter(table.columns)) or table.columns[name].dtype.kind != "f" or names_steps(name):
        return False
    values = np.unique(table.columns[name])
    return len(values) >= FEWEST_RUNS and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _values_a_run(table: Table, name: str, runs: Array) -> Array:
    """How many distinct values the column has within each run."""
    pairs = _joint_codes(table, [name], runs)
    rows = np.unique(pairs, return_index=True)[1]
    return np.bincount(runs[rows[pairs[rows] >= 0]], minlength=runs.max() + 1)


def _changes(table: Table, name: str, runs: Array) -> bool:
    unsteady = _values_a_run(table, name, runs) > 1
    if not unsteady.any() or unsteady.mean() >= _STRAY_RUNS:
        return bool(unsteady.any())
    return len(np.unique(_codes_of(table.columns[name])[(runs >= 0) & ~unsteady[runs]])) < 2


def _has_inputs(table: Table, run: str, runs: Array) -> bool:
    others = [name for name in table.columns if name != run and not names_runs(name) and not names_replicates(name)]
    return any(_codes_of(table.columns[name]).max() > 0 and not _changes(table, name, runs) for name in others)


def _layout(
    table: Table, run: str | None, runs: Array, steps: list[str], free: list[str], is_named: bool
) -> _LongLayout | None:
    changing = [name for name in table.columns if _changes(table, name, runs)]
    if not steps:
        candidates = [name for name in changing if name in free and not names_replicates(name)]
        steps = _find_steps(table, runs, candidates, changing)
    if not steps and is_named:
        raise ValueError(f"No column of {table.source} counts the steps within each {run or 'run'}. {_OPTIONS}")
    if steps and not _is_unique(_joint_codes(table, steps, runs)):
        raise ValueError(f"{table.source} has several rows for one {run or 'run'} and {listed(steps)}. {_OPTIONS}")
    return _LongLayout(run, steps, runs, changing) if steps else None


def _find_steps(table: Table, runs: Array, candidates: list[str], changing: list[str]) -> list[str]:
    """A time by its name, or else the columns that take the same few values in every run."""
    count = runs.max() + 1
    alone = [name for name in candidates if _is_unique(_joint_codes(table, [name], runs))]
    shared = [name for name in candidates if _is_shared(table, name, runs)]
    for name in sorted(filter(names_steps, alone), key=names_time, reverse=True):
        if name in shared or len(table) >= _MANY_STEPS * count or _starts_alike(table.columns[name], runs):
            return [name]
    if len(changing) < 2 or count < FEWEST_RUNS:
        return []
    single = [name for name in shared if name in alone]
    if len(single) == 1 or (single and all(direction_of(name) is not None for name in single)):
        return single
    if single and _rise_together(table, *single[:2]):
        raise ValueError(f"{table.source} is a long table, whose step may be {' or '.join(single)}. {_OPTIONS}")
    if single:  # one design, run again for each case
        return []
    for width in range(2, len(shared) + 1):
        if _is_unique(_joint_codes(table, shared[:width], runs)) and len(changing) > width:
            return shared[:width]
    return []


def _rise_together(table: Table, one: str, other: str) -> bool:
    """Whether one is a monotonic function of the other, as a depth is of its layer."""
    first = _codes_of(table.columns[one])
    second = _codes_of(table.columns[other])
    return np.array_equal(first, second) or np.array_equal(first, second.max() - second)


def _is_shared(table: Table, name: str, runs: Array) -> bool:
    """Whether most runs have most of the column's values."""
    values = _codes_of(table.columns[name]).max() + 1
    return _joint_codes(table, [name], runs).max() + 1 > 0.75 * values * (runs.max() + 1)


def _starts_alike(column: Array, runs: Array) -> bool:
    """Whether most runs have the column's least value, as all have time 0."""
    return len(np.unique(runs[_codes_of(column) == 0])) > (runs.max() + 1) / 2


def _runs_by_inputs(table: Table, steps: list[str], outputs: list[str]) -> Array | None:
    """Without a run column, the first columns that make each row unique together with the step tell the runs."""
    runs = np.zeros(len(table), dtype=int)
    for name in table.columns:
        finer = _joint_codes(table, [name], runs)
        if name not in steps + outputs and not names_steps(name) and _repeats(finer):
            runs = finer
            if _is_unique(_joint_codes(table, steps, runs)):
                return runs
    return None


def ensemble_from_table(table: Table, choice: Choice, *, has_inputs: bool = True) -> Table:
    """A long table becomes one series a run. Any other stays as it is."""
    layout = _find_long_layout(table, choice, has_inputs=has_inputs)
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


def _one_row_a_run(table: Table, layout: _LongLayout) -> Table:
    columns = {}
    for name, column in table.columns.items():
        if name not in layout.changing:
            known = (layout.runs >= 0) & (_codes_of(column) >= 0)
            columns[name] = np.full(layout.count, np.nan if column.dtype.kind == "f" else None, dtype=column.dtype)
            if name not in table.faults:  # a run with two values of an input has none, and is dropped with a warning
                known &= _values_a_run(table, name, layout.runs)[layout.runs] == 1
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


def _differs_among_runs(table: Table, layout: _LongLayout, name: str) -> bool:
    """A second count of the steps, a forcing that all runs share, or the row's number is no output."""
    steps = _joint_codes(table, layout.steps)
    follows_step = _joint_codes(table, [*layout.steps, name]).max() == steps.max() < len(table) / 2
    return name not in table.ids and not follows_step and not (names_steps(name) and name != layout.changing[-1])


def _field(table: Table, layout: _LongLayout, name: str, labels: Sequence[str]) -> Field:
    steps = {step: step_values(table.columns[step]) for step in layout.steps}
    first = steps[layout.steps[0]]
    if len(steps) > 1 or first.dtype.kind == "U":
        return _on_grid(table, layout, name, steps)
    order = np.argsort(layout.runs, kind="stable")
    rows = np.split(order, np.searchsorted(layout.runs[order], np.arange(layout.count)))[1:]
    domain = Domain(name, {layout.steps[0]: 0}, {layout.steps[0]: Coordinate((layout.steps[0],), first[:0])})
    return series_field(domain, labels, [first[own] for own in rows], [table.columns[name][own] for own in rows])


def _on_grid(table: Table, layout: _LongLayout, name: str, steps: dict[str, Array]) -> Field:
    """Several step columns span a grid, or list scattered points. What a run lacks is missing, not interpolated."""
    places = _joint_codes(table, layout.steps)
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
