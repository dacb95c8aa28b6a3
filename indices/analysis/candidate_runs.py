"""The points among which new runs are chosen, and those at which their worth is measured."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints
from surrogates.error.gaps import FEW_LEVELS
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs

_FARTHEST_LEVEL = 0.002  # of an unbounded distribution, beyond which a simulator may not hold
_USUAL_DEPARTURE = 0.9  # the central part of a conditional distribution
_UNSEEN_PART = 8  # one point in so many takes a level that no run has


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
