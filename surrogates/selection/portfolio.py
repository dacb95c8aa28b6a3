"""The candidates that the automatic surrogate tries, users' own regressors among them, and how each is fitted."""

import threading
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.power_sum import PowerSum, sparse_power_sum
from surrogates.chaos.sparse import sparse_expansion
from surrogates.compute.arguments import Array
from surrogates.designs.rows import spread_rows
from surrogates.fitted.coordinates import Coordinate, coordinates
from surrogates.fitted.surrogate import Surrogate
from surrogates.fitted.warp import OutputScale
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs
from surrogates.kriging.hyperparameters import Structure
from surrogates.kriging.process import Process, condition_in_parts
from surrogates.kriging.ridge import ridge_guesses
from surrogates.kriging.training import polynomial_trend, train
from surrogates.selection.candidates import (
    CHAOS,
    CHAOS_IN_VALUES,
    LINEAR,
    PLAIN_KRIGING,
    POWER_SUM,
    Fits,
    Fitter,
    Predictor,
)
from surrogates.selection.effort import MOST_CHAOS_RUNS, MOST_EXACT_RUNS, MOST_RUNS_IN_PARTS, Effort
from surrogates.selection.warped_chaos import WarpedChaos, first_warp, fit_warped_chaos
from surrogates.source.program import NoSourceError, Program

FAMILIES = ("chaos", "kriging")
_NEVER = 3  # above every level of effort
_Offer = tuple[str, set[str], int, Fitter]
PILOT = "radial kriging"  # whose slopes show where to start a ridge
# Judgements.
_RUNS_A_TREND_TERM = 4  # which leaves most of the runs to tune the covariance
_FAINT_WARP = 0.5  # under which a second search for terms would only repeat the first
_JUDGING_RUNS = 500  # that pick the kriging to condition on all the runs
_ONE_AT_A_TIME = threading.RLock()  # foreign code need not be thread-safe


def portfolio(inputs: Inputs, families: Collection[str], effort: Effort) -> dict[str, Fitter]:
    """An offer is a name, the families that it needs, the least level of effort at which it is tried, and a fitter."""
    plain = coordinates(inputs)
    logs = coordinates(inputs, "log")
    values = coordinates(inputs, "value")
    is_heavy_tailed = values != plain
    has_logs = any(axis.kind == "log" for axis in logs)
    power_sum_level = (1 if is_heavy_tailed else 2) if has_logs else _NEVER
    chaos = {"chaos"}

    def kriging(name: str, level: int, axes: tuple[Coordinate, ...], structure: Structure) -> _Offer:
        return name, {"kriging"}, level, partial(fit_kriging, name, effort, axes, structure)

    smooth = Structure("squared_exponential", product=True, warp_inputs=True, warp_output=True)
    rough = replace(smooth, kernel="matern52")
    main = PLAIN_KRIGING, PILOT, "product kriging", "rough ridge kriging"
    on_all_runs = partial(fit_kriging_on_all_runs, main, effort)
    offers: list[_Offer] = [
        (CHAOS, chaos, 0, partial(fit_chaos, plain)),
        (CHAOS_IN_VALUES, chaos, 0 if is_heavy_tailed else _NEVER, partial(fit_chaos, values, degree=2)),
        (LINEAR, chaos, _NEVER if "kriging" in families else 0, partial(fit_chaos, plain, degree=1)),
        (POWER_SUM, chaos, power_sum_level, partial(fit_power_sum, effort, logs)),
        ("transformed chaos", chaos, _NEVER if "kriging" in families else 2, partial(fit_transformed_chaos, logs)),
        kriging(PLAIN_KRIGING, 0, plain, Structure("matern52")),
        kriging(PILOT, 0, logs, replace(rough, product=False)),
        kriging("product kriging", 1, logs, smooth),
        kriging("smooth ridge kriging", 2, plain, replace(smooth, ridge=True)),
        kriging("rough ridge kriging", 1, logs, replace(rough, ridge=True)),
        kriging("radial ridge kriging", 2, logs, replace(rough, product=False, ridge=True)),
        ("kriging on all runs", {"kriging"}, 1 if effort.in_parts else _NEVER, on_all_runs),
        ("chaos kriging", {"chaos", "kriging"}, 2, partial(fit_chaos_kriging, effort, plain)),
    ]
    return {name: fit for name, needs, level, fit in offers if needs <= set(families) and level <= effort.level}


def fit_chaos(axes: tuple[Coordinate, ...], fits: Fits, degree: int | None = None) -> Expansion:
    return sparse_expansion(tuple(map(polynomials, axes)), *fits.at_most(MOST_CHAOS_RUNS), degree=degree)


def fit_power_sum(effort: Effort, axes: tuple[Coordinate, ...], fits: Fits) -> PowerSum:
    return sparse_power_sum(axes, *fits.at_most(effort.tuning_runs))


def fit_transformed_chaos(axes: tuple[Coordinate, ...], fits: Fits) -> WarpedChaos:
    bases = tuple(map(polynomials, axes))
    x, y = fits.at_most(MOST_CHAOS_RUNS)
    theta = first_warp(bases, x, y)
    if abs(theta) < _FAINT_WARP and axes == tuple(basis.axis for basis in fits[CHAOS].bases):
        return WarpedChaos(fits[CHAOS], OutputScale())
    return fit_warped_chaos(bases, x, y, theta)


def fit_kriging(name: str, effort: Effort, axes: tuple[Coordinate, ...], structure: Structure, fits: Fits) -> Process:
    guesses = ridge_guesses(fits[PILOT]) if structure.ridge and not fits.folds else ()
    return train(
        structure,
        axes,
        polynomial_trend(axes, 0),
        *fits.at_most(effort.kriging_runs),
        starts=len(guesses) or 1,
        steps=effort.steps,
        tuning_runs=effort.tuning_runs if fits.folds else effort.fold_tuning_runs,
        guesses=guesses,
        neighbours=[fold[name] for fold in fits.folds],
    )


def fit_chaos_kriging(effort: Effort, axes: tuple[Coordinate, ...], fits: Fits) -> Process:
    """The leading terms of the chaos as a trend (Schöbi, Sudret and Wiart 2015)."""
    chaos = fits[CHAOS]
    x, y = fits.at_most(effort.kriging_runs)
    most = min(len(y), effort.tuning_runs) // _RUNS_A_TREND_TERM
    order = np.argsort(-np.abs(chaos.coefficients[1:]), kind="stable")[:most]
    terms = chaos.terms[[0, *(order + 1)]]
    trend = Expansion(chaos.bases, terms, np.zeros(len(terms)))
    structure = Structure("matern52", product=True)
    return train(structure, axes, trend, x, y, starts=1, steps=effort.steps // 2, tuning_runs=effort.tuning_runs)


def fit_kriging_on_all_runs(names: Sequence[str], effort: Effort, fits: Fits) -> Process:
    """Whichever of these krigings best predicts runs that it was not given, conditioned on those too."""
    unseen = np.delete(np.arange(len(fits.y)), spread_rows(fits.y, effort.kriging_runs))
    rows = unseen[spread_rows(fits.y[unseen], _JUDGING_RUNS)]
    best = min((fits[name] for name in names), key=lambda fit: np.square(fit(fits.x[rows]) - fits.y[rows]).sum())
    return condition_in_parts(best, *fits.at_most(MOST_RUNS_IN_PARTS), MOST_EXACT_RUNS)


@dataclass(frozen=True, eq=False)
class UserRegressor:
    regressor: Any
    inputs: Inputs

    def __call__(self, x: Array) -> Array:
        with _ONE_AT_A_TIME:
            return np.asarray(self.regressor.predict(_features(self.inputs, x)), dtype=float).reshape(len(x))

    def source(self, program: Program) -> Any:
        raise NoSourceError(
            f"This surrogate includes your own regressor, {type(self.regressor).__name__}, which sobolith cannot "
            "write as source. Fit it again without that candidate."
        )


def _features(inputs: Inputs, x: Array) -> Array:
    """The inputs in their own units, with one 0/1 column for each category."""
    parts = [
        column[:, None] == distribution.quadrature[0] if is_categorical(distribution) else column
        for distribution, column in zip(inputs.distributions, x.T, strict=True)
    ]
    return np.column_stack(parts).astype(float)


def user_fitters(candidates: Any, inputs: Inputs, seed: int) -> dict[str, Fitter]:
    if hasattr(candidates, "fit"):
        candidates = [candidates]
    if not isinstance(candidates, Mapping):
        given = list(candidates or ())
        kinds = [type(regressor).__name__ for regressor in given]
        candidates = {f"{kind} {k + 1}" if kinds.count(kind) > 1 else kind: given[k] for k, kind in enumerate(kinds)}
    return {str(name): _fitter(str(name), regressor, inputs, seed) for name, regressor in candidates.items()}


def _fitter(name: str, regressor: Any, inputs: Inputs, seed: int) -> Fitter:
    if isinstance(regressor, type) or not all(hasattr(regressor, call) for call in ("fit", "predict", "get_params")):
        raise TypeError(f"The candidate {name!r} must be an instance of a scikit-learn regressor.")
    unseeded = [key for key, value in regressor.get_params().items() if key.endswith("random_state") and value is None]

    def fit(fits: Fits) -> Predictor:
        x = fits.x
        y = fits.y
        fresh = clone(regressor).set_params(**dict.fromkeys(unseeded, seed))
        if isinstance(fresh, Surrogate):
            return fresh.set_params(inputs=inputs).fit(inputs.decode(x), y).components()[0][0]
        with _ONE_AT_A_TIME:
            return UserRegressor(fresh.fit(_features(inputs, x), y), inputs)

    return fit
