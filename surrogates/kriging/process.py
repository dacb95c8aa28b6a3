"""A Gaussian process conditioned on runs: immutable, and all that predicting or writing it as code needs."""

from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from operator import add, mul
from typing import Any

import numpy as np
from scipy import linalg

from surrogates.chaos.expansion import Expansion
from surrogates.compute.arguments import Array
from surrogates.compute.strips import padded, padded_width
from surrogates.compute.threads import map_threads
from surrogates.fitted.description import at_pick_freeze
from surrogates.fitted.source import coordinate_source
from surrogates.fitted.warp import OutputScale, warp
from surrogates.kriging.covariance import Profile, correlate_runs, correlation_matrix, weighted_correlations
from surrogates.kriging.fast_means import expanded_correlations, pick_freeze_correlations, suits_expansion
from surrogates.kriging.geometry import CATEGORY_GAP, Geometry, box_cox
from surrogates.kriging.hyperparameters import SMALLEST_NUGGET
from surrogates.source.program import Program


@dataclass(frozen=True, eq=False)
class Process:
    """`trend`, `alpha` and `variance` are on the scale of `scale.forward(y)`; the nugget is a share of `variance`."""

    geometry: Geometry
    scale: OutputScale
    trend: Expansion
    x: Array
    alpha: Array
    variance: float
    nugget: float

    @cached_property
    def _runs(self) -> Array:
        return np.ascontiguousarray(self.geometry.place(self.x).T)

    def latent(self, x: Array) -> Array:
        """The mean before the output's transform is undone."""
        return self.trend(x) + self._sum_over_runs(self.geometry.place(x))

    @cached_property
    def _suits_expansion(self) -> bool:
        return suits_expansion(self._runs, self.alpha, *self.geometry.form)

    def _sum_over_runs(self, points: Array) -> Array:
        """The kernel depends on the fit alone, so that a point gets the same digits in a batch of any size."""
        form = self.geometry.form
        if self._suits_expansion:
            return expanded_correlations(points, self._runs, self.alpha, form[-1])
        return weighted_correlations(points, self._runs, self.alpha, *form)

    def __call__(self, x: Array) -> Array:
        return self.scale.inverse(self.latent(x))

    def source(self, program: Program) -> Any:
        local = _correlations_source(program, self.geometry, self._runs, self.alpha)
        return self.scale.inverse(program.let(self.trend.source(program) + local))

    def at_pick_freeze(self, points: Array, masks: Array) -> Array:
        placed = self.geometry.place_pick_freeze(points[0], points[1], masks)
        local = pick_freeze_correlations(placed, masks, self._runs, self.alpha, *self.geometry.form)
        return self.scale.inverse(at_pick_freeze(self.trend, points, masks) + local)

    @cached_property
    def _factors(self) -> tuple[Array, Array, Array]:
        lower = _factor(self.geometry, self.x, self.nugget)[0]
        q, r = np.linalg.qr(linalg.solve_triangular(lower, self.trend.design(self.x), lower=True))
        return lower, q, r

    def _posterior_factors(self, x: Array) -> tuple[Array, Array]:
        """A and B, one column a point, such that the posterior correlation is k − AᵀA + BᵀB.

        The last term is the uncertainty of the trend (Rasmussen and Williams 2006, eq. 2.42).
        """
        lower, q, r = self._factors
        cross = correlation_matrix(self.geometry.place(x), self._runs, *self.geometry.form)
        of_runs = linalg.solve_triangular(lower, cross, lower=True, check_finite=False)
        return of_runs, linalg.solve_triangular(
            r, self.trend.design(x).T, trans="T", check_finite=False
        ) - q.T @ of_runs

    def posterior_correlation(self, x: Array, other: Array) -> Array:
        """The covariance left between two sets of points, as a share of `variance`."""
        of_runs, of_trend = self._posterior_factors(x)
        other_of_runs, other_of_trend = self._posterior_factors(other)
        prior = correlation_matrix(self.geometry.place(other), self.geometry.place(x).T.copy(), *self.geometry.form)
        return prior - of_runs.T @ other_of_runs + of_trend.T @ other_of_trend

    def std(self, x: Array) -> Array:
        """Of the noise-free output, to first order in the output's transform."""
        of_runs, of_trend = self._posterior_factors(x)
        share = np.maximum(1 - np.square(of_runs).sum(axis=0) + np.square(of_trend).sum(axis=0), 0)
        return np.sqrt(self.variance * share) * self.scale.slope(self.latent(x))


def _factor(geometry: Geometry, x: Array, nugget: float) -> tuple[Array, float]:
    """The Cholesky factor, with the nugget raised as far as round-off demands."""
    points = geometry.place(x)
    wide = np.zeros((len(x), padded_width(len(x))))
    correlate_runs(padded(points), points.T.copy(), *geometry.form, wide)
    matrix = wide[:, : len(x)]
    while True:
        np.fill_diagonal(matrix, 1 + nugget)
        try:
            return np.linalg.cholesky(matrix), nugget  # unlike SciPy's, it releases the GIL
        except linalg.LinAlgError:
            if not np.isfinite(matrix).all():
                raise
            nugget *= 10


def condition(geometry: Geometry, scale: OutputScale, trend: Expansion, nugget: float, x: Array, y: Array) -> Process:
    """Generalised least squares for the coefficients of `trend`, then the weights of the runs."""
    lower, nugget = _factor(geometry, x, nugget)
    solve = partial(linalg.solve_triangular, lower, lower=True, check_finite=False)
    design = solve(trend.design(x))
    target = solve(scale.forward(y))
    coefficients = linalg.lstsq(design, target)[0]
    residual = target - design @ coefficients
    alpha = solve(residual, trans="T")
    variance = float(residual @ residual) / max(len(y) - len(coefficients), 1)
    return Process(geometry, scale, replace(trend, coefficients=coefficients), x.copy(), alpha, variance, nugget)


# Kriging on more runs than one matrix can hold: the mean of predictors that each see a share of them.
#
# Each share covers the whole space, so the predictors' errors are nearly independent and average out. The cost grows
# only in proportion to the runs, and the mean is again one weighted sum over them.


def condition_in_parts(process: Process, x: Array, y: Array, size: int) -> Process:
    """The hyperparameters of `process` on all these runs, `size` at a time. The last part is filled from the first."""
    order = np.argsort(y, kind="stable")[np.random.default_rng(0).permutation(len(y))]
    parts = [order[(start + np.arange(min(size, len(y)))) % len(y)] for start in range(0, len(y), size)]
    # Averaging removes noise, so each part smooths only as all the runs need (Zhang, Duchi and Wainwright 2015).
    nugget = max(process.nugget / len(parts), SMALLEST_NUGGET)

    def conditioned(rows: Array) -> Process:
        return condition(process.geometry, process.scale, process.trend, nugget, x[rows], y[rows])

    members = list(map_threads(conditioned, parts))
    alpha = np.zeros(len(y))
    for rows, member in zip(parts, members, strict=True):
        alpha[rows] += member.alpha / len(parts)
    trend = replace(process.trend, coefficients=np.mean([member.trend.coefficients for member in members], axis=0))
    return replace(process, trend=trend, x=x.copy(), alpha=alpha)


def _correlations_source(program: Program, geometry: Geometry, runs: Array, alpha: Array) -> Any:
    """Σ_i alpha[i]·k(x, runs[i]), for runs that are placed already, of shape (n, d)."""
    point = _placed(program, geometry)
    caps, weights, profile = geometry.form
    total = program.let(0.0)
    with program.loop(len(runs)) as i:
        gaps = []
        for j, coordinate in enumerate(point):
            gap = np.abs(coordinate - program.table(runs)[len(point) * i + j])
            gaps.append(program.let(np.minimum(gap, caps[j]) if caps[j] < np.inf else gap))
        if len(weights):
            factors = [
                program.let((1 - w) + w * _correlation(gap, profile)) for w, gap in zip(weights, gaps, strict=True)
            ]
            correlation = reduce(mul, factors)
        else:
            distance = program.let(np.sqrt(reduce(add, [gap * gap for gap in gaps])))
            correlation = _correlation(distance, profile)
        program.set(total, total + program.table(alpha)[i] * correlation)
    return total


def _placed(program: Program, geometry: Geometry) -> list[Any]:
    t = [coordinate_source(program, axis, j) for j, axis in enumerate(geometry.axes)]
    gains = [CATEGORY_GAP if axis.kind == "level" else 1.0 for axis in geometry.axes]
    if len(geometry.ridge):
        along = reduce(add, map(mul, geometry.ridge[:-1], t))
        t.append(program.let(np.tanh(along + geometry.ridge[-1])))
        gains.append(1.0)
    for j in np.flatnonzero(geometry.warps):
        span = geometry.span[j].item()
        unit = program.let((t[j] - geometry.low[j].item()) / span)
        t[j] = span * warp(unit, float(geometry.warps[j]))
    for j in np.flatnonzero(geometry.powers):
        t[j] = box_cox(t[j], float(geometry.powers[j]))
    return [program.let(value * gain) for value, gain in zip(t, gains / geometry.lengths, strict=True)]


def _correlation(r: Any, profile: Profile) -> Any:
    p0, p1, p2, p3 = profile[:4]
    if p3:
        return np.exp(-(r * (p3 * r)))
    return (1.0 + r * (p0 + p1 * r)) * np.exp(-(p2 * r))
