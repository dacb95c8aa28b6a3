"""The share of each output's variance that a surrogate gets wrong. docs/intervals.md explains the terms."""

from collections.abc import Sequence

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, map_threads
from surrogates.fitted.surrogate import side_by_side
from surrogates.selection.blend import Blend
from surrogates.selection.pod import Modes

PROBES = 2048
_PROBE_VALUES = 2e7
_FEW_RUNS = 15
_DISCORD = 0.3


def unexplained_shares(
    x: Array,
    y: Array,
    held_out: Array,
    blends: Sequence[Blend],
    replicas: Sequence[Sequence[Blend]],
    modes: Modes | None,
    probes: Array,
) -> Array:
    """For each output, the likely share, and a cautious one that is at least 1 − Q²; shape (2, m).

    Held-out runs miss the corners and tails where no run fell, and a surrogate errs most just there. So its
    steadiness is measured at `probes`, points drawn from the distributions.
    """
    probes = probes[: max(128, int(_PROBE_VALUES / y.shape[1]))]
    rows = slice(None, None, 1 + len(x) // PROBES)
    values = side_by_side(blends, probes)
    at_runs = side_by_side(blends, x[rows])
    units = np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), 1)
    shifts, discord = zip(
        *map_threads(lambda k: _unsteadiness(blends[k], replicas[k], probes, units[k]), range(len(blends))), strict=True
    )
    if modes is not None:
        covariance = np.array(shifts) @ np.array(shifts).T / len(shifts[0]) + _DISCORD * np.diag(discord)
    shares = np.empty((2, y.shape[1]))
    for part in blocks(y.shape[1], 1024):
        runs = y[:, part]
        low = y[:, part].min(axis=0)
        span = np.where(np.ptp(runs, axis=0) > 0, np.ptp(runs, axis=0), 1)
        if modes is None:
            predicted = values[:, part]
            fitted = at_runs[:, part]
            unsteady = np.array([np.square(shift).mean() for shift in shifts[part]]) + _DISCORD * np.array(
                discord[part]
            )
            unsteady *= np.square(units[part] / span)
        else:
            predicted, fitted = (modes.mean[part] + each @ modes.loadings[:, part] for each in (values, at_runs))
            loadings = units[:, None] * modes.loadings[:, part] / span
            unsteady = np.einsum("km,km->m", covariance @ loadings, loadings)
        missed = np.square((runs - held_out[:, part]) / span).mean(axis=0)
        left = np.square((runs[rows] - fitted) / span).mean(axis=0)
        shares[:, part] = _shares((runs - low) / span, (predicted - low) / span, missed, left, unsteady)
    return np.minimum(np.nan_to_num(shares, nan=1.0), 1)


def _unsteadiness(fitted: Blend, replicas: Sequence[Blend], probes: Array, unit: float) -> tuple[Array, float]:
    """How far each fold's refit lies from the blend, and the mean squared distance of its members from it."""
    members = fitted.member_values(probes)
    blend = members @ fitted.shares
    shifts = (side_by_side(replicas, probes) - blend[:, None]) / unit if replicas else np.zeros(1)
    return shifts.reshape(-1), float(np.square((members - blend[:, None]) / unit).mean(axis=0) @ fitted.shares)


def _shares(runs: Array, predicted: Array, missed: Array, left: Array, unsteady: Array) -> Array:
    """All in units in which the runs span [0, 1]. `missed` and `left` are the held-out and the fitted mean squares."""
    seen = np.maximum(runs.var(axis=0), 1e-300)
    variance = np.maximum(predicted.var(axis=0), 1e-3 * seen)
    missed = missed / seen
    left = left / seen
    beyond = np.square(predicted - predicted.clip(0, 1)).mean(axis=0) / variance
    likely = 0.2 * missed + unsteady / variance + 0.1 * beyond * missed**0.25
    likely *= 1 + _FEW_RUNS * np.maximum(1 - likely, 0) / len(runs)  # few runs often miss the large errors
    likely = np.maximum(likely, np.sqrt(missed * left))  # noise, which no refit shows
    # Where the surrogate varies far more than the runs did, the excess rests on extrapolation alone.
    return np.array([likely, np.maximum(likely, missed)]) * (1 + 10 * np.maximum(1 - 2 * seen / variance, 0))
