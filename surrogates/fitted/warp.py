"""One family of monotone transforms, for outputs and inputs alike.

On u in [0, 1], warp(u) = log(1 + (e^θ − 1)·u)/θ keeps both ends and has slopes there in the ratio e^θ. It is the
identity at θ = 0, and exactly a logarithm of the original quantity at θ = log(high/low). Unlike Box–Cox it ignores
units and offsets, takes values of either sign, and has an inverse everywhere.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from surrogates.compute.arguments import Array

STRONGEST = 14.0  # the logarithm of a quantity that spans six decades
FLAT = 1e-5  # nearer 0 than this, θ is replaced, since the formulas divide by it
_TIED = 1e-9  # of the range: outputs that differ by a solver's round-off
_REACH = 1.5  # a judgement: predictions beyond this many ranges of the runs continue in a straight line


def _away_from_zero(theta: Array | float) -> Any:
    if isinstance(theta, float):
        return FLAT if abs(theta) < FLAT else theta
    return np.where(np.abs(theta) < FLAT, FLAT, theta)


def warp(u: Array, theta: Array | float) -> Array:
    """Continued by its tangents outside [0, 1]."""
    theta = _away_from_zero(theta)
    gain = np.expm1(theta)
    inside = np.clip(u, 0, 1)
    return (np.log1p(gain * inside) + (u - inside) * gain / (1 + gain * inside)) / theta


def warp_limits(u: Array) -> tuple[float, float]:
    """The range of θ in which likelihood can be trusted.

    It rewards a steep slope at each run, so a plateau at either end, as of a clipped output, would drive θ to its
    extreme. So m runs at an end count as spread over the next m values, and the warp may resolve nothing finer.
    """
    limits = []
    for distances in (np.sort(1 - u), np.sort(u)):
        ties = int(np.count_nonzero(distances <= distances[0] + _TIED))
        spread = max(distances[min(2 * ties, len(u)) - 1], _TIED)
        limits.append(STRONGEST if ties == 1 else min(STRONGEST, float(np.log1p(1 / spread))))
    return -limits[0], limits[1]


def mean_log_slope(u: Array, theta: float) -> float:
    """The mean of log(d warp/du), which makes likelihoods comparable across θ."""
    theta = _away_from_zero(theta)
    gain = np.expm1(theta)
    return float(np.log(gain / theta) - np.log1p(gain * u).sum() / len(u))


@dataclass(frozen=True)
class OutputScale:
    """Maps the outputs of the runs onto [0, 1], warped by `theta`."""

    low: float = 0.0
    span: float = 1.0
    theta: float = 0.0

    @classmethod
    def of(cls, y: Array, theta: float = 0.0) -> Self:
        return cls(float(y.min()), float(np.ptp(y)) or 1.0, theta)

    def forward(self, y: Array) -> Array:
        u = (y - self.low) / self.span
        return warp(u, self.theta) if self.theta else u

    def inverse(self, z: Array) -> Array:
        if not self.theta:
            return self.low + self.span * z
        theta = float(_away_from_zero(self.theta))
        near = np.clip(z, 1 - _REACH, _REACH)
        return self.low + self.span / np.expm1(theta) * np.expm1(theta * near) + (z - near) * self.slope(z)

    def slope(self, z: Array) -> Array:
        """The derivative of `inverse`."""
        theta = float(_away_from_zero(self.theta))
        growth = theta / np.expm1(theta) * np.exp(theta * np.clip(z, 1 - _REACH, _REACH))
        return self.span * (growth if self.theta else np.ones_like(z))
