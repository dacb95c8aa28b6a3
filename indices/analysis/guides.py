"""The Gaussian processes that guide new runs, and the points among which they choose."""

from collections.abc import Callable
from functools import partial

import numpy as np

from indices.analysis.placement import Guide
from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.subsets import spread_rows
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs
from surrogates.kriging.hyperparameters import Structure
from surrogates.kriging.process import Process
from surrogates.kriging.training import polynomial_trend, train
from surrogates.selection.error import SurrogateError
from surrogates.selection.gaps import FEW_LEVELS
from surrogates.selection.pod import Decomposition
from surrogates.selection.reference import NUGGET, ReferenceProcess, by_probability

_MOST_TARGETS = 4
_GUIDE_RUNS = 400
_MOST_REFERENCE_RUNS = 256
_STRUCTURES = Structure("matern52", True, True, True), Structure("matern52", False, True, True)  # product, radial
_FARTHEST_LEVEL = 0.002  # of an unbounded distribution, beyond which a simulator may not hold
_USUAL_DEPARTURE = 0.9  # the central part of a conditional distribution
_UNSEEN_PART = 8  # one point in so many takes a level that no run has
_LIKELY_FAILURE = 0.2


def fit_guides(error: SurrogateError, q2: Array) -> list[tuple[Guide, float]]:
    """Two krigings of each output or leading mode, with a say that grows with its error."""
    guides = []
    for target, say in _targets(error, q2):
        for structure in _STRUCTURES:
            process = _kriging(structure, error.inputs, error.x, target)
            stakes = partial(_stakes, process)
            guides.append((Guide(process.posterior_correlation, process.nugget, stakes), say / len(_STRUCTURES)))
    return guides


def _targets(error: SurrogateError, q2: Array) -> list[tuple[Array, float]]:
    defined = np.isfinite(q2)
    missed = np.clip(1 - np.nan_to_num(q2, nan=1), 1e-6, 1)
    if error.modes is None:
        worst = [k for k in np.argsort(-missed, kind="stable")[:_MOST_TARGETS] if defined[k]]
        return [(error.y[:, k], missed[k]) for k in worst]
    amplitudes = Decomposition(error.y, defined).amplitudes[:, :_MOST_TARGETS]
    return [(amplitude, missed[defined].mean() / amplitudes.shape[1]) for amplitude in amplitudes.T]


def _kriging(structure: Structure, inputs: Inputs, x: Array, y: Array) -> Process:
    axes = coordinates(inputs)
    rows = spread_rows(y, _GUIDE_RUNS)
    unit = (y[rows] - y.min()) / (np.ptp(y) or 1)
    return train(structure, axes, polynomial_trend(axes, 0), x[rows], unit)


def _stakes(process: Process, x: Array) -> Array:
    """An error of the warped output costs the square of the warp's slope."""
    return np.square(process.scale.slope(process.latent(x)))


def blind_spot_guide(inputs: Inputs, x: Array) -> Guide:
    """The reference process, which looks where the design is empty whatever the outputs say."""
    reference = ReferenceProcess.rough(inputs)
    runs = reference.most_informative(by_probability(inputs, np.unique(x, axis=0)), _MOST_REFERENCE_RUNS)
    precision = reference.precision(runs)

    def covariance(a: Array, b: Array) -> Array:
        a, b = (by_probability(inputs, points) for points in (a, b))
        known = reference.correlation(a, runs) @ precision @ reference.correlation(runs, b)
        return reference.correlation(a, b) - known

    return Guide(covariance, NUGGET, lambda points: np.ones(len(points)))


def draw_points(inputs: Inputs, x: Array, n: int, rng: np.random.Generator, *, outward: bool = False) -> Array:
    """From the distributions, but with some at each level of a switch or category that the runs `x` lack."""
    u = SobolPoints(len(inputs), rng).next(n)
    if outward:
        u = _pushed_outward(inputs, u)
    points = inputs.from_unit(u)
    for j, distribution in enumerate(inputs.distributions):
        if isinstance(distribution, Discrete) and (not distribution.ordered or len(distribution.values) <= FEW_LEVELS):
            unseen = np.setdiff1d(distribution.values, x[:, j])
            if len(unseen):
                rows = rng.permutation(n)[: n // _UNSEEN_PART]
                points[rows, j] = np.resize(unseen, len(rows))
    return points


def _pushed_outward(inputs: Inputs, u: Array) -> Array:
    """Half of the uniforms go towards the edges, where a surrogate errs most, by sin²(πu/2)."""
    margin = np.array([1e-9 if each.is_bounded else _FARTHEST_LEVEL for each in inputs.distributions])
    pushed = np.where(np.arange(len(u))[:, None] % 2, np.sin(np.pi * u / 2) ** 2, u).clip(margin, 1 - margin)
    if inputs.correlation is None:
        return pushed
    # These uniforms give an input's departure from its partners. The choice favours extremes, so they get none.
    departures = np.tril(inputs.correlation, -1).any(axis=1)
    return np.where(departures, _USUAL_DEPARTURE * (u - 0.5) + 0.5, pushed)


def likely_to_fail(inputs: Inputs, done: Array, failed: Array) -> Callable[[Array], Array]:
    """By a kriging of the indicator of failure, which learns the inputs that decide it."""
    if not len(failed):
        return lambda x: np.zeros(len(x), dtype=bool)
    indicator = np.r_[np.zeros(len(done)), np.ones(len(failed))]
    process = _kriging(Structure("matern32", False), inputs, np.vstack([done, failed]), indicator)

    def fails(x: Array) -> Array:
        chance = process(x)
        return chance > max(_LIKELY_FAILURE, np.median(chance))  # failures at random leave half of the points

    return fails
