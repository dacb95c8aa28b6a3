"""What the runs and the refits show of the error, as shares of each output's variance at the runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, map_threads
from surrogates.fitted.description import Predictor
from surrogates.fitted.modes import Modes
from surrogates.fitted.surrogate import side_by_side

OUTPUTS_AT_ONCE = 1024  # so that a field needs no second table of its own size


@dataclass(frozen=True, eq=False)
class Residuals:
    """For each output: its standard deviation at the runs, and mean squares over its variance there.

    `noise_error` is the standard error of `noise`, over `noise`. `systematic` is the part of the held-out error that is
    a plain trend in the inputs. A fit leaves none, but the modes that were left out of a series were never fitted.
    """

    spread: Array
    held_out: Array
    noise: Array
    noise_error: Array
    systematic: Array


def residuals(
    t: Array, y: Array, held_out: Array, at_runs: Array, modes: Modes | None, weights: Array, repeats: Array
) -> Residuals:
    """`t` are the runs' coordinates, `at_runs` the fitted functions' values there, and `weights` sum to 1."""
    found = np.zeros((5, y.shape[1]))
    trends = None if modes is None else _polynomial_basis(t, 2)
    for part in blocks(y.shape[1], OUTPUTS_AT_ONCE):
        span = np.ptp(y[:, part], axis=0)
        span[span == 0] = 1
        unit = span * np.sqrt(weights @ np.square((y[:, part] - weights @ y[:, part]) / span))
        unit[unit == 0] = 1
        missed = (y[:, part] - held_out[:, part]) / unit
        noise = noise_samples(missed, (y[:, part] - outputs_at(at_runs, modes, part)) / unit, repeats)
        level = weights @ noise
        scatter = np.linalg.norm(_sums(weights[:, None] * (noise - level), repeats), axis=0)  # repeats err together
        found[:4, part] = unit, weights @ np.square(missed), level, scatter / np.maximum(level, 1e-300)
        if trends is not None:
            found[4, part] = found[1, part] * _share_in(trends, missed)
    return Residuals(*found)


def outputs_at(values: Array, modes: Modes | None, part: slice | Array) -> Array:
    """Some of the outputs, from the values of the fitted functions."""
    return values[:, part] if modes is None else modes.mean[part] + values @ modes.loadings[:, part]


def noise_samples(missed: Array, left: Array, repeats: Array) -> Array:
    """Each run's own estimate of the noise's variance, from its held-out error and from what the fit `left` of it.

    A run with repeats gives its scatter about their mean. Otherwise, a fit of leverage h leaves a square of (1 − h)σ²
    and a held-out square of σ²/(1 − h), so the product of the two residuals estimates σ².
    """
    sizes = np.bincount(repeats)[repeats, None]
    scatter = np.square(left - _sums(left, repeats)[repeats] / sizes) * sizes / np.maximum(sizes - 1, 1)
    return np.where(sizes > 1, scatter, np.abs(missed * left))


def _sums(rows: Array, labels: Array) -> Array:
    sums = np.zeros((labels.max() + 1, rows.shape[1]))
    np.add.at(sums, labels, rows)
    return sums


def _polynomial_basis(t: Array, degree: int) -> Array:
    """An orthonormal basis of polynomials in single inputs, with at most half as many terms as there are points."""
    centred = t - t.mean(axis=0)
    terms = np.column_stack([np.ones(len(t)), *(centred**power for power in range(1, degree + 1))])
    return linalg.orth(terms[:, : len(t) // 2])


def _share_in(basis: Array, columns: Array) -> Array:
    """The adjusted R², which is 0 on average for noise."""
    n, size = basis.shape
    share = np.square(basis.T @ columns).sum(axis=0) / np.maximum(np.square(columns).sum(axis=0), 1e-300)
    return np.maximum(share - size / n, 0) / (1 - size / n)


@dataclass(frozen=True, eq=False)
class Moments:
    """Of a surrogate under some distributions, for each output.

    `variance` is its own, and `refits` its mean squared distance from them. `roughness` is the share of that variance
    which a linear fit leaves.
    """

    variance: Array
    refits: Array
    roughness: Array


@dataclass(frozen=True, eq=False)
class Refits:
    """The fitted functions, and the same as each fold fitted them. `spread` is the unit of each output.

    Held-out runs miss the corners and tails where no run fell. A surrogate errs most just there, and so its refits
    differ most there: the jackknife.
    """

    functions: Sequence[Predictor]
    replicas: Sequence[Sequence[Predictor]]
    modes: Modes | None
    spread: Array

    def moments(self, x: Array, t: Array) -> Moments:
        """From points that follow the distributions, and their coordinates."""
        values = side_by_side(self.functions, x)
        values = values - values.mean(axis=0)
        basis = _polynomial_basis(t, 1)
        variance = self._mean_squares(values)
        curved = self._mean_squares(values - basis @ (basis.T @ values))
        roughness = np.fmin(curved / np.maximum(variance, 1e-300), 1)
        return Moments(variance, self._mean_squares(self.departures(x)), roughness)

    def departures(self, x: Array) -> Array:
        """Of each refit from its fitted function; shape (n, folds, functions)."""

        def of_function(k: int) -> Array:
            values = self.functions[k](x)[:, None]
            return side_by_side(self.replicas[k], x) - values if self.replicas[k] else np.zeros((len(x), 1))

        return np.stack(np.broadcast_arrays(*map_threads(of_function, range(len(self.functions)))), axis=2)

    def in_outputs(self, values: Array, part: slice | Array = slice(None)) -> Array:
        """Differences of the functions, on the last axis, as differences of some outputs in their unit."""
        if self.modes is None:
            return values[..., part] / self.spread[part]
        return values @ (self.modes.loadings[:, part] / self.spread[part])

    def _mean_squares(self, differences: Array) -> Array:
        """Of each output, over all but the last axis, without forming a field at every point."""
        table = differences.reshape(-1, differences.shape[-1])
        with np.errstate(over="ignore", invalid="ignore"):
            if self.modes is None:
                return np.square(self.in_outputs(table)).mean(axis=0)
            loadings = self.modes.loadings / self.spread
            return ((table.T @ table / len(table)) @ loadings * loadings).sum(axis=0).clip(0)
