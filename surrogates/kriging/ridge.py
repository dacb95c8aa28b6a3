"""Start a ridge along the direction in which a fitted model's slope changes most."""

from typing import Any

import numpy as np

from surrogates.fitted.coordinates import in_coordinates
from surrogates.fitted.subsets import spread_rows
from surrogates.kriging.geometry import is_level
from surrogates.kriging.process import Process

_PROBES = 256  # runs at which the slopes are taken
_GAINS_AND_LENGTHS = ((0.4, 0.5), (2.5, 2.0))  # of a gentle ridge and of a steep one


def ridge_guesses(pilot: Process) -> list[tuple[Any, ...]]:
    """Lengths, weights, nugget and ridge: first for a gentle ridge, then for a steep one."""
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
    slopes -= np.median(slopes, axis=1, keepdims=True)
    scatter = slopes @ slopes.T
    # Curvature in one input alone needs no ridge, so the diagonal counts for less.
    direction = np.linalg.eigh(scatter - 0.5 * np.diag(scatter.diagonal()))[1][:, -1]
    steepness = np.square(direction @ slopes) + 1e-300
    centre = steepness @ (direction @ t) / steepness.sum()
    ridge = np.append(direction, -centre)
    lengths = np.full(d, 2.5)
    weights = np.append(np.full(d, 0.2 / np.sqrt(d)), 0.5)
    return [(np.append(lengths, length), weights, 1e-3, gain * ridge) for gain, length in _GAINS_AND_LENGTHS]
