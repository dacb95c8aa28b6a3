"""From a user's x and y to Runs: align them, leave out the runs that cannot be used, and say so."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array, listed, numbered_rows, runs_were
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import OutputsLike, PointsLike, as_outputs, as_table, column_names
from surrogates.inputs.distributions import Discrete, Distribution
from surrogates.inputs.inference import infer_distributions
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.runs.coverage import distribution_warnings, quadrature_warnings
from surrogates.runs.failures import MOST_SEPARATE_OUTPUTS, failed_run_warnings, fill_missing_outputs, filled_outputs
from surrogates.runs.markers import FailedValues
from surrogates.runs.non_inputs import declared_seeds, find_non_inputs
from surrogates.runs.outliers import blank_failures, outlying_inputs
from surrogates.runs.replicates import noise_notes
from surrogates.runs.runs import MOST_INPUTS, Runs, check_size

FEWEST_RUNS = 5  # a judgement: with fewer, holding runs out leaves next to nothing to fit
_FEWEST_CELLS = 3  # a grid of so many levels, run in full, is enough however few runs it has
_CAUSES_OF_LOSS = ("missing-inputs", "failed-runs", "failure-marker")


class TooLittleToAnalyse(ValueError):
    """More runs may mend this."""


def check_runs(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None = None,
    *,
    failed: FailedValues = None,
    fewest: int = 3,
    fit_distributions: bool = True,
) -> Runs[Array]:
    """The usable runs of a table, for any method. They share no memory with the caller's x and y.

    Without `inputs` the distributions are inferred. A method that needs only the names and the categories saves that
    time with ``fit_distributions=False``, and gets uniform distributions over the runs' range.
    """
    table = as_table(x)
    values, outputs = as_outputs(aligned_outputs(table, y), len(table))
    scalar = values.ndim == 1
    values = values.reshape(len(values), len(outputs))
    if table.shape[1] == 0:
        raise ValueError("x has no columns. Give one column an input.")
    _require_runs(len(table), len(table), fewest)

    known = Inputs(infer_distributions(table, fit=fit_distributions)) if inputs is None else as_inputs(inputs)
    points = known.encode(table)
    warnings = _ignored_columns(table, known) + _missing_inputs(known, points)
    usable = np.asarray(np.isfinite(points).all(axis=1))
    foreign, about_inputs = outlying_inputs(known, points, usable, declared=inputs is not None)
    warnings += about_inputs
    usable &= ~foreign
    if inputs is None and foreign.any():
        known = Inputs(infer_distributions(table[usable], fit=fit_distributions))
        points[usable] = known.encode(table[usable])

    as_given = values
    values, lost, remarks = _find_failures(known, points, as_given, outputs, usable, failed)
    warnings += [remark for remark in remarks if remark.code != "masked-outputs"]
    notes = [remark for remark in remarks if remark.code == "masked-outputs"]
    kept = usable & ~lost
    _require_runs(int(kept.sum()), len(table), fewest, warnings)
    if not kept.all():
        values = values[kept]
    elif np.may_share_memory(values, as_given):  # if not, a large field has been copied once already
        values = values.copy(order="K")
    runs = Runs(points[kept], values, known, outputs, scalar, points[lost], kept, warnings=warnings, notes=notes)
    return _with_roles(replace(runs, declared=inputs is not None))


def _with_roles(runs: Runs[Array]) -> Runs[Array]:
    """The runs with their seeds, the noise among their repeats, and warnings about columns that are no inputs."""
    names = runs.inputs.names
    if runs.declared or len(names) > MOST_INPUTS:
        found = declared_seeds(names, runs.x)
    else:
        nowhere = np.zeros(len(names), dtype=bool)
        found = find_non_inputs(names, runs.x, runs.y, runs.outputs, labels=runs.categorical, after_output=nowhere)
    runs = replace(runs, seeds=tuple(found.seeds), warnings=runs.warnings + found.warnings())
    runs.notes.extend(noise_notes(runs.y, runs.settings, runs.outputs))
    return runs


def _find_failures(
    inputs: Inputs, x: Array, y: Array, outputs: tuple[str, ...], usable: Array, failed: FailedValues
) -> tuple[Array, Array, list[Diagnostic]]:
    """The outputs without their markers, the usable rows that failed, and what to say of them."""
    y, about_values = blank_failures(
        y if usable.all() else np.where(usable[:, None], y, np.nan), outputs, failed, inputs, x
    )
    y, about_missing = fill_missing_outputs(y, outputs, usable)
    lost = usable & ~np.isfinite(y).all(axis=1)
    marked = any(warning.code == "failure-marker" for warning in about_values)
    about_failures = failed_run_warnings(inputs, x, lost, usable, marked=marked)
    return y, lost, [*about_values, *about_missing, *about_failures]


def prepare(x: PointsLike, y: OutputsLike, inputs: InputsLike | None, failed: FailedValues = None) -> Runs[Array]:
    """The runs to fit a surrogate to. An output that is not `defined` is filled with a constant."""
    table = as_table(x)
    inputs = None if inputs is None else as_inputs(inputs)
    _require_runs(len(table), len(table), FEWEST_RUNS)
    check_size(len(table), table.shape[1] if inputs is None else len(inputs), math.prod(np.shape(y)[1:]))
    runs = check_runs(table, y, inputs, failed=failed, fewest=0)

    distinct = len(np.unique(runs.x, axis=0))
    cells = math.prod(map(_level_count, runs.inputs.distributions))
    if not _FEWEST_CELLS <= cells <= distinct:
        _require_runs(distinct, len(table), FEWEST_RUNS, runs.warnings)
    if all(distribution.is_constant for distribution in runs.inputs.distributions):
        raise ValueError("Every input is constant, so none can drive the output. Give at least one a range.")

    warnings = runs.warnings + (quadrature_warnings(runs) if inputs is None else distribution_warnings(runs))
    notes = list(runs.notes)
    is_field = len(runs.outputs) > MOST_SEPARATE_OUTPUTS  # whose fixed boundaries and first steps are no fault
    (notes if is_field else warnings).extend(_constant_outputs(runs))
    return replace(runs, warnings=warnings, notes=notes)


def aligned_outputs(table: Any, y: Any) -> Any:
    """Outputs that carry the same row labels as x, in another order, are matched by label."""
    if not (hasattr(table, "iloc") and hasattr(y, "iloc")) or table.index.equals(y.index):
        return y
    same_labels = table.index.is_unique and len(y) == len(table) and set(table.index) == set(y.index)
    return y.loc[table.index] if same_labels else y


def _ignored_columns(table: Any, inputs: Inputs) -> list[Diagnostic]:
    extra = [name for name in column_names(table) or () if name not in inputs.names]
    if not extra:
        return []
    text = f"x has columns that are not among the inputs, and were ignored: {listed(extra)}."
    return [Diagnostic(text, "ignored-columns")]


def _missing_inputs(inputs: Inputs, points: Array) -> list[Diagnostic]:
    blank = ~np.isfinite(points)
    if not blank.any():
        return []
    rows = np.asarray(blank.any(axis=1))
    names = np.array(inputs.names)[blank.any(axis=0)].tolist()
    text = f"{runs_were(rows)} dropped for a missing value of {listed(names)} ({numbered_rows(rows)})."
    return [Diagnostic(text, "missing-inputs", inputs=names)]


def _constant_outputs(runs: Runs[Array]) -> list[Diagnostic]:
    if not runs.defined.any():
        markers = "".join(f" {warning}" for warning in runs.warnings if warning.code == "failure-marker")
        raise TooLittleToAnalyse(
            f"The output does not vary: {runs.outputs[0]!r} is {np.median(runs.y[:, 0]):.10g} in every run, up to "
            f"round-off. Check that the inputs reach the simulator and that this is the right column.{markers}"
        )
    missing = filled_outputs(runs.warnings + runs.notes)
    constant = [name for name in np.array(runs.outputs)[~runs.defined].tolist() if name not in missing]
    if not constant:
        return []
    text = f"The output does not vary in {listed(constant, 6)}, so its indices are undefined there."
    return [Diagnostic(text, "constant-output", outputs=constant)]


def _level_count(distribution: Distribution) -> float:
    return len(distribution.values) if isinstance(distribution, Discrete) else math.inf


def _require_runs(usable: int, given: int, fewest: int, warnings: list[Diagnostic] | None = None) -> None:
    if usable >= max(fewest, 1):
        return
    causes = " ".join(warning for warning in warnings or () if warning.code in _CAUSES_OF_LOSS)
    remedy = f"{causes} Fill in those values, or leave out their columns." if causes else "Aim for ten runs an input."
    raise TooLittleToAnalyse(
        f"Only {usable} of the {given} runs are different and complete, and at least {fewest or FEWEST_RUNS} are "
        f"needed. {remedy}"
    )
