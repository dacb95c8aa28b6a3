"""A user's gradients, aligned with the runs, less those that disagree with the values."""

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.aliases import OutputsLike, PointsLike
from surrogates.inputs.columns import as_table, column_names
from surrogates.inputs.distributions import is_categorical
from surrogates.runs.patterns import columns_of_inputs
from surrogates.runs.preparation import aligned_outputs
from surrogates.runs.runs import Runs
from surrogates.selection.side.consistency import disagreeing_inputs

_MOST_CHECKED = 6  # outputs; in a series or a field, a wrong column is wrong in all of them


def gradient_table(
    gradients: OutputsLike | None, x: PointsLike, runs: Runs[Array]
) -> tuple[Array | None, list[Diagnostic]]:
    """Shape (n, d, m) for the usable runs, with NaN where unknown or wrong, and the warnings. `x` is as given."""
    if gradients is None:
        return None, []
    table = _aligned(gradients, as_table(x), runs)[runs.kept]
    table[~np.isfinite(table)] = np.nan
    table[:, [is_categorical(own) or own.is_constant for own in runs.inputs.distributions]] = np.nan
    table[..., ~runs.defined] = 0
    outputs = np.flatnonzero(runs.defined)
    one_by_one = len(outputs) <= _MOST_CHECKED
    checked = outputs if one_by_one else outputs[np.argsort(-np.ptp(runs.y[:, outputs], axis=0))[:1]]
    warnings = []
    for k in checked:
        wrong = disagreeing_inputs(runs.inputs, runs.x, runs.y[:, k], table[..., k])
        if wrong.any():
            table[:, wrong, k if one_by_one else slice(None)] = np.nan
            names = np.array(runs.inputs.names)[wrong].tolist()
            text = (
                f"The gradients of {runs.outputs[k]} with respect to {listed(names)} disagree with its values, and "
                "were left out. Check their sign, their units and the order of their columns."
            )
            warnings.append(Diagnostic(text, "gradient-mismatch", names, [runs.outputs[k]] * one_by_one))
    return table, warnings


def _aligned(gradients: OutputsLike, x: PointsLike, runs: Runs[Array]) -> Array:
    """Named columns are matched to the inputs. Others are in the order of the columns of x."""
    names = runs.inputs.names
    shape = (len(runs.kept), len(names), len(runs.outputs))
    try:
        table = np.array(aligned_outputs(x, gradients), dtype=float)
    except (TypeError, ValueError):
        raise ValueError("gradients must be numbers, with NaN where one is unknown.") from None
    headings = column_names(gradients) if table.ndim == 2 else None
    if headings is not None and shape[2] == 1:
        order = columns_of_inputs(headings, names)
        if order is not None:
            return np.column_stack([table, np.full(len(table), np.nan)])[:, order].reshape(_checked(table, shape))
    if table.shape not in (shape, shape[:2] if shape[2] == 1 else shape, shape[:1] if shape[1:] == (1, 1) else shape):
        wanted = shape[:2] if shape[2] == 1 else shape
        raise ValueError(
            f"gradients has shape {table.shape}, but needs {wanted}: a row for each run, a column for each input, "
            "and with several outputs a last axis for them. Use NaN where one is unknown."
        )
    as_given = [name for name in column_names(x) or names if name in names]
    return table.reshape(shape)[:, [as_given.index(name) for name in names]]


def _checked(table: Array, shape: tuple[int, int, int]) -> tuple[int, int, int]:
    if len(table) != shape[0]:
        raise ValueError(f"gradients has {len(table)} rows for {shape[0]} runs. Give a row for each run.")
    return shape
