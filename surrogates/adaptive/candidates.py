"""Points that are worth a run under any goal: likely, new, and not bound to fail."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from surrogates.adaptive.variance_models import fit_kriging
from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints, inside
from surrogates.error.gaps import FEW_LEVELS
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs
from surrogates.kriging.hyperparameters import Structure

# All four are judgements.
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


def without_repeats(new: Array, tried: Array, inputs: Inputs, rng: np.random.Generator) -> Array:
    """Discrete inputs can meet an old run again. Other draws replace those, while any are left."""
    if not all(isinstance(distribution, Discrete) for distribution in inputs.distributions):
        return new
    pool = np.vstack([tried, new, inputs.from_unit(inside(rng.random((4096 + 8 * len(new), len(inputs)))))])
    firsts = np.sort(np.unique(pool, axis=0, return_index=True)[1])
    return np.vstack([pool[firsts[firsts >= len(tried)]], new])[: len(new)]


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
