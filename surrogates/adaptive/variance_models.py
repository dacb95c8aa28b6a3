"""Gaussian processes whose posterior variance says what a new run would teach."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import ndtr

from surrogates.compute.arguments import Array
from surrogates.compute.threads import map_threads
from surrogates.designs.rows import spread_rows
from surrogates.error.model import SurrogateError
from surrogates.fitted.coordinates import coordinates
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs
from surrogates.kriging.covariance import correlation_matrix
from surrogates.kriging.hyperparameters import Structure
from surrogates.kriging.process import Process
from surrogates.kriging.ridge import ridge_guesses
from surrogates.kriging.training import Guess, polynomial_trend, train
from surrogates.selection.pod import Decomposition

# Limits on the time of a proposal, which is cubic in the runs of each process.
_MOST_TARGETS = 3
_MOST_KRIGED_RUNS = 400
_MOST_REFERENCE_RUNS = 256
_PRODUCT = Structure("matern52", product=True, warp_inputs=True, warp_output=True)
_USUAL_SURPRISE = 0.2  # a judgement: it keeps some weight where the runs happen to be well predicted
_NUGGET = 1e-6
_REFERENCE_LENGTH = 0.35  # a judgement: a response with a turn or two along each input
_CATEGORY_GAP = 100.0  # ranges between two categories, which leaves them uncorrelated


class VarianceModel(NamedTuple):
    """A Gaussian process that says what a run would teach.

    `covariance(a, b)` is its posterior covariance, `noise` the variance of a run about it, and `weight(x)` what a
    unit of its variance costs at each point.
    """

    covariance: Callable[[Array, Array], Array]
    noise: float
    weight: Callable[[Array], Array]


def kriging_models(error: SurrogateError, q2: Array) -> list[tuple[VarianceModel, float]]:
    """A few krigings of each output or leading mode, with a vote that grows with its error.

    No one kernel suits every response, and with few runs it is not known which does.
    """

    def models_of(target: tuple[Array, float]) -> list[tuple[VarianceModel, float]]:
        y, vote = target
        fit = partial(fit_kriging, error.inputs, error.x, y)
        radial = fit(replace(_PRODUCT, product=False))
        smooth = fit(replace(_PRODUCT, kernel="squared_exponential"))
        ridge = fit(replace(_PRODUCT, ridge=True), ridge_guesses(radial))
        processes = radial, fit(_PRODUCT), smooth, ridge
        share = vote / len(processes)
        return [(VarianceModel(each.posterior_correlation, each.nugget, _weights(each)), share) for each in processes]

    return list(chain.from_iterable(map_threads(models_of, _targets(error, q2))))


def _targets(error: SurrogateError, q2: Array) -> list[tuple[Array, float]]:
    defined = np.isfinite(q2)
    missed = np.clip(1 - np.nan_to_num(q2, nan=1), 1e-6, 1)
    if error.modes is None:
        worst = [k for k in np.argsort(-missed, kind="stable")[:_MOST_TARGETS] if defined[k]]
        return [(error.y[:, k], missed[k]) for k in worst]
    amplitudes = Decomposition(error.y, defined).amplitudes[:, :_MOST_TARGETS]
    return [(amplitude, missed[defined].mean() / amplitudes.shape[1]) for amplitude in amplitudes.T]


def fit_kriging(inputs: Inputs, x: Array, y: Array, structure: Structure, guesses: Sequence[Guess] = ()) -> Process:
    axes = coordinates(inputs)
    rows = spread_rows(y, _MOST_KRIGED_RUNS)
    unit = (y[rows] - y.min()) / (np.ptp(y) or 1)
    return train(structure, axes, polynomial_trend(axes, 0), x[rows], unit, starts=len(guesses) or 2, guesses=guesses)


def _weights(process: Process) -> Callable[[Array], Array]:
    """An error counts by the slope of the output's warp, and by how much the nearest runs surprised the process.

    That draws runs to a kink or a jump, which a stationary process would treat like anywhere else.
    """
    geometry = process.geometry
    runs = np.ascontiguousarray(geometry.place(process.x).T)

    def correlations(x: Array) -> Array:
        return correlation_matrix(geometry.place(x), runs, *geometry.form)

    # The squared leave-one-out errors over their variances (Rasmussen and Williams 2006, eq. 5.12).
    precision = np.linalg.inv(correlations(process.x) + process.nugget * np.eye(len(runs)))
    surprises = np.square(process.alpha) / np.abs(precision.diagonal())
    surprises /= surprises.mean() or 1

    def weight(x: Array) -> Array:
        nearness = (1 + 1e-9 - correlations(x)) ** -2.0
        local = _USUAL_SURPRISE + surprises @ nearness / nearness.sum(axis=0)
        return local * np.square(process.scale.slope(process.latent(x)))

    return weight


def space_filling_model(inputs: Inputs, x: Array) -> VarianceModel:
    """A fixed process that stands for any response, and so looks where the design is empty whatever the outputs say.

    Its correlation is Π_j (1 − w + w·Matérn₅⁄₂(Δ_j/ℓ)) in the inputs' quantile levels (Rasmussen and Williams 2006,
    eq. 4.17). Runs that share a coordinate thus share that input's effects, however far apart they lie in the others.
    """
    weight = min(0.6, 0.1 + 2 / max(int(inputs._varying.sum()), 1))  # about two inputs in a typical interaction
    categorical = [is_categorical(distribution) for distribution in inputs.distributions]

    def levels(points: Array) -> Array:
        return np.where(categorical, _CATEGORY_GAP * points, ndtr(inputs.to_normal(points)))

    def correlation(a: Array, b: Array) -> Array:
        product = np.ones((len(a), len(b)))
        for own, other in zip(a.T, b.T, strict=True):
            r = np.abs(own[:, None] - other) * (sqrt(5) / _REFERENCE_LENGTH)
            product *= 1 - weight + weight * (1 + r + r * r / 3) * np.exp(-r)
        return product

    runs = _most_informative(correlation, levels(np.unique(x, axis=0)), _MOST_REFERENCE_RUNS)
    precision = linalg.inv(correlation(runs, runs) + _NUGGET * np.eye(len(runs)))

    def covariance(a: Array, b: Array) -> Array:
        a, b = map(levels, (a, b))
        return correlation(a, b) - correlation(a, runs) @ precision @ correlation(runs, b)

    return VarianceModel(covariance, _NUGGET, lambda points: np.ones(len(points)))


def _most_informative(correlation: Callable[[Array, Array], Array], runs: Array, count: int) -> Array:
    """Up to `count` runs, each where those before leave the most variance: a pivoted Cholesky factorisation."""
    if len(runs) <= count:
        return runs
    factor = np.zeros((count, len(runs)))
    variance = np.ones(len(runs))
    chosen: list[int] = []
    while len(chosen) < count and variance.max() > _NUGGET:
        k = len(chosen)
        row = int(variance.argmax())
        covariance = correlation(runs, runs[[row]])[:, 0] - factor[:k, row] @ factor[:k]
        factor[k] = covariance / np.sqrt(variance[row])
        variance -= np.square(factor[k])
        chosen.append(row)
    return runs[chosen]
