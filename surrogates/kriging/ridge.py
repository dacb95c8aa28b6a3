"""A ridge is one more coordinate, along a fitted direction. Here are where its search starts, and its prior."""

import math
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.designs.rows import spread_rows
from surrogates.fitted.coordinates import in_coordinates
from surrogates.kriging.geometry import is_level
from surrogates.kriging.process import Process

# All are judgements.
_PROBES = 256  # runs at which the slopes are taken
_GENTLE = 0.4, 0.5  # the first guess of a ridge's steepness, and of its length
_MIDDLING = 1.0, 1.0
_STEEP = 2.5, 2.0
_RIDGE_SCALE = 0.03  # of its heavy-tailed prior: most inputs take no part in a ridge, and a few may make it steep
_GAPS_A_LENGTH = 4.0  # a ridge's length should span its widest gap so many times
_GAP_TOLERANCE = 0.3  # in the logarithm of that ratio


def ridge_guesses(pilot: Process) -> list[tuple[Any, ...]]:
    """Lengths, weights, nugget and ridge, for each start of the search.

    A search ends near the direction in which it starts, so the starts differ in that. A wave or a jump lies along the
    direction in which the pilot's slope changes most. But an interaction changes the slope too, and may hide a monotone
    ridge, which shows in the mean slope.
    """
    t, slopes = _slopes(pilot)
    changes = slopes - np.median(slopes, axis=1, keepdims=True)
    scatter = changes @ changes.T
    # Curvature in one input alone needs no ridge, so the diagonal counts for less.
    most_changing = np.linalg.eigh(scatter - 0.5 * np.diag(scatter.diagonal()))[1][:, -1]
    mean = slopes.mean(axis=1)
    mean /= np.linalg.norm(mean) or 1.0
    d = len(t)
    weights = np.append(np.full(d, 0.2 / np.sqrt(d)), 0.5)

    def guess(direction: Array, gain: float, length: float) -> tuple[Any, ...]:
        steepness = np.square(direction @ changes) + 1e-300
        centre = steepness @ (direction @ t) / steepness.sum()
        return np.append(np.full(d, 2.5), length), weights, 1e-3, gain * np.append(direction, -centre)

    return [guess(most_changing, *_GENTLE), guess(most_changing, *_STEEP), guess(mean, *_MIDDLING)]


def _slopes(pilot: Process) -> tuple[Array, Array]:
    """The coordinates of some runs, and the pilot's slopes there; both (d, n)."""
    axes = pilot.geometry.axes
    x = pilot.x[spread_rows(pilot.alpha, _PROBES)]
    t = in_coordinates(axes, x)
    d = len(axes)
    # One step along each ordered input in turn; the last copy of the points stays where it is.
    moving = np.flatnonzero(~is_level(axes) & (np.ptp(t, axis=1) > 0))
    moved = np.tile(x, (len(moving) + 1, 1, 1))
    steps = np.empty((len(moving), len(x)))
    for k, j in enumerate(moving):
        moved[k, :, j] += 1e-3 * axes[j].distribution.std
        steps[k] = np.maximum(axes[j](moved[k, :, j]) - t[j], 1e-9)
    values = pilot.latent(moved.reshape(-1, d)).reshape(len(moved), len(x))
    slopes = np.zeros(t.shape)
    slopes[moving] = (values[:-1] - values[-1]) / steps
    return t, slopes


@lean_kernel
def ridge_prior(
    vector: Array,
    slopes: Array,
    length: int,
    across: Array,
    order: Array,
    rates: Array,
    gradient: Array,
    information: Array,
) -> float:
    """The heavy-tailed prior of the entries `slopes`, and a penalty on the entry `length` if it is too short.

    A steep ridge leaves a gap between its runs. Unless its length spans that gap, predictions there run wild. `across`
    is the runs' coordinate along the ridge, in lengths; `order` sorts it, and `rates` are its derivatives.
    """
    below = above = 0
    gap = 1e-12
    for k in range(len(order) - 1):
        if across[order[k + 1]] - across[order[k]] > gap:
            below = order[k]
            above = order[k + 1]
            gap = across[above] - across[below]
    excess = math.log(_GAPS_A_LENGTH * gap) / _GAP_TOLERANCE
    gain = (excess > 0) / _GAP_TOLERANCE
    cost = 0.5 * excess * excess * (excess > 0)
    gradient[length] -= excess * gain
    information[length, length] += gain * gain
    for a in range(len(slopes)):
        at = slopes[a]
        square = _RIDGE_SCALE * _RIDGE_SCALE + vector[at] * vector[at]
        widening = (rates[a, above] - rates[a, below]) * gain / gap
        cost += 0.5 * math.log(square)
        gradient[at] += vector[at] / square + excess * widening
        information[at, at] += 1 / square
        information[at, length] -= widening * gain
        for b in range(a + 1):
            information[at, slopes[b]] += widening * (rates[b, above] - rates[b, below]) * gain / gap
    return cost
