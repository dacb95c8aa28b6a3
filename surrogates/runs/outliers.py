"""Outputs and inputs that lie far from the rest of their column."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array, listed, numbered_rows
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs
from surrogates.runs.coverage import outside
from surrogates.runs.failures import MOST_SEPARATE_OUTPUTS, failure_warnings
from surrogates.runs.isolation import FAR, isolated_values, suspect_columns
from surrogates.runs.markers import FailedValues, FailureRule, blank_markers, printed

# These thresholds are judgements.
_MOST_NAMED = 4  # values in a message
_OTHER_UNITS = 6  # a gap, over the range inside it, that no design leaves in an input
_ERROR_CODES = (-1.0, -2.0, -9.0, -99.0, -100.0)


@dataclass(frozen=True)
class Outliers:
    """The runs in which one output is isolated."""

    output: int
    rows: Array


def blank_failures(
    y: Array, outputs: Sequence[str], failed: FailedValues, inputs: Inputs | None = None, x: Array | None = None
) -> tuple[Array, list[Diagnostic]]:
    """Outputs of shape (n,) or (n, m) with NaN for their markers, and warnings about those and about outliers.

    With the runs' points `x`, a second regime of the model is told from outliers.
    """
    values, warnings = blank_markers(y.reshape(len(y), -1), outputs, failed)
    outliers = _find_outliers(values, inputs, x)
    drop = FailureRule.read(failed).drop_outliers and bool(outliers)
    warnings += _outlier_warnings(outliers, values, outputs, dropped=drop)
    if drop:
        rows = np.any([found.rows for found in outliers], axis=0)
        values = np.where(rows[:, None], np.nan, values)
    return values.reshape(y.shape), warnings


def _find_outliers(y: Array, inputs: Inputs | None, x: Array | None) -> list[Outliers]:
    """Each output's isolated values. A field names each run once."""
    is_field = y.shape[1] > MOST_SEPARATE_OUTPUTS
    suspects = suspect_columns(y)
    suspects = suspects[np.isfinite(y[:, suspects]).any(axis=0)]
    columns = np.where(np.isfinite(y[:, suspects]), y[:, suspects], np.nan).T
    tests = min(y.shape[1], MOST_SEPARATE_OUTPUTS)
    far = np.array([_isolated_rows(column, tests) for column in columns])
    if not far.any():
        return []
    bulk = np.where(far, np.nan, columns)
    with np.errstate(over="ignore"):
        distance = np.fmax(columns - np.nanmax(bulk, axis=1)[:, None], np.nanmin(bulk, axis=1)[:, None] - columns)
    ranges = np.nanmax(bulk, axis=1) - np.nanmin(bulk, axis=1)
    if is_field:
        # Where a front passes in only one run, that run is isolated in a cell but ordinary for the field.
        far &= distance / 2 > ranges.max()
        far &= np.arange(len(columns))[:, None] == np.where(far, distance, 0).argmax(axis=0)
    found = []
    for k in np.flatnonzero(far.any(axis=1)):
        # Several values that an input brings about, and that vary as the others do, are a second regime of the model.
        values = np.unique(columns[k, far[k]])
        vary_alike = len(values) > 2 and values[-1] / FAR - values[0] / FAR < ranges[k]
        if vary_alike and inputs is not None and x is not None:
            known = np.isfinite(x).all(axis=1) & np.isfinite(columns[k])
            if far[k, known].any() and failure_warnings(inputs, x[known], far[k, known]):
                continue
        found.append(Outliers(int(suspects[k]), far[k]))
    return found


def _isolated_rows(column: Array, tests: int) -> Array:
    values = isolated_values(column, tests)
    known = column[np.isfinite(column)]
    if np.count_nonzero(known == 0) > len(known) / 2:
        values = values[values != 0]  # the rule, not an exception
    return np.isin(column, [*values, *_error_codes(known[~np.isin(known, values)])])


def _error_codes(column: Array) -> list[float]:
    """A repeated −1 or the like, as the only negative value of a continuous output."""
    if column.min(initial=0) not in _ERROR_CODES:
        return []
    values, counts = np.unique(column, return_counts=True)
    is_continuous = len(values) > 5 and (values != values.round()).any()
    if is_continuous and counts[0] > 1 and values[1] >= 0:
        return [values[0]]
    return []


def _outlier_warnings(found: list[Outliers], y: Array, outputs: Sequence[str], *, dropped: bool) -> list[Diagnostic]:
    """One warning for each of a few outputs, or one for a whole field."""
    if len(outputs) > MOST_SEPARATE_OUTPUTS and found:
        return [_outlier_warning(found, y, outputs, dropped, concerns=[])]
    return [_outlier_warning([one], y, outputs, dropped, concerns=[outputs[one.output]]) for one in found]


def _outlier_warning(
    found: list[Outliers], y: Array, outputs: Sequence[str], dropped: bool, concerns: list[str]
) -> Diagnostic:
    rows = np.any([one.rows for one in found], axis=0)
    cells = {value: y[:, one.output] for one in found for value in y[one.rows, one.output].tolist()}
    rest = y[~rows, found[0].output]
    rest = rest[np.isfinite(rest)]
    centre = float(np.median(rest))
    farthest_first = sorted(cells, key=lambda value: -abs(value - centre))
    shown = [printed(value, cells[value]) for value in farthest_first[:_MOST_NAMED]]
    more = f" and {len(cells) - len(shown):,} more" if len(cells) > len(shown) else ""
    names = listed([outputs[one.output] for one in found], _MOST_NAMED)
    span = f" ({rest.min():.4g} to {rest.max():.4g})" if len(found) == 1 else ""
    text = f"The output {names} is {', '.join(shown)}{more} in {numbered_rows(rows)}, far from its other values{span}. "
    if dropped:
        return Diagnostic(f"{text}Those runs were taken as failed, as you asked.", "failure-marker")
    in_python = shown[0] if len(cells) == 1 else "'outliers'"
    on_command = shown[0] if len(cells) == 1 else "outliers"
    text += (
        "Those runs were kept, and may rule the indices. If they failed, drop them with "
        f"failed={in_python} (--failed {on_command} on the command)."
    )
    return Diagnostic(text, "outlying-output", outputs=concerns)


def far_inputs(x: Array) -> Array:
    """The values that lie so far from the rest of their column that they seem to be in other units."""
    return np.column_stack([np.isin(column, isolated_values(column, least_gap=_OTHER_UNITS)) for column in x.T])


def outlying_inputs(inputs: Inputs, x: Array, usable: Array, *, declared: bool) -> tuple[Array, list[Diagnostic]]:
    """The rows to leave out because they come from another study, and a warning about any far value of an input."""
    stray = far_inputs(x) & usable[:, None]
    for j, distribution in enumerate(inputs.distributions):
        if isinstance(distribution, Discrete):
            stray[:, j] = False
        elif declared and stray[:, j].any():
            stray[:, j] &= outside(distribution, x[:, j])
    # One far value may be a real tail; a run that is far off in several inputs is not from the same study.
    foreign: Array = stray.sum(axis=1) > 1
    if not stray.any():
        return foreign, []
    far = foreign if foreign.any() else np.asarray(stray.any(axis=1))
    names = np.array(inputs.names)[stray[far].any(axis=0)].tolist()
    action = "Those runs were left out." if foreign.any() else "They were kept; mend or remove them if so."
    text = (
        f"The values in {numbered_rows(far)} lie far from all other runs in {listed(names)}. "
        f"Are they in other units? {action}"
    )
    return foreign, [Diagnostic(text, "outlying-inputs", inputs=names)]
