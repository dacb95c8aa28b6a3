"""How the portfolio's chaoses and krigings are fitted to one set of runs."""

import numpy as np

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.sparse import sparse_expansion
from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.warp import OutputScale
from surrogates.kriging.hyperparameters import Structure
from surrogates.kriging.process import Process
from surrogates.kriging.ridge import ridge_guesses
from surrogates.kriging.training import polynomial_trend, train
from surrogates.selection.candidates import CHAOS, Fits
from surrogates.selection.effort import MOST_CHAOS_RUNS, Effort
from surrogates.selection.warped_chaos import WarpedChaos, first_warp, fit_warped_chaos

PILOT = "radial kriging"  # whose slopes show where to start a ridge
_RUNS_A_TREND_TERM = 4
_FAINT_WARP = 0.5  # under which a second search for terms would only repeat the first


def fit_chaos(axes: tuple[Coordinate, ...], fits: Fits, degree: int | None = None) -> Expansion:
    return sparse_expansion(tuple(map(polynomials, axes)), *fits.at_most(MOST_CHAOS_RUNS), degree=degree)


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
        starts=len(guesses) or effort.starts,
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
