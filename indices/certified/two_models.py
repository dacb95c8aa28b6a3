"""Pick-freeze runs of a fine and a coarse model: what they have cost, and how to split a budget between them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from indices.sampling.checks import complete_rows, failure_warnings
from indices.sampling.observed import Observed
from indices.variance.scheme import BasePoints, Scheme
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import Model, as_model
from surrogates.inputs.columns import as_outputs
from surrogates.inputs.joint import Inputs

_SHARES = np.geomspace(1e-6, 1, 4001)  # Ψ/N
_LEAST_GAIN = 0.05  # a smaller one is within the pilot's error
_POINTS_AT_ONCE = 2**14  # a limit on memory


# Split a budget between a fine and a coarse model, so that the widest interval is as narrow as it can be.
#
# With N base points for the coarse model, of which Ψ serve the fine one too, an index has the variance σ_T²/N +
# σ_e²(1/Ψ − 1/N). Here σ_T² is the fine estimator's variance for one base point, and σ_e² that of its difference from
# the coarse one.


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


class TwoModels:
    """`fine` and `coarse` hold runs at the same base points, and `extra` coarse ones at others; all (n, g + 2, m)."""

    def __init__(self, fine: Any, coarse: Any, inputs: Inputs, scheme: Scheme, hierarchical: bool) -> None:
        self._inputs = inputs
        self._scheme = scheme
        self._hierarchical = hierarchical
        self._by_products: list[Array] = []
        is_function = callable(fine) and not hasattr(fine, "predict") and not isinstance(fine, Model)
        self.fine_model = as_model(self._first_of_pair(fine) if is_function else fine, inputs)
        self._coarse = as_model(coarse, inputs)
        self._sources = [BasePoints(2 * len(inputs), "random", 1, (), scheme.seed + k) for k in range(2)]
        self.runs = len(scheme.from_b)
        self.coarse_runs = 0
        self.is_scalar = True
        self.points = np.empty((0, len(inputs)))
        self.fine = self.coarse = self.extra = np.empty((0, self.runs, 1))

    def _first_of_pair(self, function: Any) -> Any:
        def call(x: Any) -> Any:
            answer = function(x)
            if not (isinstance(answer, tuple) and len(answer) == 2):
                return answer
            if not self._hierarchical:
                raise ValueError("The fine model returned a pair. If that is (fine, coarse), pass hierarchical=True.")
            self._by_products.append(as_outputs(answer[1], len(x))[0])
            return answer[0]

        return call

    def _draw(self, source: int, n: int) -> Array:
        return self._scheme.runs(self._sources[source].next(n), self._inputs)

    def _joined(self, old: Array, new: Array) -> Array:
        new = new.reshape(len(new) // self.runs, self.runs, -1)
        if len(self.fine) and new.shape[2] != self.fine.shape[2]:
            raise ValueError(
                f"The fine model gave {self.fine.shape[2]} output(s), and a later or coarse run {new.shape[2]}. "
                "Both models must give the same outputs."
            )
        new = np.where(np.isfinite(new), new, np.nan)
        return np.concatenate([old.reshape(len(old), self.runs, new.shape[2]), new])

    def extend(self, split: Split, *, with_coarse: bool) -> None:
        """Make the runs that are missing from `split`."""
        if split.shared > len(self.fine):
            x = self._draw(0, split.shared - len(self.fine))
            self._by_products.clear()
            y = self.fine_model.in_blocks(x)
            self.fine = self._joined(self.fine, y)
            self.points = np.vstack([self.points, x])
            self.is_scalar = y.ndim == 1
            if with_coarse:
                y = np.concatenate(self._by_products) if self._by_products else self._coarse.in_blocks(x)
                self.coarse = self._joined(self.coarse, y)
                self.coarse_runs += 0 if self._hierarchical else len(x)
        parts = blocks(split.extra - len(self.extra), _POINTS_AT_ONCE)
        if parts:
            y = np.concatenate([self._coarse.in_blocks(self._draw(1, part.stop - part.start)) for part in parts])
            self.extra = self._joined(self.extra, y)
            self.coarse_runs = self.coarse_runs + len(y)

    def observed(self) -> Observed:
        """The fine runs, checked."""
        y = self.fine.reshape(len(self.points), -1)
        return Observed.check(
            y[:, 0] if self.is_scalar else y, self.fine_model.outputs, self._inputs.names, self.points
        )

    def coarse_failures(self, moving: Array) -> list[Diagnostic]:
        shared, extra = (~complete_rows(y[..., moving].reshape(-1, moving.sum())) for y in (self.coarse, self.extra))
        count = int(shared.sum() + extra.sum())
        runs = len(shared) + len(extra)
        warnings = failure_warnings(count, runs, self._inputs.names, self.points, shared)
        return [warning.reworded(f"Coarse model: {warning}") for warning in warnings]
