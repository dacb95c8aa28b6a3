"""A weighted mean of surrogates, in which none can stray far from the plainest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.fitted.description import at_pick_freeze
from surrogates.selection.candidates import Predictor
from surrogates.source.program import Program, source_of


@dataclass(frozen=True, eq=False)
class Blend:
    """`tried`, `q2` and `weights` describe every candidate, kept or not.

    With a `baseline`, each of the `members` counts as at most its entry of `limits` away from it.
    """

    members: tuple[Predictor, ...]
    tried: tuple[str, ...]
    q2: Array
    weights: Array
    baseline: Predictor | None = None
    limits: Array | None = None

    @property
    def shares(self) -> Array:
        """The weights of the members."""
        return self.weights[self.weights > 0]

    @property
    def predictors(self) -> list[Predictor]:
        """All that a prediction evaluates."""
        return list(dict.fromkeys([*self.members, *([] if self.baseline is None else [self.baseline])]))

    def __call__(self, x: Array) -> Array:
        return self._mean(lambda predictor: predictor(x))

    def at_pick_freeze(self, points: Array, masks: Array) -> Array:
        return self._mean(lambda predictor: at_pick_freeze(predictor, points, masks))

    def source(self, program: Program) -> Any:
        return self._mean(lambda predictor: source_of(predictor, program))

    def _mean(self, evaluate: Callable[[Predictor], Any]) -> Any:
        parts = [share * value for share, value in zip(self.shares, self._limited(evaluate), strict=True)]
        return sum(parts[1:], parts[0])

    def _limited(self, evaluate: Callable[[Predictor], Any]) -> list[Any]:
        values = {predictor: evaluate(predictor) for predictor in self.predictors}
        if self.baseline is None or self.limits is None:
            return [values[member] for member in self.members]
        centre = values[self.baseline]
        return [within(values[member], centre, limit) for member, limit in zip(self.members, self.limits, strict=True)]


def within(values: Any, centre: Any, limit: Any) -> Any:
    return np.minimum(np.maximum(values, centre - limit), centre + limit)
