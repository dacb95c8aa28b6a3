"""Rough and many-input models on which ideas for the automatic surrogate are screened."""

from typing import Any

import numpy as np
from scipy import stats

from benchmarks.accuracy.problems import Problem, between, cube


def circuit(rb1: Any, rb2: Any, rf: Any, rc1: Any, rc2: Any, gain: Any) -> Any:
    load = gain * (rc2 + 9)
    return ((12 * rb2 / (rb1 + rb2) + 0.74) * load + 11.35 * rf + 0.74 * rf * load / rc1) / (load + rf)


def oscillator(mass: Any, k1: Any, k2: Any, yielding: Any, force: Any, duration: Any) -> Any:
    frequency = np.sqrt((k1 + k2) / mass)
    return 3 * yielding - abs(2 * force / (k1 + k2) * np.sin(frequency * duration / 2))


def layers(*conductivities: Any) -> Any:
    return 1 / sum(0.8**k / value for k, value in enumerate(conductivities))


def alternating(*x: Any) -> Any:
    return sum((-1) ** k * np.prod(x[: k + 1], axis=0) for k in range(len(x)))


def mixed_waves(*x: Any) -> Any:
    t = np.array(x)
    a, b = np.random.default_rng(1).random((2, len(t))) * np.linspace(0.1, 1, len(t)) ** 2
    return a @ t + b @ np.sin(t) + b[::-1] @ np.cos(t) / 3 + 0.3 * (t[-4:] * t[2:6]).sum(axis=0)


def network(*x: Any) -> Any:
    weights = np.random.default_rng(2).normal(size=(3, len(x))) * 0.7 ** np.arange(len(x))
    return [1, -0.7, 0.5] @ np.tanh(1.5 * weights @ np.array(x) + [[0.3], [-0.5], [0]])


ROUGH = {
    "circuit": Problem(circuit, between(50, 150, 25, 70, 0.5, 3, 1.2, 2.5, 0.25, 1.2, 50, 300), (25, 60)),
    "oscillator": Problem(
        oscillator,
        [stats.norm(m, s) for m, s in ((1, 0.1), (1, 0.15), (0.1, 0.02), (0.5, 0.05), (1, 0.25), (1.5, 0.35))],
        (30, 80),
    ),
    "layers": Problem(layers, [stats.lognorm(0.5)] * 12, (60, 150)),
    "alternating": Problem(alternating, cube(10), (50, 120)),
    "mixed_waves": Problem(mixed_waves, [stats.norm()] * 15, (80, 200)),
    "network": Problem(network, cube(12, -1, 1), (70, 180)),
    "tents": Problem(
        lambda *x: np.prod([1 + 2 * 0.6**k * (abs(v - 0.3 - 0.07 * k) - 0.27) for k, v in enumerate(x)], axis=0),
        cube(7),
        (60, 150),
    ),
    "roots": Problem(
        lambda *x: np.prod([(1 + 1 / k) * v ** (1 / k) for k, v in enumerate(x, 1)], 0), cube(8), (50, 120)
    ),
    "sparse30": Problem(
        lambda a, b, c, d, e, f, *idle: np.exp(a * b) + np.sin(4 * c) * (0.5 + d) + 1 / (1 + 3 * e) + 0.3 * f,
        cube(30),
        (80, 180),
    ),
    "switch": Problem(
        lambda a, b, c, d, e, idle: np.sin(2 * a) + b * c + np.where(d - 0.6 * e > 0.3, 0.8, 0), cube(6), (60, 180)
    ),
    "stairs": Problem(
        lambda a, b, c, d, e, *idle: np.floor(3 * a) / 3 + (b > 0.6) * c + 0.7 * d**2 + 0.2 * e, cube(7), (60, 160)
    ),
    "weakest_link": Problem(
        lambda a, b, c, d, e, f, g, h: np.minimum(np.minimum(a * b, 1.1 * c), d * e**0.5) - 0.3 * f * g,
        cube(8, 0.5, 1.5),
        (60, 160),
    ),
    "saturation": Problem(
        lambda a, b, c, d, e, *idle: np.clip(2 * a - b + c * d, 0.1, 1.2) * (1 + 0.4 * e), cube(10), (60, 160)
    ),
    "noisy": Problem(
        lambda a, b, c, d, e, f: np.exp(a) * b + np.sin(3 * c) + 0.4 * d + 0.12 * np.sin(300 * (e + f)),
        cube(6),
        (50, 150),
    ),
}
