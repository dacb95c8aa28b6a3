"""Prepare a user's table: match it to the distributions, set aside the runs that cannot be used, and say so."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import as_table, column_names
from surrogates.inputs.distributions import Discrete, Distribution
from surrogates.inputs.joint import Inputs, as_inputs
from surrogates.inputs.outputs import as_outputs, varies
from surrogates.runs.checks import distribution_warnings, failure_warnings, numbered_rows, stray_values
from surrogates.runs.limits import check_size

FEWEST_RUNS = 5


class TooLittleToAnalyse(ValueError):
    """More runs may mend this."""


@dataclass(frozen=True)
class Runs:
    """Encoded points and outputs of shape (n, m). An output that is not `defined` is filled with a constant."""

    inputs: Inputs
    x: Array
    y: Array
    outputs: tuple[str, ...]
    scalar: bool
    defined: Array
    dropped: int
    failed: Array  # the points of runs without an output
    warnings: list[Diagnostic]
    notes: list[Diagnostic] = field(default_factory=list)


def prepare(x: Any, y: Any, declared: Any) -> Runs:
    table = as_table(x)
    values, outputs = as_outputs(aligned_outputs(table, y), len(table))
    scalar = values.ndim == 1
    values = values.reshape(len(values), len(outputs))
    if table.shape[1] == 0:
        raise ValueError("x has no columns. Give one column an input.")
    _require_runs(len(table), len(table))
    check_size(len(table), table.shape[1] if declared is None else len(as_inputs(declared)), len(outputs))
    inputs = Inputs.infer(table) if declared is None else as_inputs(declared)
    points = inputs.encode(table)
    warnings = []
    if extra := [name for name in column_names(table) or () if name not in inputs.names]:
        text = f"x has columns that are not among the inputs, and were ignored: {listed(extra)}."
        warnings.append(Diagnostic(text, "ignored-columns"))

    usable: Any = np.isfinite(points).all(axis=1)
    if not usable.all():
        blank = [name for name, column in zip(inputs.names, points.T, strict=True) if not np.isfinite(column).all()]
        text = f"{_runs(~usable)} dropped for a missing value of {listed(blank)} ({numbered_rows(~usable)})."
        warnings.append(Diagnostic(text, "missing-inputs", inputs=blank))
    stray = (
        stray_values(points)
        & [not isinstance(distribution, Discrete) for distribution in inputs.distributions]
        & usable[:, None]
    )
    if stray.any():
        # One far value may be a real tail; a run that is far off in several inputs is not from the same study.
        alien = stray.sum(axis=1) > 1
        far = alien if alien.any() else stray.any(axis=1)
        names = np.array(inputs.names)[stray[far].any(axis=0)].tolist()
        text = f"The values in {numbered_rows(far)} lie far from all other runs in {listed(names)}. "
        text += "Are they in other units? "
        text += "Those runs were left out." if alien.any() else "They were kept; mend or remove them if so."
        warnings.append(Diagnostic(text, "outlying-inputs", inputs=names))
        usable &= ~alien
        if declared is None and alien.any():
            inputs = Inputs.infer(table[usable])
            points[usable] = inputs.encode(table[usable])
    if declared is not None:
        warnings += distribution_warnings(inputs, points, usable)

    counts = np.isfinite(values[usable]).sum(axis=0)
    present = counts >= counts.max() / 2
    if not present.all():
        absent = np.array(outputs)[~present].tolist()
        text = f"Too many runs have no value of {listed(absent)} to analyse it."
        warnings.append(Diagnostic(text, "missing-output", outputs=absent))
        values = np.where(present, values, 0.0)
    failed = usable & ~np.isfinite(values).all(axis=1)
    if failed.any():
        where = numbered_rows(failed)
        text = f"{_runs(failed)} dropped, out of {len(table)}, for a NaN, infinite or blank output ({where})."
        warnings.append(Diagnostic(text, "failed-runs"))
        warnings += failure_warnings(inputs, points[usable], failed[usable])
    usable = usable & ~failed
    lost = points[failed]
    if not usable.all():
        points = points[usable]
        values = values[usable]
    distinct = len(np.unique(points, axis=0))
    cells = math.prod(map(_level_count, inputs.distributions))
    if not 3 <= cells <= distinct:
        _require_runs(
            distinct, len(table), " ".join(w for w in warnings if w.code in ("missing-inputs", "failed-runs"))
        )
    if all(distribution.is_constant for distribution in inputs.distributions):
        raise ValueError("Every input is constant, so none can drive the output. Give at least one a range.")

    defined = varies(values)
    if not defined.any():
        raise TooLittleToAnalyse(
            f"The output does not vary: {outputs[0]!r} is {np.median(values[:, 0]):.10g} in every run, up to "
            "round-off. Check that the inputs reach the simulator and that this is the right column."
        )
    if still := np.array(outputs)[present & ~defined].tolist():
        text = f"The output does not vary in {listed(still, 6)}, so its indices are undefined there."
        warnings.append(Diagnostic(text, "constant-output", outputs=still))
    if len(outputs) <= 50 and (odd := stray_values(values).any(axis=1)).any():
        rows = np.zeros(len(table), dtype=bool)
        rows[np.flatnonzero(usable)[odd]] = True
        text = (
            f"The output in {numbered_rows(rows)} lies far from all others, and rules the variance. "
            "If it marks a failed run, make it blank."
        )
        warnings.append(Diagnostic(text, "outlying-output"))
    return Runs(inputs, points, values, outputs, scalar, defined, int((~usable).sum()), lost, warnings)


def aligned_outputs(table: Any, y: Any) -> Any:
    """Outputs that carry the same row labels as x, in another order, are matched by label."""
    if not (hasattr(table, "iloc") and hasattr(y, "iloc")) or table.index.equals(y.index):
        return y
    same = table.index.is_unique and len(y) == len(table) and set(table.index) == set(y.index)
    return y.loc[table.index] if same else y


def _runs(rows: Array) -> str:
    return "1 run was" if rows.sum() == 1 else f"{rows.sum()} runs were"


def _level_count(distribution: Distribution) -> float:
    return len(distribution.values) if isinstance(distribution, Discrete) else math.inf


def _require_runs(usable: int, given: int, cause: str = "") -> None:
    if usable < FEWEST_RUNS:
        raise TooLittleToAnalyse(
            f"Only {usable} of the {given} runs are different and complete, and at least {FEWEST_RUNS} are needed. "
            + (f"{cause} Fill in those values, or leave out their columns." if cause else "Aim for ten runs an input.")
        )
