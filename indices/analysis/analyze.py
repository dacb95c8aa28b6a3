"""The main job, from all that a user gives it: x and y, coarse runs and gradients."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from indices.analysis.intervals import inference_errors
from indices.analysis.links import find_dependence
from indices.analysis.remarks import few_runs_warnings, side_notes, worth_notes
from indices.analysis.result import Analysis
from indices.analysis.surrogate_indices import find_indices
from indices.analysis.view import IndexOptions
from indices.results.sobol_indices import check_weights
from surrogates.compute.arguments import Array, Seed, check_choice, check_confidence, listed, recorded_seed
from surrogates.diagnostics import Diagnostic
from surrogates.files.datasets.labelled import from_xarray
from surrogates.files.fields.domain import Domain
from surrogates.files.fields.field import Field
from surrogates.files.fields.resampling import resampled
from surrogates.fitted.surrogate import Surrogate
from surrogates.inputs.columns import OutputsLike, PointsLike, as_table, column_names
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.groups import Groups, group_masks, resolve_groups
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.runs.markers import FailedValues
from surrogates.runs.patterns import columns_of_inputs
from surrogates.runs.preparation import FEWEST_RUNS, aligned_outputs, check_runs, prepare
from surrogates.runs.runs import Runs
from surrogates.selection.auto import AutoSurrogate
from surrogates.selection.gradients import disagreeing_inputs
from surrogates.selection.portfolio import FAMILIES
from surrogates.selection.side_information import SideInformation

Level: TypeAlias = tuple[PointsLike, OutputsLike | Field]
_CoarseLike: TypeAlias = Level | Sequence[Level] | None
_MOST_CHECKED = 6  # outputs; in a series or a field, a wrong column is wrong in all of them


def analyze(
    x: PointsLike,
    y: OutputsLike | Field | str | None = None,
    inputs: InputsLike | None = None,
    *,
    coarse: _CoarseLike = None,
    gradients: OutputsLike | None = None,
    groups: Groups | None = None,
    surrogate: str | BaseEstimator | Analysis = "auto",
    series: bool = False,
    weights: ArrayLike | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> Analysis:
    """Which inputs drive the output, and how sure that is, from a table of simulator runs.

    Fits a surrogate, validates it on held-out runs, and gives its Sobol indices with intervals that include its error.

    Parameters
    ----------
    x : array_like or DataFrame, shape (n, d)
        A DataFrame's columns are matched to the inputs by name. An xarray Dataset or DataArray may hold y too.
    y : array_like of shape (n,) or (n, m), DataArray, Field, or a name in x
        Runs with a NaN, infinite or blank output are dropped and counted. Coordinates label the outputs.
    inputs : Inputs, optional
        The distributions of the inputs. If left out they are inferred from `x`, and the notes say what was assumed.
    coarse : (x, y), or a list of such pairs with the coarsest first, optional
        Runs of cheaper versions of the simulator, at the same or other points. The indices are still the fine model's.
    gradients : array_like, shape (n, d) or (n, d, m), optional
        The outputs' derivatives at each run, in the inputs' own units, with NaN where one is unknown.
    groups : mapping or sequence, optional
        Inputs to report together, as ``{"name": ["a", "b"]}``. Inputs may depend on each other within a group.
    surrogate : {"auto", "chaos", "kriging"}, AutoSurrogate or scikit-learn regressor
        The family to choose from, or an estimator, of which a copy is fitted. An analysis stands for its surrogate.
    series : bool
        Treat the outputs as one time series or field, even if they are few.
    weights : array_like, shape (m,), optional
        Quadrature weights of the outputs in ``result.aggregate``, for an uneven grid. By default they follow
        from the coordinates or the mesh, if y has any.
    failed : float, sequence of float, "outliers" or "none", optional
        Output values that mark failed runs, besides the markers that are recognised, such as -9999. "outliers"
        drops every isolated value, and "none" keeps even the recognised markers.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        Deals the folds and scrambles the integration. ``result.settings`` records a seed that repeats the call.

    Returns
    -------
    Analysis
        With `first`, `total`, `q2`, `verdict`, `warnings` and `surrogate`. Print it for the whole answer.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> sb.analyze(x, x[:, 0] + 2 * x[:, 1], inputs, rng=0).first.value.round(3)
    array([0.2, 0.8])
    """
    seed = recorded_seed(rng)
    generator = np.random.default_rng(seed)
    if isinstance(surrogate, Analysis):
        surrogate = surrogate.surrogate
    if inputs is None and isinstance(surrogate, Surrogate):
        inputs = surrogate.inputs
    declared = inputs is not None

    runs, field = gather_runs(x, y, inputs, coarse, gradients, failed)
    side = SideInformation(tuple(runs.coarse), runs.gradients)
    if field is not None:
        series = series or field.domain.is_field
        weights = field.weights() if weights is None else weights
    groups = runs.inputs.groups if groups is None else groups
    options = _index_options(runs, groups, weights, confidence)

    fitted = _estimator(surrogate, series, generator).fit_runs(runs, side)
    dependence = find_dependence(runs.inputs, runs.x, declared=declared)
    found = find_indices(fitted, runs.inputs, dependence, options, _inference_errors(runs), generator)

    worth = fitted.error_.independent_runs
    warnings = runs.warnings + few_runs_warnings(runs.inputs, worth)
    notes = runs.notes + worth_notes(len(runs), worth) + side_notes(fitted, side) + fitted.notes_
    return Analysis(
        **found.after(warnings, notes),
        names=options.names,
        outputs=runs.outputs,
        confidence=options.confidence,
        question=options,
        domain=None if field is None else field.domain,
        surrogate=fitted,
        x=runs.x.copy(),
        y=runs.y[:, 0].copy() if runs.scalar else runs.y,
        dropped=runs.dropped,
        failed_points=runs.failed,
        settings={
            "laws": "declared" if declared else "inferred",
            "groups": None if groups is None else options.groups(runs.inputs.names),
            "surrogate": surrogate if isinstance(surrogate, str) else repr(surrogate),
            "series": series,
            "weighted": weights is not None,
            **({} if failed is None else {"failed": np.array(failed, dtype=object).ravel().tolist()}),
            **{name: True for name, given in (("coarse", coarse), ("gradients", gradients)) if given is not None},
            "confidence": options.confidence,
            "rng": seed,
        },
    )


def _inference_errors(runs: Runs[Array]) -> Array:
    if runs.declared:
        return np.zeros(len(runs.inputs))
    return inference_errors(runs.inputs, np.vstack([runs.x, *(points for points, _ in runs.coarse)]))


def _index_options(runs: Runs, groups: Groups | None, weights: ArrayLike | None, confidence: float) -> IndexOptions:
    members = resolve_groups(runs.inputs.names, groups)
    masks = group_masks(members.values(), len(runs.inputs))
    own_weights = copy(check_weights(weights, len(runs.outputs)))
    return IndexOptions(tuple(members), masks, own_weights, check_confidence(confidence))


def _estimator(surrogate: str | BaseEstimator, series: bool, rng: np.random.Generator) -> AutoSurrogate:
    seed = int(rng.integers(2**31))
    if isinstance(surrogate, AutoSurrogate):
        return clone(surrogate).set_params(series=series or surrogate.series)
    if isinstance(surrogate, str):
        choice = check_choice("surrogate", surrogate, ("auto", *FAMILIES))
        return AutoSurrogate(families=FAMILIES if choice == "auto" else (choice,), series=series, rng=seed)
    return AutoSurrogate(candidates=[surrogate], families=(), series=series, rng=seed)


def gather_runs(
    x: PointsLike,
    y: OutputsLike | Field | str | None,
    inputs: InputsLike | None,
    coarse: _CoarseLike,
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
    coarse: _CoarseLike, fine: Runs[Array], domain: Domain | None, failed: FailedValues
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


def _pooled_points(x: PointsLike, coarse: _CoarseLike) -> PointsLike | None:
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


def _as_levels(coarse: _CoarseLike) -> list[Level]:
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
