"""The share of each output's variance that a surrogate gets wrong. docs/intervals.md explains the terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, map_threads
from surrogates.fitted.description import Predictor
from surrogates.fitted.modes import Modes
from surrogates.fitted.surrogate import side_by_side

_BLOCK = 1024  # outputs
# A fold has fewer runs than the surrogate, and is often worst at the edges of its design. Calibrated on the benchmarks.
_HELD_OUT_WEIGHT = 0.3
_FEW_RUNS = 15  # with so many, the estimate is doubled, since few runs often miss the rare large errors
LIKELY_HIDDEN = 1 / 3  # of the variance that may hide
_POOR_FIT = 0.5  # from this held-out error on, one fold more of runs would have gained nothing


@dataclass(frozen=True, eq=False)
class Residuals:
    """At the runs, for each output: their standard deviation, and mean squares over their variance.

    `typical` is the square of the mean absolute held-out error, which one wild prediction hardly moves.
    `systematic` is the part of the held-out error that is a plain trend in the inputs. A fit leaves none, but the
    modes that were left out of a series were never fitted.
    """

    spread: Array
    held_out: Array
    fitted: Array
    typical: Array
    systematic: Array

    @property
    def noise(self) -> Array:
        """What no refit shows. A fit takes up some noise, and a held-out error adds as much again."""
        return np.sqrt(self.held_out * self.fitted)


@dataclass(frozen=True, eq=False)
class Steadiness:
    """At points drawn from the distributions, for each output, over the runs' variance.

    `variance` is the surrogate's own. `refits` is its mean squared distance from its refit in each fold.
    """

    variance: Array
    refits: Array


def residuals(
    points: Array, y: Array, held_out: Array, at_runs: Array, modes: Modes | None, weights: Array
) -> Residuals:
    """`at_runs` holds the fitted functions' values there, and `weights` sum to 1."""
    found = np.zeros((5, y.shape[1]))
    trends = None if modes is None else _trends(points)
    for part in blocks(y.shape[1], _BLOCK):
        span = np.ptp(y[:, part], axis=0)
        span[span == 0] = 1
        fitted = at_runs[:, part] if modes is None else modes.mean[part] + at_runs @ modes.loadings[:, part]
        about = weights @ y[:, part], held_out[:, part], fitted
        variance, *misses = (weights @ np.square((y[:, part] - centre) / span) for centre in about)
        variance[variance == 0] = 1
        found[:3, part] = span * np.sqrt(variance), *(misses / variance)
        errors = (y[:, part] - held_out[:, part]) / span
        found[3, part] = np.square(weights @ np.abs(errors)) / variance
        if trends is not None:
            found[4, part] = found[1, part] * _share_in(trends, errors)
    return Residuals(*found)


def _trends(points: Array) -> Array:
    """An orthonormal basis of quadratics in each input, or of as many terms as half the runs."""
    centred = points - points.mean(axis=0)
    terms = np.column_stack([np.ones(len(points)), centred, np.square(centred)])
    return linalg.orth(terms[:, : len(points) // 2])


def _share_in(basis: Array, columns: Array) -> Array:
    """The adjusted R², which is 0 on average for noise."""
    n, size = basis.shape
    share = np.square(basis.T @ columns).sum(axis=0) / np.maximum(np.square(columns).sum(axis=0), 1e-300)
    return np.maximum(share - size / n, 0) / (1 - size / n)


def steadiness(
    blends: Sequence[Predictor],
    replicas: Sequence[Sequence[Predictor]],
    modes: Modes | None,
    spread: Array,
    probes: Array,
) -> Steadiness:
    """Held-out runs miss the corners and tails where no run fell, and a surrogate errs most just there."""

    def samples_of(k: int) -> tuple[Array, Array]:
        values = blends[k](probes)
        refits = side_by_side(replicas[k], probes) if replicas[k] else values[:, None]
        return values - values.mean(), (refits - values[:, None]).ravel()

    both = zip(*map_threads(samples_of, range(len(blends))), strict=True)
    if modes is None:
        return Steadiness(*(_mean_squares(samples, spread) for samples in both))
    return Steadiness(*(_mixed_mean_squares(samples, modes.loadings / spread) for samples in both))


def _mean_squares(samples: Sequence[Array], units: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.array([np.square(sample / unit).mean() for sample, unit in zip(samples, units, strict=True)])


def _mixed_mean_squares(samples: Sequence[Array], loadings: Array) -> Array:
    table = np.array(samples)
    return ((table @ table.T / table.shape[1]) @ loadings * loadings).sum(axis=0).clip(0)


def error_shares(found: Residuals, steady: Steadiness, runs: int, hidden: float) -> tuple[Array, Array]:
    """The likely and the cautious share of the error, with the variance that may be `hidden` from the design."""
    likely = _HELD_OUT_WEIGHT * found.held_out + steady.refits
    likely *= 1 + _FEW_RUNS * np.maximum(1 - likely, 0) / runs
    likely = np.maximum(likely, found.noise)
    cautious = np.maximum(likely, found.held_out * np.minimum(found.held_out / _POOR_FIT, 1))
    return _share(likely + LIKELY_HIDDEN * hidden, found, steady), _share(cautious + hidden, found, steady)


def systematic_share(found: Residuals, steady: Steadiness) -> Array:
    return _share(found.systematic, found, steady)


def _share(mean_square: Array, found: Residuals, steady: Steadiness) -> Array:
    """Of the variance under the distributions. Where that exceeds the runs' own, the excess may be error."""
    variance = np.clip(steady.variance + found.held_out, 1e-12, 1)
    return np.nan_to_num(mean_square / variance, nan=1).clip(0, 1)
