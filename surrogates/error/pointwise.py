"""The surrogate's error at single points: its mean square, shared out by where the runs leave the most variance."""

from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.error.gaps import Reach
from surrogates.error.reference import CATEGORY_GAP, ReferenceProcess

_BLOCK = 4096
_MOST_RUNS = 128  # more would only add narrow dips at the runs
FAR = 0.01  # hidden variance, over the variance seen, from which a point counts as beyond the runs' reach


@dataclass(frozen=True, eq=False)
class Remoteness:
    """v(x), the variance that some `runs` leave in the reference process, over its mean under the distributions."""

    reaches: tuple[Reach, ...]
    reference: ReferenceProcess
    runs: Array
    precision: Array
    mean: float

    @classmethod
    def of(cls, reaches: tuple[Reach, ...], reference: ReferenceProcess, x: Array, probes: Array) -> "Remoteness":
        runs = reference.most_informative(place(reaches, np.unique(x, axis=0)), _MOST_RUNS)
        precision = reference.precision(runs)
        mean = float(cls(reaches, reference, runs, precision, 1.0)(probes).mean())
        return cls(reaches, reference, runs, precision, max(mean, 1e-4))  # runs may fill a discrete space

    def __call__(self, x: Array) -> Array:
        variance = np.empty(len(x))
        for rows in blocks(len(x), _BLOCK):
            cross = self.reference.correlation(place(self.reaches, x[rows]), self.runs)
            variance[rows] = 1 - ((cross @ self.precision) * cross).sum(axis=1)
        return variance.clip(0) / self.mean


def place(reaches: tuple[Reach, ...], x: Array) -> Array:
    """In units in which a uniform input spans 1. Unlike probabilities, these go on beyond the support."""
    scales = [CATEGORY_GAP if reach.axis.kind == "level" else 1 / np.sqrt(12) for reach in reaches]
    return np.column_stack([reach.axis(column) for reach, column in zip(reaches, x.T, strict=True)]) * scales


@dataclass(frozen=True, eq=False)
class PointwiseError:
    """std(x) = spread·√(everywhere + remote·v(x) + blind·max(v(x) − 1, 0) + Σ_j hidden_j(x_j)).

    `spread`, the runs' standard deviation, `everywhere` and `remote` have shape (m,).
    """

    remoteness: Remoteness
    spread: Array
    everywhere: Array
    remote: Array
    blind: float

    def std(self, x: Array) -> Array:
        """Shape (n, m)."""
        v = self.remoteness(x)
        hidden = self.blind * (v - 1).clip(0) + self._along(x).sum(axis=1)
        return self.spread * np.sqrt(self.everywhere + self.remote * v[:, None] + hidden[:, None])

    def beyond_reach(self, x: Array) -> Array:
        """Shape (n,): whether some input, or their combination, lies where no run vouches for the surrogate."""
        beyond = self._along(x).max(axis=1) > FAR
        return beyond | (self.blind * (self.remoteness(x) - 1) > FAR) if self.blind else beyond

    def inputs_beyond_reach(self, x: Array) -> Array:
        """Shape (n, d)."""
        return self._along(x) > FAR

    def _along(self, x: Array) -> Array:
        pairs = zip(self.remoteness.reaches, x.T, strict=True)
        return np.column_stack([reach.hidden(column) for reach, column in pairs])
