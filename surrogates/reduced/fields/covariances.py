"""Stationary correlations, as functions of distance in correlation lengths (Rasmussen and Williams 2006, §4.2)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import interpolate, special

from surrogates.compute.arguments import Array

COVARIANCES = ("exponential", "matern", "squared-exponential")
SMOOTHEST = 20.0  # a Matérn field that is smoother is a squared-exponential one to the eye
_KNOTS = 4096  # of the table that stands in for Bessel's function, which is 20 times slower; good to 1e-10
_FARTHEST = 100.0  # every Matérn correlation is under 1e-20 there


def _half_integer(order: int, distance: Array) -> Array:
    """Matérn's correlation of smoothness `order` + 1/2."""
    t = np.sqrt(2 * order + 1) * distance
    factor = 1.0 if order == 0 else 1 + t if order == 1 else 1 + t + t**2 / 3
    return factor * np.exp(-t)


def _tabulated(smoothness: float) -> Callable[[Array], Array]:
    """2^(1−ν)/Γ(ν)·tᵛ·K_ν(t), with t = √(2ν)·distance. Knots crowd near 0, where it has a cusp."""
    knots = np.linspace(0, _FARTHEST**0.25, _KNOTS)
    t = knots[1:] ** 4
    with np.errstate(over="ignore", invalid="ignore"):
        values = 2 ** (1 - smoothness) / special.gamma(smoothness) * t**smoothness * special.kv(smoothness, t)
    spline = interpolate.CubicSpline(knots, np.append(1.0, np.where(np.isfinite(values), values, 1.0)))
    return lambda distance: spline(np.sqrt(np.sqrt(np.minimum(np.sqrt(2 * smoothness) * distance, _FARTHEST))))


def correlation(covariance: str, smoothness: float) -> Callable[[Array], Array]:
    if covariance == "squared-exponential":
        return lambda distance: np.exp(-(distance**2) / 2)
    if covariance == "exponential":
        return partial(_half_integer, 0)
    return partial(_half_integer, int(smoothness)) if smoothness in (0.5, 1.5, 2.5) else _tabulated(smoothness)
