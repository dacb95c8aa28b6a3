"""Start a ridge along the direction in which a fitted model's slope changes most, and check where it ends."""

from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import in_coordinates
from surrogates.kriging.geometry import is_level
from surrogates.kriging.process import Process
from surrogates.kriging.training import spread_rows

_PROBES = 256
_WILD = 0.8
_GAINS_AND_LENGTHS = ((0.4, 0.5), (2.5, 2.0))


def ridge_guesses(pilot: Process) -> list[tuple[Any, ...]]:
    """Lengths, weights, nugget and ridge: first for a gentle ridge, then for a steep one."""
    axes = pilot.geometry.axes
    x = pilot.x[spread_rows(pilot.alpha, _PROBES)]
    t = in_coordinates(axes, x)
    d = len(axes)
    slopes = np.zeros(t.shape)
    for j in np.flatnonzero(~is_level(axes) & (np.ptp(t, axis=1) > 0)):
        moved = x.copy()
        moved[:, j] += 1e-3 * axes[j].distribution.std
        slopes[j] = (pilot.latent(moved) - pilot.latent(x)) / np.maximum(axes[j](moved[:, j]) - t[j], 1e-9)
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


def overshoots(process: Process, y: Array) -> bool:
    """Whether predictions between pairs of runs leave their range by more than any true peak is likely to."""
    rng = np.random.default_rng(0)
    x = process.x[np.argsort(y, kind="stable")]
    starts, ends = x[rng.integers(len(x), size=(2, 2 * _PROBES))]
    between = np.where(is_level(process.geometry.axes), starts, starts + rng.random((len(starts), 1)) * (ends - starts))
    values = process(between)
    return not max(values.max() - y.max(), y.min() - values.min()) <= _WILD * np.ptp(y)
