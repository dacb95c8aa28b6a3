"""Points that are worth a run under any goal: likely, new, and not bound to fail."""

import math
from collections.abc import Callable
from itertools import islice, product

import numpy as np
from scipy.special import ndtr

from surrogates.adaptive.variance_models import fit_kriging
from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints, inside
from surrogates.diagnostics import Diagnostic
from surrogates.error.coverage import FEW_LEVELS
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs
from surrogates.kriging.hyperparameters import Structure

_SAME_LEVEL = 1e-6  # of the largest level: what single precision can tell apart
# The rest are judgements.
_SPARE_DRAWS = 4096  # from which repeats are replaced
_FARTHEST_LEVEL = 0.002  # of an unbounded distribution, beyond which a simulator may not hold
_USUAL_DEPARTURE = 0.9  # the central part of a conditional distribution
_UNSEEN_PART = 8  # one point in so many takes a level that no run has
_LIKELY_FAILURE = 0.2  # the chance of failure at which a point is not worth a costly run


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
    # These uniforms give an input's departure from its partners. The choice favours extremes, so they get none.
    departures = np.tril(inputs._dependence.links).any(axis=1)
    return np.where(departures, _USUAL_DEPARTURE * (u - 0.5) + 0.5, pushed)


def likely_to_fail(inputs: Inputs, done: Array, failed: Array) -> Callable[[Array], Array]:
    """By a kriging of the indicator of failure, which learns the inputs that decide it."""
    if not len(failed):
        return lambda x: np.zeros(len(x), dtype=bool)
    indicator = np.r_[np.zeros(len(done)), np.ones(len(failed))]
    process = fit_kriging(inputs, np.vstack([done, failed]), indicator, Structure("matern32"))

    def fails(x: Array) -> Array:
        chance = process(x)
        return chance > max(_LIKELY_FAILURE, np.median(chance))  # failures at random leave half of the points

    return fails


def settings_left(inputs: Inputs, tried: Array) -> float:
    """How many settings of the inputs have no run: infinitely many, unless all of them are discrete."""
    distributions = _discrete(inputs)
    if len(distributions) < len(inputs):
        return math.inf
    tried = _on_levels(inputs, tried)
    is_level = [np.isin(column, each.values) for each, column in zip(distributions, tried.T, strict=True)]
    settings = np.unique(tried[np.all(is_level, axis=0)], axis=0)
    return math.prod(len(each.values) for each in distributions) - len(settings)


def new_settings(proposed: Array, tried: Array, inputs: Inputs, n: int, rng: np.random.Generator) -> Array:
    """`n` points, or all that are left, with others for any `proposed` one that was tried or comes twice."""
    tried = _on_levels(inputs, tried)
    is_finite = len(_discrete(inputs)) == len(inputs)
    new = _unseen(proposed, tried)
    if is_finite or len(new) < n:
        spare = inputs.from_unit(inside(rng.random((_SPARE_DRAWS + 8 * n, len(inputs)))))
        new = _unseen(np.vstack([new, spare]), tried)
    if is_finite and len(new) < n:  # draws miss the rare settings, so list them
        by_chance = [each.quadrature[0][np.argsort(each.probabilities)[::-1]] for each in _discrete(inputs)]
        listed = np.array(list(islice(product(*by_chance), len(tried) + n)))
        new = _unseen(np.vstack([new, listed]), tried)
    return new[:n]


def used_up(consequence: str) -> Diagnostic:
    text = (
        f"The inputs are all discrete, and their settings are used up, so {consequence}. "
        "If an input can lie between its levels, declare a continuous distribution for it."
    )
    return Diagnostic(text, "settings-used-up")


def _discrete(inputs: Inputs) -> list[Discrete]:
    return [each for each in inputs.distributions if isinstance(each, Discrete)]


def _on_levels(inputs: Inputs, x: Array) -> Array:
    """A run at 0.1 + 0.2 is one at the level 0.3."""
    x = x.copy()
    for distribution, column in zip(inputs.distributions, x.T, strict=True):
        if isinstance(distribution, Discrete):
            levels = distribution.quadrature[0]
            nearest = levels[distribution.level(column)]
            np.copyto(column, nearest, where=np.abs(column - nearest) <= _SAME_LEVEL * np.abs(levels).max())
    return x


def _unseen(points: Array, tried: Array) -> Array:
    """The first of each of the `points` that is not among those `tried`, in their order."""
    pool = np.vstack([tried, points])
    firsts = np.sort(np.unique(pool, axis=0, return_index=True)[1])
    return pool[firsts[firsts >= len(tried)]]


def augment_hypercube(inputs: Inputs, x: Array, n: int, rng: np.random.Generator) -> Array:
    """Points in the strata that the old runs leave empty in a Latin hypercube of the new size."""
    z = inputs._dependence.separated(inputs.to_normal(x))
    total = len(x) + n
    u = np.empty((n, len(inputs)))
    for j, column in enumerate(ndtr(z).T):
        empty = np.setdiff1d(np.arange(total), (column * total).astype(int))
        chosen = empty[((np.arange(n) + rng.random()) * len(empty) / n).astype(int)]
        u[:, j] = (rng.permutation(chosen) + rng.random(n)) / total
    return inputs.from_unit(inside(u))
