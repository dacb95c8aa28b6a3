"""Choose runs freely, one after another, each where it most lowers the variance that is left (Cohn 1996)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from surrogates.compute.arguments import Array

_LEAST_VARIANCE = 1e-10


class Guide(NamedTuple):
    """A Gaussian process that says what a run would teach.

    `covariance(a, b)` is its posterior covariance, `noise` the variance of a run about it, and `stakes(x)` what a
    unit of its variance costs at each point.
    """

    covariance: Callable[[Array, Array], Array]
    noise: float
    stakes: Callable[[Array], Array]


class _Posterior:
    """The covariance of the candidates with the probes, weighted by their stakes, and with each other."""

    def __init__(self, guide: Guide, candidates: Array, probes: Array) -> None:
        covariance = guide.covariance(np.vstack([probes, candidates]), candidates)
        self.with_probes = covariance[: len(probes)] * np.sqrt(guide.stakes(probes))[:, None]
        self.among = covariance[len(probes) :]
        self.variance = self.among.diagonal().clip(0) + guide.noise + _LEAST_VARIANCE
        self.factors = np.empty((0, len(candidates)))
        self.noise = guide.noise + _LEAST_VARIANCE

    def gains(self) -> Array:
        """The fall of the weighted variance at the probes, if each candidate were run."""
        return np.einsum("pc,pc->c", self.with_probes, self.with_probes) / self.variance

    def observe(self, chosen: int) -> None:
        """The posterior covariance does not depend on the output, so a run counts before it is made."""
        root = np.sqrt(self.variance[chosen])
        factor = (self.among[chosen] - self.factors[:, chosen] @ self.factors) / root
        self.with_probes -= np.outer(self.with_probes[:, chosen] / root, factor)
        self.variance = np.maximum(self.variance - np.square(factor), self.noise)
        self.factors = np.vstack([self.factors, factor])


def most_useful(guides: list[tuple[Guide, float]], candidates: Array, probes: Array, n: int) -> Array:
    """The positions of `n` candidates. Each guide comes with its say, which does not depend on its units."""
    posteriors = [_Posterior(guide, candidates, probes) for guide, _ in guides]
    says = [say / max(posterior.gains().max(), 1e-300) for (_, say), posterior in zip(guides, posteriors, strict=True)]
    chosen: list[int] = []
    for _ in range(n):
        gains = np.sum([say * posterior.gains() for say, posterior in zip(says, posteriors, strict=True)], axis=0)
        gains[chosen] = -np.inf
        chosen.append(int(gains.argmax()))
        for posterior in posteriors:
            posterior.observe(chosen[-1])
    return np.array(chosen)
