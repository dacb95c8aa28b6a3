"""A fixed Gaussian process that stands for any response, so that a design can be judged without its outputs.

Its correlation is Π_j (1 − w + w·Matérn₅⁄₂(Δ_j/ℓ)). Runs that share a coordinate thus share that input's effects,
however far apart they lie in the others. It takes points in units in which a uniform input spans 1.
"""

from dataclasses import dataclass
from math import sqrt
from typing import Self

import numpy as np
from scipy import linalg
from scipy.special import ndtr

from surrogates.compute.arguments import Array
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs

NUGGET = 1e-6
CATEGORY_GAP = 100.0  # ranges between two categories, which leaves them uncorrelated


@dataclass(frozen=True)
class ReferenceProcess:
    length: float
    weight: float

    @classmethod
    def rough(cls, inputs: Inputs) -> Self:
        """A response with a turn or two along each input, and about two inputs in a typical interaction."""
        varying = int(inputs._varying.sum())
        return cls(0.35, min(0.6, 0.1 + 2 / max(varying, 1)))

    def factor(self, gaps: Array) -> Array:
        """Of one input (Rasmussen and Williams 2006, eq. 4.17)."""
        r = np.abs(gaps) * (sqrt(5) / self.length)
        return 1 - self.weight + self.weight * (1 + r + r * r / 3) * np.exp(-r)

    def correlation(self, a: Array, b: Array) -> Array:
        """Between points of shapes (..., n, d) and (..., k, d); shape (..., n, k)."""
        product = np.ones((*a.shape[:-1], b.shape[-2]))
        for j in range(a.shape[-1]):
            product *= self.factor(a[..., :, None, j] - b[..., None, :, j])
        return product

    def precision(self, runs: Array) -> Array:
        return linalg.inv(self.correlation(runs, runs) + NUGGET * np.eye(len(runs)))

    def most_informative(self, runs: Array, count: int) -> Array:
        """Up to `count` runs, each where those before leave the most variance: a pivoted Cholesky factorisation."""
        if len(runs) <= count:
            return runs
        factor = np.zeros((count, len(runs)))
        variance = np.ones(len(runs))
        chosen: list[int] = []
        while len(chosen) < count and variance.max() > NUGGET:
            k = len(chosen)
            row = int(variance.argmax())
            covariance = self.factor(runs - runs[row]).prod(axis=1) - factor[:k, row] @ factor[:k]
            factor[k] = covariance / np.sqrt(variance[row])
            variance -= np.square(factor[k])
            chosen.append(row)
        return runs[chosen]


def by_probability(inputs: Inputs, x: Array) -> Array:
    """Encoded points by their quantile levels, so that a design is judged alike under any marginal distributions."""
    categorical = [is_categorical(distribution) for distribution in inputs.distributions]
    return np.where(categorical, CATEGORY_GAP * x, ndtr(inputs.to_normal(x)))
