"""The price of a call option in Heston's model, by simulated paths and by a Fourier integral.

dS = R·S·dt + √v·S·dW₁ and dv = κ(θ − v)·dt + ξ·√v·dW₂, with corr(W₁, W₂) = r.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from surrogates.compute.arguments import Array, Seed, as_generator, check_count
from surrogates.compute.jit import kernel
from surrogates.inputs.joint import Inputs
from surrogates.models.example import Example

# The option, and the time steps of a path. They define the example, whose known answers are for these alone.
_SPOT = 30.0
_STRIKE = 30.0
_MATURITY = 0.25
_STEPS = 25
_RANGES = {"v0": (0.2, 0.25), "kappa": (0, 3), "theta": (0.2, 0.22), "r": (-1, 1), "xi": (0, 0.4), "rate": (0, 0.05)}


@dataclass(frozen=True, eq=False)
class HestonExample(Example):
    """The indices, mean and variance are those of the exact price.

    Attributes
    ----------
    coarse : callable
        The price from the first half of the paths.
    both : callable
        The fine and the coarse price from one simulation, for ``multifidelity_sobol(hierarchical=True)``.
    exact : callable
        The price by a Fourier integral.
    """

    coarse: Callable[[Array], Array] | None = None
    both: Callable[[Array], tuple[Array, Array]] | None = None
    exact: Callable[[Array], Array] | None = None


@kernel
def final_logs(point: Array, noise: Array) -> Array:
    """log(S_T/S_0) on each path, by log-Euler steps with v⁺ in the coefficients. `noise` is (steps, 2, paths)."""
    v0 = point[0]
    kappa = point[1]
    theta = point[2]
    r = point[3]
    xi = point[4]
    rate = point[5]
    step = _MATURITY / len(noise)
    apart = np.sqrt(1 - r * r)
    logs = np.zeros(noise.shape[2])
    variances = np.full(noise.shape[2], v0)
    for k in range(len(noise)):
        first = noise[k, 0]
        second = noise[k, 1]
        for p in range(len(logs)):
            v = variances[p] if variances[p] > 0 else 0.0
            shock = np.sqrt(v * step)
            logs[p] += (rate - v / 2) * step + shock * first[p]
            variances[p] += kappa * (theta - v) * step + xi * shock * (r * first[p] + apart * second[p])
    return logs


def _prices(x: Array, noise: Array) -> tuple[Array, Array]:
    """From all paths, and from the first half."""
    x = np.ascontiguousarray(x, dtype=float)
    prices = np.empty((2, len(x)))
    for row, point in enumerate(x):
        payoffs = np.maximum(_SPOT * np.exp(final_logs(point, noise)) - _STRIKE, 0)
        prices[0, row] = payoffs.mean()
        prices[1, row] = payoffs[: len(payoffs) // 2].mean()
    fine, coarse = prices * np.exp(-x[:, 5] * _MATURITY)
    return fine, coarse


def _price(x: Array, noise: Array) -> Array:
    return _prices(x, noise)[0]


def _fourier_price(x: Array) -> Array:
    """Lewis's integral, by the trapezoid rule, in a form that stays finite as ξ and κ go to 0."""
    v0, kappa, theta, r, xi, rate = np.asarray(x, dtype=float).T[..., None]
    u = np.arange(0, 60, 0.125)
    xi = np.maximum(xi, 1e-5)
    square = u**2 + 0.25
    b = kappa - r * xi * (1j * u + 0.5)
    d = np.sqrt(b**2 + xi**2 * square)
    root = -square / (b + d)
    decay = np.exp(-d * _MATURITY)
    g = root * xi**2 / (b + d)
    small = g * (1 - decay) / (1 - g)
    logarithm = np.where(np.abs(small) < 1e-6, small - small**2 / 2, np.log(1 + small))
    exponent = kappa * theta * (root * _MATURITY - 2 * logarithm / xi**2) + v0 * root * (1 - decay) / (1 - g * decay)
    integrand = np.exp(1j * u * (np.log(_SPOT / _STRIKE) + rate * _MATURITY) + exponent).real / square
    return _SPOT - np.sqrt(_SPOT * _STRIKE) * np.exp(-rate[:, 0] * _MATURITY / 2) / np.pi * np.trapezoid(integrand, u)


def heston(paths: int = 10_000, *, rng: Seed = 0) -> HestonExample:
    """An at-the-money call of three months. All inputs share one set of paths, so the price is a smooth function.

    Parameters
    ----------
    paths : int
        The number of simulated paths. The coarse model uses the first half.
    rng : int or Generator
        The seed of the paths.

    Returns
    -------
    HestonExample
        The model, with its inputs and its known indices.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.models.heston(100).exact([[0.225, 1.5, 0.21, -0.5, 0.2, 0.03]]).round(4)
    array([2.9097])
    """
    noise = as_generator(rng).standard_normal((_STEPS, 2, check_count("paths", paths, 2)))
    return HestonExample(
        partial(_price, noise=noise),
        Inputs({name: f"uniform({low}, {high})" for name, (low, high) in _RANGES.items()}),
        first=np.array([0.680, 0.006, 0.004, 0.006, 0.003, 0.291]),
        mean=2.8964,
        variance=0.008541,
        coarse=partial(_price, noise=noise[..., : noise.shape[2] // 2].copy()),
        both=partial(_prices, noise=noise),
        exact=_fourier_price,
    )
