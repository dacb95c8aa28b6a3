"""Fit named candidates to one set of runs, so that one may start from another."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array

Predictor: TypeAlias = Callable[[Array], Array]
Fitter: TypeAlias = Callable[["Fits"], Predictor]


class Fits:
    """``fits[name]`` is that candidate fitted to `x` and `y`, once. It never sees any other runs."""

    def __init__(self, candidates: Mapping[str, Fitter], x: Array, y: Array) -> None:
        # A copy of a run adds nothing, and would pass for proof that the output has no noise.
        rows = np.sort(np.unique(np.column_stack([x, y]), axis=0, return_index=True)[1])
        self.x = x[rows]
        self.y = y[rows]
        self._candidates = candidates
        self._done: dict[str, Predictor] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._done:
            self._done[name] = self._candidates[name](self)
        return self._done[name]
