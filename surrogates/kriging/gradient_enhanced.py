"""Kriging of values and gradients (Morris, Mitchell and Ylvisaker 1993), with the squared-exponential kernel.

With Δ = t − t′, s = θ·Δ and k = exp(−½ΣθΔ²), the covariance of (f, ∇f) at t with those at t′ is k·[1, sᵀ; −s, θ − ssᵀ]
(Rasmussen and Williams 2006, section 9.4). The mean is a linear trend.
"""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from scipy import linalg, optimize

from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.source import coordinate_source
from surrogates.fitted.warp import OutputScale
from surrogates.source.program import Program

MOST_ROWS = 5200  # a matrix of 200 MB
# The rest are judgements. A step of the tuning costs the cube of its rows.
_TUNING_ROWS = 320
_FEWEST_TUNING_RUNS = 10
_STEPS = 18
_NUGGETS = 1e-10, 1e-6, 0.3  # the least, the first guess and the most, as shares of each row's prior variance
_PRIOR_SD = 1.5  # of each log θ about its guess from the gradients, apart from a shift that all share


@dataclass(frozen=True, eq=False)
class GradientProcess:
    """Σ_i k(t, runs[i])·(alpha[i] + beta[i]·(t − runs[i])) + trend[0] + trend[1:]·t, on the output's `scale`."""

    axes: tuple[Coordinate, ...]
    scale: OutputScale
    theta: Array
    runs: Array
    alpha: Array
    beta: Array
    trend: Array

    def __call__(self, x: Array) -> Array:
        t = features(self.axes, x)
        squares = (np.square(t) @ self.theta)[:, None] + np.square(self.runs) @ self.theta
        k = np.exp((t * self.theta) @ self.runs.T - squares / 2)
        local = k @ (self.alpha - (self.beta * self.runs).sum(axis=1)) + ((k @ self.beta) * t).sum(axis=1)
        return self.scale.inverse(self.trend[0] + t @ self.trend[1:] + local)

    def source(self, program: Program) -> Any:
        t = []
        for j, axis in enumerate(self.axes):
            value = coordinate_source(program, axis, j)
            t += [program.let(program.where(value == k, 1.0, 0.0)) for k in range(_level_count(axis))] or [value]
        total = program.let(reduce(add, [value * slope for value, slope in zip(t, self.trend[1:], strict=True)]))
        with program.loop(len(self.runs)) as i:
            gaps = [program.let(value - program.table(self.runs)[len(t) * i + j]) for j, value in enumerate(t)]
            square = reduce(add, [gap * gap * theta for gap, theta in zip(gaps, self.theta, strict=True)])
            tilt = reduce(add, [gap * program.table(self.beta)[len(t) * i + j] for j, gap in enumerate(gaps)])
            program.set(total, total + np.exp(-0.5 * square) * (program.table(self.alpha)[i] + tilt))
        return self.scale.inverse(program.let(total + self.trend[0]))


def _level_count(axis: Coordinate) -> int:
    return len(axis.distribution.quadrature[0]) if axis.kind == "level" else 0


def features(axes: tuple[Coordinate, ...], x: Array) -> Array:
    """The coordinates, with a 0/1 column for each category."""
    columns = [(axis(column), _level_count(axis)) for axis, column in zip(axes, x.T, strict=True)]
    return np.column_stack([t[:, None] == np.arange(count) if count else t for t, count in columns]).astype(float)


def gradient_enhanced_process(
    axes: tuple[Coordinate, ...], scale: OutputScale, x: Array, z: Array, slopes: Array
) -> GradientProcess:
    """`z` is the output on its `scale`, and `slopes` its derivatives along the axes, with NaN where unknown."""
    t = features(axes, x)
    observed = np.column_stack([z, np.repeat(slopes, [_level_count(axis) or 1 for axis in axes], axis=1)])
    observed = observed[: MOST_ROWS // observed.shape[1]]
    t = t[: len(observed)]
    few = max(_TUNING_ROWS // observed.shape[1], _FEWEST_TUNING_RUNS)
    theta, nugget = _tuned(t[:few], observed[:few], _guessed_log_theta(observed))
    known = np.isfinite(observed).ravel()
    lower = _factor(_covariance(t, theta), known, nugget)
    trend, weights = _conditioned(lower, _trend_rows(t)[known], observed.ravel()[known])
    table = np.zeros(observed.shape)
    table[np.isfinite(observed)] = weights
    return GradientProcess(axes, scale, theta, t, table[:, 0].copy(), table[:, 1:] * theta, trend)


def _guessed_log_theta(observed: Array) -> Array:
    """Under this kernel a derivative has variance σ²θ, so its scatter over the runs shows each input's θ."""
    slopes = np.ma.masked_invalid(observed[:, 1:])
    scatter = np.ma.masked_where(slopes.count(axis=0) < 2, slopes.std(axis=0))
    typical = scatter.filled(scatter.mean() if scatter.count() else 1.0) + 1e-12
    typical = np.maximum(typical, 1e-4 * typical.max())
    return np.log(0.3 * typical / np.linalg.norm(typical))


def _tuned(t: Array, observed: Array, guess: Array) -> tuple[Array, float]:
    known = np.isfinite(observed).ravel()
    rows = _trend_rows(t)[known]
    values = observed.ravel()[known]

    def cost(logs: Array) -> tuple[float, Array]:
        value, gradient = _likelihood(t, np.exp(logs[:-1]), np.exp(logs[-1]), known, rows, values)
        departure = logs[:-1] - guess
        departure = (departure - 0.9 * departure.mean()) / _PRIOR_SD
        gradient[:-1] += (departure - 0.9 * departure.mean()) / _PRIOR_SD
        return (value + departure @ departure / 2) / len(values), gradient / len(values)

    least, first, most = np.log(_NUGGETS)
    bounds = [*((own - 8, min(own + 6, 2)) for own in guess), (least, most)]
    options = {"maxfun": _STEPS, "ftol": 1e-4}
    found = optimize.minimize(cost, np.append(guess, first), jac=True, bounds=bounds, options=options).x
    return np.exp(found[:-1]), float(np.exp(found[-1]))


def _likelihood(t: Array, theta: Array, nugget: float, known: Array, rows: Array, values: Array) -> tuple[float, Array]:
    """The negative profile log-likelihood, and its gradient in the logarithms of θ and the nugget."""
    n, d = t.shape
    covariance = _covariance(t, theta)
    lower = _factor(covariance.copy(), known, nugget)
    trend, weights = _conditioned(lower, rows, values)
    variance = max(float(weights @ (values - rows @ trend)) / len(values), 1e-300)
    inverse = linalg.lapack.dpotri(lower, lower=True)[0]
    # The gradient is half of Σ W∘dK, with W = K⁻¹ − ααᵀ/σ² (Rasmussen and Williams 2006, eq. 5.9).
    w = np.zeros_like(covariance)
    w[np.ix_(known, known)] = inverse + np.tril(inverse, -1).T - np.outer(weights, weights) / variance
    of_nugget = (nugget * w.diagonal() * covariance.diagonal()).reshape(n, d + 1)
    blocks = (w * covariance).reshape(n, d + 1, n, d + 1)
    k = covariance[:: d + 1, :: d + 1]
    through_k = -0.5 * theta * np.einsum("ab,abj->j", blocks.sum(axis=(1, 3)), np.square(t[:, None] - t))
    # A derivative's row and its column each hold one factor θ, but on the diagonal of a block they share it.
    shared = theta * np.einsum("ajbj,ab->j", w.reshape(blocks.shape), k)[1:]
    of_theta = through_k + 2 * blocks.sum(axis=(0, 2, 3))[1:] - shared + of_nugget.sum(axis=0)[1:]
    value = len(values) * np.log(variance) / 2 + np.log(lower.diagonal()).sum()
    return float(value), np.append(of_theta, of_nugget.sum()) / 2


def _covariance(t: Array, theta: Array) -> Array:
    n, d = t.shape
    gaps = t[:, None] - t
    k = np.exp(-0.5 * np.square(gaps) @ theta)
    left = np.concatenate([np.ones((n, n, 1)), -theta * gaps], axis=2) * k[..., None]
    right = np.concatenate([np.ones((n, n, 1)), theta * gaps], axis=2)
    blocks = np.multiply(left.transpose(0, 2, 1)[..., None], right[:, None], order="C")
    for j in range(d):
        blocks[:, j + 1, :, j + 1] += theta[j] * k
    return blocks.reshape(n * (d + 1), -1)


def _trend_rows(t: Array) -> Array:
    rows = np.tile(np.eye(t.shape[1] + 1), (len(t), 1, 1))
    rows[:, 0, 1:] = t
    return rows.reshape(-1, rows.shape[2])


def _factor(covariance: Array, known: Array, nugget: float) -> Array:
    """The Cholesky factor of the known rows, with the nugget raised as far as round-off demands."""
    matrix = covariance if known.all() else covariance[np.ix_(known, known)]
    diagonal = matrix.diagonal().copy()
    while True:
        np.fill_diagonal(matrix, diagonal * (1 + nugget))
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            nugget *= 10


def _conditioned(lower: Array, rows: Array, values: Array) -> tuple[Array, Array]:
    """Generalised least squares for the trend, then the weights of the observations."""
    whitened = linalg.solve_triangular(lower, np.column_stack([rows, values]), lower=True, check_finite=False)
    trend = linalg.lstsq(whitened[:, :-1], whitened[:, -1], cond=1e-10)[0]
    residual = whitened[:, -1] - whitened[:, :-1] @ trend
    return trend, linalg.solve_triangular(lower, residual, lower=True, trans="T", check_finite=False)
