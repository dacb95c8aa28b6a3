"""All that a user gives `analyze`, as Runs: x and y, coarse runs on the fine outputs, and gradients that fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.datasets.labelled import from_xarray
from surrogates.files.fields.domain import Domain
from surrogates.files.fields.field import Field
from surrogates.files.fields.resampling import resampled
from surrogates.inputs.aliases import OutputsLike, PointsLike
from surrogates.inputs.columns import as_table, column_names
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.runs.markers import FailedValues
from surrogates.runs.patterns import columns_of_inputs
from surrogates.runs.preparation import FEWEST_RUNS, aligned_outputs, check_runs, prepare
from surrogates.runs.runs import Runs
from surrogates.selection.side.consistency import disagreeing_inputs

Level: TypeAlias = tuple[PointsLike, OutputsLike | Field]
CoarseLike: TypeAlias = Level | Sequence[Level] | None
_MOST_CHECKED = 6  # outputs; in a series or a field, a wrong column is wrong in all of them


def gather_runs(
    x: PointsLike,
    y: OutputsLike | Field | str | None,
    inputs: InputsLike | None,
    coarse: CoarseLike,
    gradients: OutputsLike | None,
    failed: FailedValues,
) -> tuple[Runs[Array], Field | None]:
    """Also y as a Field, if it says where its outputs lie."""
    given = from_xarray(x, y, () if inputs is None else as_inputs(inputs).names)
    pooled = _pooled_points(given.x, coarse) if inputs is None else None
    runs = prepare(given.x, given.y, inputs if pooled is None else Inputs.infer(pooled), failed)
    field = given.y if isinstance(given.y, Field) else None
    levels, about_levels = _coarse_levels(coarse, runs, None if field is None else field.domain, failed)
    slopes, about_slopes = _gradient_table(gradients, given.x, runs)
    warnings = [*given.warnings, *runs.warnings, *about_levels, *about_slopes]
    notes = [*given.notes, *runs.notes]
    runs = replace(runs, declared=inputs is not None, coarse=levels, gradients=slopes, warnings=warnings, notes=notes)
    return runs, field


def _coarse_levels(
    coarse: CoarseLike, fine: Runs[Array], domain: Domain | None, failed: FailedValues
) -> tuple[list[tuple[Array, Array]], list[Diagnostic]]:
    """Encoded points and outputs of shape (n, m) for each level, and the warnings about them."""
    given = _as_levels(coarse)
    levels = []
    warnings = []
    for number, (x, y) in enumerate(given, start=1):
        label = "The coarse runs" if len(given) == 1 else f"Coarse level {number}"
        try:
            labelled = from_xarray(x, y, fine.inputs.names)
            runs = check_runs(labelled.x, labelled.y, fine.inputs, failed=failed, fewest=FEWEST_RUNS)
            if len(np.unique(runs.x, axis=0)) < FEWEST_RUNS:
                raise ValueError(f"At least {FEWEST_RUNS} different runs are needed.")
            levels.append((runs.x, _on_fine_outputs(runs, labelled.y, fine, domain)))
        except ValueError as error:
            raise ValueError(f"{label} cannot be used. {error}") from error
        warnings += [warning.reworded(f"{label}: {warning}") for warning in runs.warnings]
    return levels, warnings


def _pooled_points(x: PointsLike, coarse: CoarseLike) -> PointsLike | None:
    """The points of all levels, which show the distributions far better than a few fine runs; None without any."""
    if coarse is None:
        return None
    import pandas as pd

    fine = pd.DataFrame(as_table(x))
    tables = [fine]
    for points, outputs in _as_levels(coarse):
        table = pd.DataFrame(as_table(from_xarray(points, outputs, ()).x))
        if set(fine.columns) <= set(table.columns):
            tables.append(table[fine.columns])
        elif table.shape[1] == fine.shape[1] and None in (column_names(table), column_names(fine)):
            tables.append(table.set_axis(fine.columns, axis=1))
    return pd.concat(tables, ignore_index=True).drop_duplicates() if len(tables) > 1 else None


def _as_levels(coarse: CoarseLike) -> list[Level]:
    def is_pair(item: object) -> bool:
        return isinstance(item, tuple | list) and len(item) == 2

    if coarse is None:
        return []
    if isinstance(coarse, tuple | list) and all(map(is_pair, coarse)):
        return list(coarse)  # type: ignore[arg-type]
    if is_pair(coarse):
        return [coarse]  # type: ignore[list-item]
    raise ValueError("Give coarse as (x, y), or as a list of such pairs with the coarsest level first.")


def _on_fine_outputs(runs: Runs[Array], given: object, fine: Runs[Array], domain: Domain | None) -> Array:
    """Matched by name, or else carried over from another mesh, grid or number of steps."""
    if isinstance(given, Field) and domain is not None and given.domain.difference(domain):
        return resampled(runs.y, given.domain, domain)
    m = len(fine.outputs)
    named = isinstance(given, Field) or (not runs.scalar and column_names(as_table(given)) is not None)
    if named and set(fine.outputs) <= set(runs.outputs):
        positions = {name: k for k, name in enumerate(runs.outputs)}
        return runs.y[:, [positions[name] for name in fine.outputs]]
    if len(runs.outputs) == m:
        return runs.y
    if min(m, len(runs.outputs)) == 1 or (named and domain is None and set(fine.outputs) > set(runs.outputs)):
        raise ValueError(f"They give {listed(runs.outputs, 6)}, but the fine runs give {listed(fine.outputs, 6)}.")
    return resampled(runs.y, Domain("y", {"step": len(runs.outputs)}), Domain("y", {"step": m}))


def _gradient_table(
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
