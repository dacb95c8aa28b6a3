"""Split a budget between a fine and a coarse model, so that the widest interval is as narrow as it can be.

With N base points for the coarse model, of which Ψ serve the fine one too, an index has the variance
σ_T²/N + σ_e²(1/Ψ − 1/N). Here σ_T² is the fine estimator's variance for one base point, and σ_e² that of its
difference from the coarse one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from surrogates.compute.arguments import Array

_SHARES = np.geomspace(1e-6, 1, 4001)  # Ψ/N
_LEAST_GAIN = 0.05  # a smaller one is within the pilot's error


class Split(NamedTuple):
    """Base points for the fine model, and further ones for the coarse model alone: none if it does not pay."""

    shared: int
    extra: int


@dataclass(frozen=True)
class Allocation:
    """Costs are for one base point, in those of the fine model. `spent` points are in the pilot."""

    fine_variance: Array
    gap_variance: Array
    shared_cost: float
    coarse_cost: float
    spent: int
    most_points: int

    def _curves(self) -> tuple[Array, Array]:
        """For each share, N times the largest variance, and the cost over N."""
        variances = np.zeros(len(_SHARES))
        for fine, gap in zip(self.fine_variance.ravel(), self.gap_variance.ravel(), strict=True):
            variances = np.maximum(variances, fine + gap * (1 / _SHARES - 1))
        return variances, _SHARES * self.shared_cost + (1 - _SHARES) * self.coarse_cost

    @property
    def _wasted(self) -> float:
        return self.spent * (self.shared_cost - 1)

    def for_budget(self, budget: float) -> Split:
        variances, costs = self._curves()
        counts = np.minimum(budget / costs, self.most_points)
        reached = np.where(_SHARES * counts >= self.spent, variances / counts, np.inf)
        best = int(np.nan_to_num(reached, nan=np.inf).argmin())
        alone = min(int(budget - self._wasted), self.most_points)
        if not reached[best] < (1 - _LEAST_GAIN) * self.fine_variance.max() / alone:
            return Split(alone, 0)
        shared = int(_SHARES[best] * counts[best])
        return Split(
            shared, int(min((budget - shared * self.shared_cost) / self.coarse_cost, self.most_points - shared))
        )

    def for_variance(self, variance: float) -> Split:
        variances, costs = self._curves()
        counts = np.maximum(variances / variance, self.spent / _SHARES)
        spent = np.where(counts <= self.most_points, counts * costs, np.inf)
        best = int(spent.argmin())
        alone = max(self.spent, int(np.ceil(self.fine_variance.max() / variance)))
        if not spent[best] < (1 - _LEAST_GAIN) * (alone + self._wasted):
            return Split(alone, 0)
        shared = max(self.spent, round(_SHARES[best] * counts[best]))
        return Split(shared, int(np.ceil(counts[best])) - shared)
