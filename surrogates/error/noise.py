"""How the variance of a simulator's noise changes with the inputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

from surrogates.compute.arguments import Array
from surrogates.inputs.association import FALSE_ALARM


@dataclass(frozen=True, eq=False)
class NoiseShape:
    """exp(offset + Σ slope·t + bend·t²) over some `columns` of the coordinates, held within the runs' `ends`.

    Its mean over the runs is 1. This is Harvey's (1976) multiplicative model.
    """

    columns: tuple[int, ...]
    ends: Array  # (columns, 2)
    coefficients: Array  # (columns, 2): slopes and bends
    offset: float

    def __call__(self, t: Any) -> Any:
        """`t[j]` is the coordinate of input j: an array of values, or an expression of generated code."""
        exponent = self.offset + 0 * t[0]
        for j, (low, high), (slope, bend) in zip(self.columns, self.ends, self.coefficients, strict=True):
            held = np.clip(t[j], low, high)
            exponent = exponent + held * (slope + bend * held)
        return np.exp(exponent)


def noise_shape(t: Array, samples: Array, weights: Array) -> NoiseShape:
    """From each run's estimate of the variance. Inputs join one at a time, while the runs show that they matter."""
    shape = NoiseShape((), np.empty((0, 2)), np.empty((0, 2)), 0.0)
    if not samples.any():
        return shape
    samples = samples / (weights @ samples)
    # Breusch and Pagan's test, on ranks, since a few squares would otherwise decide it.
    bases = [np.linalg.svd(_centred_powers(column), full_matrices=False) for column in t.T]
    by_chance = stats.chi2.isf(10 * FALSE_ALARM / t.shape[1], 2)
    while True:
        ranks = stats.rankdata(samples / shape(t.T)) - (len(t) + 1) / 2
        ranks /= ranks.std() or 1
        scores = np.array([np.square(ranks @ basis[:, sizes > 1e-9 * len(t)]).sum() for basis, sizes, _ in bases])
        scores[list(shape.columns)] = 0
        if scores.max() <= by_chance:
            return shape
        shape = _fitted(t, (*shape.columns, int(scores.argmax())), samples, weights)


def _centred_powers(column: Array) -> Array:
    powers = np.column_stack([column, np.square(column)])
    return powers - powers.mean(axis=0)


def _fitted(t: Array, columns: tuple[int, ...], samples: Array, weights: Array) -> NoiseShape:
    """By the likelihood of squared normals, with a unit normal prior on each standardised coefficient."""
    terms = np.hstack([_centred_powers(t[:, j]) for j in columns])
    scales = np.maximum(terms.std(axis=0), 1e-9)
    terms /= scales

    def cost(coefficients: Array) -> tuple[float, Array]:
        parts = weights * samples * np.exp(-terms @ coefficients)
        value = np.log(parts.sum()) + weights @ terms @ coefficients + coefficients @ coefficients / len(t)
        return value, (weights - parts / parts.sum()) @ terms + 2 * coefficients / len(t)

    coefficients = (optimize.minimize(cost, np.zeros(len(scales)), jac=True).x / scales).reshape(-1, 2)
    ends = np.quantile(t[:, columns], [0, 1], axis=0).T
    unscaled = NoiseShape(columns, ends, coefficients, 0.0)
    return NoiseShape(columns, ends, coefficients, -float(np.log(weights @ unscaled(t.T))))


def unless_normal(residuals: Array) -> Array | None:
    """The runs' residuals with mean 0 and variance 1, if Jarque and Bera's test finds some output's not normal."""
    standard = (residuals - residuals.mean(axis=0)) / np.maximum(residuals.std(axis=0), 1e-300)
    squares = np.mean(standard**3, axis=0) ** 2 + np.maximum(np.mean(standard**4, axis=0) - 3, 0) ** 2 / 4
    return standard if len(standard) * squares.max() / 6 > stats.chi2.isf(10 * FALSE_ALARM / len(squares), 2) else None
