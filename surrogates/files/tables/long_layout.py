"""Tell whether a table is long, and which of its columns hold the run and the step."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.files.choice import Choice, matching, required
from surrogates.files.names import direction_of, names_replicates, names_runs, names_steps, names_time
from surrogates.files.tables.table import Table
from surrogates.inputs.columns import is_missing
from surrogates.runs.preparation import FEWEST_RUNS

_FEWEST_STEPS = 6  # without a run column, fewer times are taken for the levels of a factorial design
_MANY_STEPS = 10  # so many rows of one run, each with a time of its own, are no replicates with their run times
_REPEATED_ROWS = 0.05  # the share of rows that restarts may have written twice
_STRAY_RUNS = 0.25  # a column that changes within fewer of the runs, and differs between the rest, is a mistyped input
_YEAR_FIRST = re.compile(r"\d{4}[-/]\d\d")
_OPTIONS = "Name the columns with --run-column and --step-column."


@dataclass(frozen=True, eq=False)
class LongLayout:
    """`runs` numbers each row's run from 0, or is −1. `changing` are the columns that change within a run."""

    run: str | None
    steps: list[str]
    runs: Array
    changing: list[str]

    @property
    def count(self) -> int:
        return int(self.runs.max()) + 1


def find_long_layout(table: Table, choice: Choice, *, has_inputs: bool = True) -> LongLayout | None:
    """None for a table with one row a run. A file that only holds the outputs has no inputs to confirm the runs."""
    is_named = choice.run is not None or bool(choice.steps)
    steps = required(choice.steps, table.columns, table.source, "column")
    taken = matching(choice.inputs, table.columns) + matching(choice.outputs, table.columns)
    free = [name for name in table.columns if name not in taken and name not in steps]
    run = required([choice.run], table.columns, table.source, "column")[0] if choice.run else None
    counters = [name for name in free if names_runs(name) or _counts_runs(table, name)]
    for candidate in [run] if run else counters:
        runs = codes_of(table.columns[candidate])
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


def codes_of(column: Array) -> Array:
    """The rank of each cell among the column's distinct values, or −1 for a blank."""
    import pandas as pd

    return np.asarray(pd.factorize(column, sort=True)[0])


def joint_codes(table: Table, names: Sequence[str], start: Array | None = None) -> Array:
    """As `codes_of`, for the combinations of several columns, and of the codes `start`."""
    codes = np.zeros(len(table), dtype=int) if start is None else start
    for name in names:
        own = codes_of(table.columns[name])
        codes = codes_of(np.where((codes < 0) | (own < 0), np.nan, codes * (own.max() + 1.0) + own))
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


def values_a_run(table: Table, name: str, runs: Array) -> Array:
    """How many distinct values the column has within each run."""
    pairs = joint_codes(table, [name], runs)
    rows = np.unique(pairs, return_index=True)[1]
    return np.bincount(runs[rows[pairs[rows] >= 0]], minlength=runs.max() + 1)


def _changes(table: Table, name: str, runs: Array) -> bool:
    unsteady = values_a_run(table, name, runs) > 1
    if not unsteady.any() or unsteady.mean() >= _STRAY_RUNS:
        return bool(unsteady.any())
    return len(np.unique(codes_of(table.columns[name])[(runs >= 0) & ~unsteady[runs]])) < 2


def _has_inputs(table: Table, run: str, runs: Array) -> bool:
    others = [name for name in table.columns if name != run and not names_runs(name) and not names_replicates(name)]
    return any(codes_of(table.columns[name]).max() > 0 and not _changes(table, name, runs) for name in others)


def _layout(
    table: Table, run: str | None, runs: Array, steps: list[str], free: list[str], is_named: bool
) -> LongLayout | None:
    changing = [name for name in table.columns if _changes(table, name, runs)]
    if not steps:
        candidates = [name for name in changing if name in free and not names_replicates(name)]
        steps = _find_steps(table, runs, candidates, changing)
    if not steps and is_named:
        raise ValueError(f"No column of {table.source} counts the steps within each {run or 'run'}. {_OPTIONS}")
    if steps and not _is_unique(joint_codes(table, steps, runs)):
        raise ValueError(f"{table.source} has several rows for one {run or 'run'} and {listed(steps)}. {_OPTIONS}")
    return LongLayout(run, steps, runs, changing) if steps else None


def _find_steps(table: Table, runs: Array, candidates: list[str], changing: list[str]) -> list[str]:
    """A time by its name, or else the columns that take the same few values in every run."""
    count = runs.max() + 1
    alone = [name for name in candidates if _is_unique(joint_codes(table, [name], runs))]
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
        if _is_unique(joint_codes(table, shared[:width], runs)) and len(changing) > width:
            return shared[:width]
    return []


def _rise_together(table: Table, one: str, other: str) -> bool:
    """Whether one is a monotonic function of the other, as a depth is of its layer."""
    first = codes_of(table.columns[one])
    second = codes_of(table.columns[other])
    return np.array_equal(first, second) or np.array_equal(first, second.max() - second)


def _is_shared(table: Table, name: str, runs: Array) -> bool:
    """Whether most runs have most of the column's values."""
    values = codes_of(table.columns[name]).max() + 1
    return joint_codes(table, [name], runs).max() + 1 > 0.75 * values * (runs.max() + 1)


def _starts_alike(column: Array, runs: Array) -> bool:
    """Whether most runs have the column's least value, as all have time 0."""
    return len(np.unique(runs[codes_of(column) == 0])) > (runs.max() + 1) / 2


def _runs_by_inputs(table: Table, steps: list[str], outputs: list[str]) -> Array | None:
    """Without a run column, the first columns that make each row unique together with the step tell the runs."""
    runs = np.zeros(len(table), dtype=int)
    for name in table.columns:
        finer = joint_codes(table, [name], runs)
        if name not in steps + outputs and not names_steps(name) and _repeats(finer):
            runs = finer
            if _is_unique(joint_codes(table, steps, runs)):
                return runs
    return None
