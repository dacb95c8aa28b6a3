"""Runs made outside sobolith: hand out the design, and take the results back in any order."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sobolith.study.study_file import Study
from surrogates.compute.arguments import Array, listed
from surrogates.files.tables.table import Table
from surrogates.inputs.distributions import Discrete, Distribution, level_label
from surrogates.runs.patterns import find_name
from surrogates.simulators.record.planning import as_points, points_frame
from surrogates.simulators.record.store import Outcome, Outputs, Run, RunStore

_ROUNDING = 5e-3  # of an input's range: room for values typed with three or four digits
_SAME_OUTPUT = 1e-5  # relative: room for an output printed with six digits
_SAME_POINT = 0.1  # of the rounding tolerance: with no id to confirm it, a match must be closer
_NO_RESULT = "no result was imported"


def design_frame(study: Study, runs: list[Run]) -> Any:
    """The runs to make, with a blank column for each output."""
    names = study.output_names or ["y" if "y" not in study.inputs.names else "output"]
    return points_frame(runs, study.inputs, names).assign(**dict.fromkeys(names, np.nan)).reset_index()


def import_results(study: Study, store: RunStore, table: Table, *, blank_is_failure: bool) -> Counter[str]:
    """Record all the rows or none. Returns how many were recorded, added, known, failed or blank."""
    runs = store.runs()
    tally = Counter[str]()
    x, used = _input_columns(study, table)
    key = next((name for name in table.ids if name not in used and re.fullmatch(r"(run|id|run.?id)", name, re.I)), None)
    results = _results(study, table, [*used, *table.ids])
    matches = _match(study, runs, table, key, x)
    latest = {run.id: run for run in runs}
    with store.transaction():
        for row, ((outputs, missing), number) in enumerate(zip(results, matches, strict=True)):
            if not outputs and not blank_is_failure:
                tally["blank"] += 1
                continue
            if number is None and x is not None:
                point = as_points(study.inputs, x[row : row + 1])
                number = store.add("imported", point)[0]
                tally["added"] += 1
                latest[number] = Run(number, "imported", point[0], None, "pending", 0, Outcome())
            run = latest[number or 0]
            _check_agreement(run, outputs, table.source)
            if run.status != "pending" and outputs.keys() <= run.outcome.outputs.keys():
                tally["known"] += 1
                continue
            missing = [name for name in missing if name not in run.outcome.outputs]
            reason = f"{_NO_RESULT} for {listed(missing)}" if missing else ""
            outcome = replace(run.outcome, outputs=outputs | run.outcome.outputs, reason=reason)
            store.record(run.id, outcome, run.attempts)
            latest[run.id] = run._replace(status=outcome.status, outcome=outcome)
            tally["failed" if missing else "recorded"] += 1
    return tally


def _check_agreement(run: Run, outputs: Outputs, source: str) -> None:
    for name in outputs.keys() & run.outcome.outputs.keys():
        old = run.outcome.outputs[name]
        new = outputs[name]
        if np.shape(old) != np.shape(new) or not np.allclose(old, new, rtol=_SAME_OUTPUT, atol=0):
            raise ValueError(
                f"Run {run.id} has {name} = {str(old)[:40]} already, but {source} gives {str(new)[:40]}. "
                "Nothing was imported. Remove that row, or start again with --restart."
            )


def _input_columns(study: Study, table: Table) -> tuple[Array | None, list[str]]:
    """The encoded inputs, with NaN for those that the table leaves out."""
    import pandas as pd

    found = {name: find_name(name, table.columns) for name in study.inputs.names} if table.has_header else {}
    used = [column for column in found.values() if column]
    for column in set(used) & table.faults.keys():
        raise ValueError(table.faults[column])
    if not used:
        return None, []
    blank = np.full(len(table), np.nan)
    x = study.inputs.encode(
        pd.DataFrame({name: table.columns[column] if column else blank for name, column in found.items()})
    )
    for j, distribution in enumerate(study.inputs.distributions):
        if distribution.is_constant:
            x[:, j] = np.nan_to_num(x[:, j], nan=distribution.support[0])
    return x, used


def _results(study: Study, table: Table, taken: list[str]) -> list[tuple[Outputs, list[str]]]:
    """Each row's outputs, and the names of those that it lacks. Columns T[0], T[1], … are the series T."""
    free = [name for name in table.columns if name not in taken and not table.is_text(name)]
    members: dict[str, list[str]] = {}
    for column in free:
        members.setdefault(re.sub(r"\[\d+\]$", "", column), []).append(column)
    blocks = {}
    for name in study.output_names or members:
        found = find_name(name, members)
        if found is None:
            raise ValueError(
                f"{table.source} has no column of numbers for the output {name!r}, only {listed(table.columns)}."
            )
        for column in set(members[found]) & table.faults.keys():
            raise ValueError(table.faults[column])
        block = np.column_stack([table.columns[column] for column in members[found]])
        blocks[name] = block[:, 0] if members[found] == [found] else block
    if not blocks:
        raise ValueError(f"{table.source} has no column of numbers for an output.")
    rows = [
        {name: block[i].tolist() for name, block in blocks.items() if np.isfinite(block[i]).all()}
        for i in range(len(table))
    ]
    return [(outputs, [name for name in blocks if name not in outputs]) for outputs in rows]


def _match(study: Study, runs: list[Run], table: Table, key: str | None, x: Array | None) -> list[int | None]:
    """The id of each row's run, or None for a run that is new."""
    planned = study.inputs.encode(points_frame(runs, study.inputs)) if runs else np.empty((0, len(study.inputs)))
    tolerance = np.array([_tolerance(distribution) for distribution in study.inputs.distributions])
    complete = x is not None and bool(np.isfinite(x).all())
    if key is not None and (runs or not complete):
        row_of = {run.id: row for row, run in enumerate(runs)}
        for row, number in enumerate(table.columns[key].tolist()):
            if number not in row_of or (x is not None and (np.abs(x[row] - planned[row_of[number]]) > tolerance).any()):
                fault = "has other inputs in the design" if number in row_of else "is not in the design"
                raise ValueError(
                    f"The run {level_label(number)} of {table.source} {fault}. Nothing was imported. "
                    f"For runs from elsewhere, remove the column {key!r}."
                )
        return [int(number) for number in table.columns[key]]
    if x is None or not complete:
        raise ValueError(
            f"{table.source} needs the design's column 'run', or a value of every input, to match its rows to the runs."
        )
    return _match_by_value(runs, planned / tolerance, x / tolerance)


def _tolerance(distribution: Distribution) -> float:
    """How far a typed value may lie from the planned one."""
    if isinstance(distribution, Discrete):
        return 1e-6 * abs(distribution.mean) + 1e-6 * distribution.std + 1e-300
    return _ROUNDING * float(np.ptp(distribution.ppf(np.array([0.01, 0.99]))))


def _match_by_value(runs: list[Run], planned: Array, x: Array) -> list[int | None]:
    """Rows at one point take the runs at that point in turn."""
    if not runs:
        return [None] * len(x)
    tree = KDTree(planned)
    turns = Counter[int]()
    matches: list[int | None] = []
    for row, distance in zip(x, tree.query(x, p=np.inf)[0], strict=True):
        if distance > _SAME_POINT:
            matches.append(None)
            continue
        equals = sorted(tree.query_ball_point(row, distance + 1e-9, p=np.inf))
        turn = turns[equals[0]]
        matches.append(runs[equals[turn]].id if turn < len(equals) else None)
        turns[equals[0]] += 1
    return matches
