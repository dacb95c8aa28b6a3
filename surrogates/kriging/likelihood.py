"""The restricted likelihood of a kriging model, with weak priors and its analytic gradient."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import expit, logit

from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate, in_coordinates
from surrogates.fitted.warp import STRONGEST, mean_log_slope, warp_with_rate
from surrogates.kriging.covariance import PROFILES
from surrogates.kriging.geometry import CATEGORY_GAP, Geometry, is_level, warp_frame
from surrogates.kriging.pairs import correlate_runs, likelihood_slopes

SMALLEST_NUGGET = 1e-12
_FAILED = 1e10
_RIDGE_SCALE = 0.1
_GAPS_A_LENGTH = 4.0
_GAP_TOLERANCE = 0.3

# Normal priors as (mean, sd, lowest, highest), on log lengths, logit weights, warps and the log nugget.
_PRIORS = {
    "radial length": (2.0, 4.0, -3.0, 11.0),
    "product length": (1.0, 1.2, -3.5, 6.0),
    "weight": (-1.0, 3.0, -18.0, 8.0),
    "input warp": (0.0, 1.0, -6.0, 6.0),
    "ridge": (0.0, 1.0, -60.0, 60.0),
    "output warp": (0.0, 2.5, -STRONGEST, STRONGEST),
    "nugget": (-14.0, 8.0, np.log(SMALLEST_NUGGET), 6.0),
}


@dataclass(frozen=True)
class Structure:
    """What is fixed before fitting. A nugget of None is fitted."""

    kernel: str = "matern52"
    product: bool = False
    warp_inputs: bool = False
    warp_output: bool = False
    nugget: float | None = None
    ridge: bool = False


class Likelihood:
    """Maps a vector of hyperparameters to minus the log posterior, with trend and variance profiled out.

    `unit` holds the outputs mapped onto [0, 1], and `trend` the values of the trend's terms at the runs.
    """

    def __init__(self, structure: Structure, axes: tuple[Coordinate, ...], x: Array, unit: Array, trend: Array) -> None:
        self.structure = structure
        self._axes = axes
        self._unit = unit
        self._trend = np.asfortranarray(trend)
        t = in_coordinates(axes, x)
        levels = is_level(axes)
        d = len(axes)
        self._low, self._span = warp_frame(axes, t)
        self._inside = ((t - self._low) / self._span)[~levels]
        self._t = np.vstack(
            [t * np.where(levels, CATEGORY_GAP, 1.0)[:, None], np.zeros((int(structure.ridge), len(x)))]
        )
        self._ordered = np.flatnonzero(~levels)
        self._affine = np.vstack([t[~levels], np.ones(len(x))])
        self._warpable = self._ordered if levels.any() else slice(d)  # a slice indexes several times faster
        self._caps = np.append(np.where(levels, CATEGORY_GAP, np.inf), [np.inf] * structure.ridge)
        sizes = {
            "product length" if structure.product else "radial length": d + structure.ridge,
            "weight": (d + structure.ridge) * structure.product,
            "input warp": len(self._ordered) * structure.warp_inputs,
            "ridge": len(self._affine) * structure.ridge,
            "output warp": int(structure.warp_output),
            "nugget": int(structure.nugget is None),
        }
        ends = np.cumsum(list(sizes.values()))
        self._parts = [slice(end - size, end) for end, size in zip(ends, sizes.values(), strict=True)]
        priors = np.repeat([_PRIORS[name] for name in sizes], list(sizes.values()), axis=0)
        self.mean, self.sd, self.lowest, self.highest = priors.T

    def vector(self, lengths: Any, weights: Any, nugget: float, ridge: Array | None = None) -> Array:
        """A starting point without warps. Lengths and weights are one for all coordinates, or one each."""
        start = np.zeros(len(self.mean))
        direction = 0 if ridge is None else ridge[[*self._ordered, -1]]
        values = np.log(lengths), logit(weights), 0, direction, 0, np.log(nugget)
        for part, value in zip(self._parts, values, strict=True):
            if part.stop > part.start:
                start[part] = value
        return np.clip(start, self.lowest, self.highest)

    def unpack(self, vector: Array) -> tuple[Geometry, float, float]:
        """The geometry, the output's warp and the nugget."""
        lengths, weights, own_warps, direction, theta, _ = (vector[part] for part in self._parts)
        warps = np.zeros(len(self._axes))
        ridge = np.zeros((len(self._axes) + 1) * self.structure.ridge)
        if self.structure.warp_inputs:
            warps[self._ordered] = own_warps
        if self.structure.ridge:
            ridge[[*self._ordered, -1]] = direction
        geometry = Geometry(
            self._axes, self.structure.kernel, np.exp(lengths), expit(weights), warps, self._low, self._span, ridge
        )
        return geometry, float(theta.sum()), self._nugget(vector)

    def _nugget(self, vector: Array) -> float:
        fixed = self.structure.nugget
        return math.exp(vector[-1]) if fixed is None else max(float(fixed), SMALLEST_NUGGET)

    def __call__(self, vector: Array) -> tuple[float, Array]:
        (lengths, weights, warps, ridge, output, noise) = self._parts
        structure = self.structure
        reach = np.exp(-vector[lengths])
        shares = expit(vector[weights])
        nugget = self._nugget(vector)
        t = self._t.copy()
        ordered = self._warpable
        theta = float(vector[output][0]) if structure.warp_output else 0.0
        if structure.warp_inputs:
            warped, rates = warp_with_rate(self._inside, vector[warps, None])
            t[ordered] = warped * self._span[ordered]
        if structure.ridge:
            across = t[-1] = np.tanh(vector[ridge] @ self._affine)
        t *= reach[:, None]
        z, z_rate = warp_with_rate(self._unit, theta) if structure.warp_output else (self._unit, self._unit)
        form = self._caps * reach, shares, PROFILES[structure.kernel]
        matrix, kept = correlate_runs(t, *form, nugget)
        terms = _profiled(matrix, self._trend, z)
        if terms is None:
            return _FAILED, np.zeros(len(vector))
        cost, pull, by_output = terms

        gradient = np.zeros(len(vector))
        gradient[lengths], by_weight, by_point = likelihood_slopes(t, *form, kept, pull)
        by_point *= reach[:, None]
        gradient[noise] = 0.5 * nugget * pull.trace()
        if structure.product:
            gradient[weights] = by_weight * shares * (1 - shares)
        if structure.warp_inputs:
            gradient[warps] = (by_point[ordered] * rates).sum(axis=1) * self._span[ordered, 0]
        if structure.ridge:
            gradient[ridge] = self._affine @ (by_point[-1] * (1 - across**2))
        if structure.warp_output:
            freedom = len(z) - self._trend.shape[1]
            (log_slope, log_slope_rate) = mean_log_slope(self._unit, theta)
            cost -= freedom * log_slope
            gradient[output] = by_output @ z_rate - freedom * log_slope_rate
        excess = (vector - self.mean) / self.sd
        penalty = 0.5 * excess**2
        slope = excess / self.sd
        if structure.ridge:
            # A heavy-tailed prior: most inputs take no part in the ridge, and a few may make it very steep.
            direction = vector[ridge] / _RIDGE_SCALE
            penalty[ridge] = 0.5 * np.log1p(direction**2)
            slope[ridge] = direction / (1 + direction**2) / _RIDGE_SCALE
            extra, by_ridge, by_length = _gap_penalty(across, self._affine, vector[lengths.stop - 1])
            cost += extra
            slope[ridge] += by_ridge
            slope[lengths.stop - 1] += by_length
        return float(cost + penalty.sum()), gradient + slope


def _gap_penalty(across: Array, affine: Array, log_length: float) -> tuple[float, Array | float, float]:
    """A steep ridge leaves a gap between its runs. Unless its length spans that gap, predictions there run wild."""
    order = across.argsort()
    k = (across[order[1:]] - across[order[:-1]]).argmax()
    below = order[k]
    above = order[k + 1]
    gap = across[above] - across[below] + 1e-12
    excess = (math.log(_GAPS_A_LENGTH * gap) - log_length) / _GAP_TOLERANCE
    if excess <= 0:
        return 0.0, 0.0, 0.0
    widening = (1 - across[above] ** 2) * affine[:, above] - (1 - across[below] ** 2) * affine[:, below]
    return 0.5 * excess**2, excess / _GAP_TOLERANCE / gap * widening, -excess / _GAP_TOLERANCE


def _profiled(matrix: Array, trend: Array, z: Array) -> tuple[float, Array, Array] | None:
    """The cost ½[(n − p)·log zᵀPz + log|K| + log|HᵀK⁻¹H|], with P the inverse of K on the residual space.

    Its differential is ½·tr(pull·dK) + by_output·dz (Rasmussen and Williams 2006, eq. 2.45 and 5.9).
    """
    n, p = trend.shape
    # The transpose of our symmetric array is the same matrix in LAPACK's order.
    lower, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    if failed:
        return None
    columns = np.empty((n, p + 1), order="F")
    columns[:, :p] = trend
    columns[:, p] = z
    r, reflectors, _, _ = lapack.dgeqrf(blas.dtrsm(1.0, lower, columns, lower=True, overwrite_b=True), overwrite_a=True)
    diagonal = r.diagonal()
    if not diagonal.all():
        return None
    logs = np.log(np.abs(diagonal))
    cost = (n - p - 1) * logs[p] + logs.sum() + np.log(lower.diagonal()).sum()
    directions = blas.dtrsm(1.0, lower, lapack.dorgqr(r, reflectors)[0], lower=True, trans_a=1, overwrite_b=True)
    by_output = (n - p) / diagonal[p] * directions[:, p]
    directions[:, p] *= math.sqrt(n - p)
    inverse, _ = lapack.dpotri(lower, lower=True, overwrite_c=True)
    return cost, blas.dsyrk(-1.0, directions, beta=1.0, c=inverse, lower=True, overwrite_c=True).T, by_output
