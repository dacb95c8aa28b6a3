"""Pick-freeze runs of a fine and a coarse model, and what they have cost."""

from typing import Any

import numpy as np

from indices.certified.allocation import Split
from indices.sampling.checks import complete_rows, failure_warnings
from indices.sampling.observed import Observed
from indices.variance.base_points import BasePoints
from indices.variance.scheme import Scheme
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import Model, as_model
from surrogates.inputs.joint import Inputs
from surrogates.inputs.outputs import as_outputs

_POINTS_AT_ONCE = 2**14  # a limit on memory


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
