"""The main job."""

from __future__ import annotations

from copy import copy

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from indices.analysis.gathering import CoarseLike, gather_runs
from indices.analysis.index_options import IndexOptions
from indices.analysis.intervals import inference_errors
from indices.analysis.links import find_dependence
from indices.analysis.remarks import few_runs_warnings, side_notes, worth_notes
from indices.analysis.result import Analysis
from indices.analysis.surrogate_indices import find_indices
from indices.results.output_weights import check_weights
from surrogates.compute.arguments import Array, Seed, check_choice, check_confidence, recorded_seed
from surrogates.files.fields.field import Field
from surrogates.fitted.surrogate import Surrogate
from surrogates.inputs.aliases import OutputsLike, PointsLike
from surrogates.inputs.groups import Groups, group_masks, resolve_groups
from surrogates.inputs.joint import InputsLike
from surrogates.runs.markers import FailedValues
from surrogates.runs.preparation import Runs
from surrogates.selection.auto import AutoSurrogate
from surrogates.selection.portfolio import FAMILIES
from surrogates.selection.side.information import SideInformation


def analyze(
    x: PointsLike,
    y: OutputsLike | Field | str | None = None,
    inputs: InputsLike | None = None,
    *,
    coarse: CoarseLike = None,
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
    question = _question(runs, groups, weights, confidence)

    fitted = _estimator(surrogate, series, generator).fit_runs(runs, side)
    dependence = find_dependence(runs.inputs, runs.x, declared=declared)
    found = find_indices(fitted, runs.inputs, dependence, question, _inference_errors(runs), generator)

    worth = fitted.error_.independent_runs
    warnings = runs.warnings + few_runs_warnings(runs.inputs, worth)
    notes = runs.notes + worth_notes(len(runs), worth) + side_notes(fitted, side) + fitted.notes_
    return Analysis(
        **found.after(warnings, notes),
        names=question.names,
        outputs=runs.outputs,
        confidence=question.confidence,
        question=question,
        domain=None if field is None else field.domain,
        surrogate=fitted,
        x=runs.x.copy(),
        y=runs.y[:, 0].copy() if runs.scalar else runs.y,
        dropped=runs.dropped,
        failed_points=runs.failed,
        settings={
            "laws": "declared" if declared else "inferred",
            "groups": None if groups is None else question.groups(runs.inputs.names),
            "surrogate": surrogate if isinstance(surrogate, str) else repr(surrogate),
            "series": series,
            "weighted": weights is not None,
            **({} if failed is None else {"failed": np.array(failed, dtype=object).ravel().tolist()}),
            **{name: True for name, given in (("coarse", coarse), ("gradients", gradients)) if given is not None},
            "confidence": question.confidence,
            "rng": seed,
        },
    )


def _inference_errors(runs: Runs[Array]) -> Array:
    if runs.declared:
        return np.zeros(len(runs.inputs))
    return inference_errors(runs.inputs, np.vstack([runs.x, *(points for points, _ in runs.coarse)]))


def _question(runs: Runs, groups: Groups | None, weights: ArrayLike | None, confidence: float) -> IndexOptions:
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
