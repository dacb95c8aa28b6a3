"""The models on which accuracy and coverage are measured: eight published ones, and twelve awkward ones of ours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats import qmc

from surrogates import Inputs


@dataclass(frozen=True)
class Problem:
    """`formula` takes one array an input. `budgets` are a tight and a comfortable number of runs."""

    formula: Callable[..., Any]
    distributions: list[Any]
    budgets: tuple[int, int]

    @property
    def inputs(self) -> Inputs:
        return Inputs({f"x{j + 1}": distribution for j, distribution in enumerate(self.distributions)})

    def model(self, x: Any) -> Any:
        return self.formula(*np.asarray(x).T)

    def quantiles(self, u: Any) -> Any:
        return np.array([distribution.ppf(u[:, j]) for j, distribution in enumerate(self.distributions)]).T

    def design(self, n: int, seed: int) -> Any:
        """A plain Latin hypercube, as an analyst would already have."""
        return self.quantiles(qmc.LatinHypercube(len(self.distributions), rng=seed).random(n))


def between(*bounds: float) -> list[Any]:
    """Uniform distributions from low, high, low, high, …"""
    return [stats.uniform(low, high - low) for low, high in zip(bounds[::2], bounds[1::2], strict=True)]


def peaked(centre: float, reach: float) -> Any:
    return stats.triang(0.5, centre - reach, 2 * reach)


def borehole(radius: Any, far: Any, t_up: Any, h_up: Any, t_low: Any, h_low: Any, length: Any, wall: Any) -> Any:
    resistance = np.log(far / radius) * (1 / t_up + 1 / t_low) + 2 * length / (wall * radius**2)
    return 2 * np.pi * (h_up - h_low) / resistance


def wing_weight(*x: Any) -> Any:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x
    exponents = (0.758, 0.0035, 0.6, -0.9, 0.006, 0.04, -0.3, 0.49)
    factors = area, fuel, aspect, np.cos(np.deg2rad(sweep)), pressure, taper, 100 * thickness, load * gross
    return 0.036 * np.prod([f**e for f, e in zip(factors, exponents, strict=True)], axis=0) + area * paint


def piston(mass: Any, area: Any, v0: Any, spring: Any, p0: Any, ambient: Any, filling: Any) -> Any:
    energy = p0 * v0 * ambient / filling
    push = area * p0 + 19.62 * mass - spring * v0 / area
    height = (np.sqrt(push**2 + 4 * spring * energy) - push) / (2 * spring)
    return 2 * np.pi * np.sqrt(mass / (spring + energy / height**2))


def overflow(flow: Any, strickler: Any, down: Any, up: Any, dyke: Any, bank: Any, length: Any, width: Any) -> Any:
    slope = (up - down) / length
    return (flow / (strickler * width)) ** 0.6 * slope**-0.3 + down - bank - dyke


def sobol_g(*x: Any) -> Any:
    return np.prod([(abs(4 * v - 2) + a) / (1 + a) for v, a in zip(x, (0, 1, 4.5, 9, 99, 99, 99, 99), strict=True)], 0)


def resonance(mass: Any, stiffness: Any, damping: Any, frequency: Any, force: Any) -> Any:
    return force / np.hypot(stiffness - mass * frequency**2, damping * frequency)


def linkage(a1: Any, a2: Any, a3: Any, l1: Any, l2: Any, l3: Any) -> Any:
    return abs(l1 * np.exp(1j * a1) + l2 * np.exp(1j * (a1 + a2)) + l3 * np.exp(1j * (a1 + a2 + a3)))


def cube(d: int, low: float = 0, high: float = 1) -> list[Any]:
    return between(*[low, high] * d)


PUBLISHED = {
    "ishigami": Problem(
        lambda a, b, c: np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a), cube(3, -np.pi, np.pi), (50, 100)
    ),
    "borehole": Problem(
        borehole,
        [
            stats.norm(0.1, 0.0161812),
            stats.lognorm(1.0056, scale=np.exp(7.71)),
            *between(63070, 115600, 990, 1110, 63.1, 116, 700, 820, 1120, 1680, 9855, 12045),
        ],
        (40, 100),
    ),
    "wing_weight": Problem(
        wing_weight,
        between(150, 200, 220, 300, 6, 10, -10, 10, 16, 45, 0.5, 1, 0.08, 0.18, 2.5, 6, 1700, 2500, 0.025, 0.08),
        (40, 100),
    ),
    "piston": Problem(
        piston, between(30, 60, 0.005, 0.02, 0.002, 0.01, 1e3, 5e3, 9e4, 11e4, 290, 296, 340, 360), (40, 100)
    ),
    "flood": Problem(
        overflow,
        [
            stats.truncnorm(-1.2, 3, loc=1200, scale=600),
            stats.truncnorm(-1.875, np.inf, loc=30, scale=8),
            *(peaked(50, 1), peaked(55, 1), *between(7, 9), peaked(55.5, 0.5), peaked(5000, 10), peaked(300, 5)),
        ],
        (40, 100),
    ),
    "friedman20": Problem(
        lambda a, b, c, d, e, *idle: 5 * (2 * np.sin(np.pi * a * b) + (2 * c - 1) ** 2 + 2 * d + e), cube(20), (80, 200)
    ),
    "sobol_g": Problem(sobol_g, cube(8), (80, 200)),
    "threshold": Problem(lambda a, b, c, d, idle: a + b**2 / 2 + np.where(2 * c + d > 1.6, 0.6, 0), cube(5), (60, 200)),
}

AWKWARD = {
    "governing_load": Problem(
        lambda a, b, c, d, e, idle: np.maximum(a + 0.5 * b, 1.4 * c) + abs(d - 0.3) + 0.3 * e, cube(6), (50, 150)
    ),
    "excess": Problem(
        lambda load, span, strength, width, bias: np.maximum(load * span - strength * width, 0) + 0.1 * bias,
        [stats.gumbel_r(1, 0.2), *between(0.8, 1.2), stats.lognorm(0.15), stats.norm(1, 0.05), stats.norm()],
        (50, 150),
    ),
    "cusp": Problem(
        lambda a, b, c, d, idle: np.exp(-3 * abs(a - 0.4) - 2 * abs(b - 0.65) - abs(c - 0.5) - 0.5 * d),
        cube(5),
        (60, 150),
    ),
    "bump": Problem(
        lambda a, b, c, d, idle: np.exp(-14 * (a - 0.4) ** 2 - 8 * (b - 0.6) ** 2 - 3 * (c - 0.3) ** 2) + 0.25 * d,
        cube(5),
        (60, 150),
    ),
    "corner": Problem(
        lambda *x: (1 + np.dot([1.2, 0.8, 0.5, 0.3, 0.1, 0.05], x)) ** -4 + 0.03 * x[5], cube(6), (40, 120)
    ),
    "resonance": Problem(resonance, between(0.8, 1.2, 0.8, 1.3, 0.15, 0.35, 0.5, 1.3, 0.8, 1.2), (60, 200)),
    "wave": Problem(lambda *x: np.cos(1 + np.dot([4, 3, 2, 1, 0.5], x)) + x[4] ** 2, cube(5), (50, 120)),
    "coupled": Problem(
        lambda a, b, c, d, e, *idle: 2 * a * b * c + np.tanh(2 * d * a) + 0.4 * e * b**2, cube(8, -1, 1), (70, 160)
    ),
    "linkage": Problem(linkage, [*cube(3, 0, np.pi), *cube(3, 0.3, 1)], (60, 160)),
    "skewed_ratio": Problem(
        lambda a, b, c, d, e, idle: a * b / (c + d) + np.sqrt(e),
        [stats.lognorm(0.6), stats.gamma(3), stats.weibull_min(2), stats.lognorm(0.3), stats.expon(), stats.gumbel_r()],
        (50, 150),
    ),
    "reaction": Problem(
        lambda rate, energy, heat, time, feed: feed * -np.expm1(-rate * time * np.exp(energy * (1 - 1 / heat))),
        [stats.loguniform(0.1, 5), stats.norm(8, 1), *between(0.85, 1.15), stats.gamma(4, 0, 0.25), stats.beta(8, 2)],
        (40, 120),
    ),
    "transition": Problem(
        lambda speed, size, viscosity, rough, length: (
            length * np.where(speed * size / viscosity < 1, 0.5 / np.sqrt(speed * size), 1 + 0.5 * rough)
        ),
        between(0.5, 1.5, 0.7, 1.3, 0.7, 1.4, 0, 1, 0.8, 1.2),
        (60, 200),
    ),
}
