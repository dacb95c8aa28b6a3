"""Validation folds, and named candidates fitted to one set of runs so that one may start from another."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.designs.rows import spread_rows
from surrogates.fitted.description import Predictor

Fitter: TypeAlias = Callable[["Fits"], Predictor]

CHAOS = "chaos"
CHAOS_IN_VALUES = "chaos in values"
POWER_SUM = "power sum"
PLAIN_KRIGING = "plain kriging"
LINEAR = "linear"


class Fits:
    """``fits[name]`` is that candidate fitted to `x` and `y`, once. It never sees any other runs.

    `folds` are fits to parts of the same runs, from which a candidate may start. A fold itself has none, and
    knows which `fold` it leaves out.
    """

    def __init__(
        self,
        candidates: Mapping[str, Fitter],
        x: Array,
        y: Array,
        folds: Sequence["Fits"] = (),
        *,
        fold: int | None = None,
    ) -> None:
        # A copy of a run adds nothing, and would pass for proof that the output has no noise.
        rows = np.sort(np.unique(np.column_stack([x, y]), axis=0, return_index=True)[1])
        self.x = x[rows]
        self.y = y[rows]
        self.folds = folds
        self.fold = fold
        self._candidates = candidates
        self._done: dict[str, Predictor] = {}
        self._locks = {name: threading.Lock() for name in candidates}

    def __getitem__(self, name: str) -> Any:
        with self._locks[name]:
            if name not in self._done:
                self._done[name] = self._candidates[name](self)
        return self._done[name]

    def at_most(self, most: int) -> tuple[Array, Array]:
        """The runs, or so many of them, spread over the range of the output."""
        rows = spread_rows(self.y, most)
        return self.x[rows], self.y[rows]


def assign_folds(labels: Array, y: Array, count: int, rng: np.random.Generator) -> Array:
    """The fold of each run, shared with its repeats. Each gets low and high outputs, so row order does not matter."""
    clusters = labels.max() + 1
    count = min(count, clusters)
    order = np.argsort(np.bincount(labels, y - y.mean()) / np.bincount(labels), kind="stable")
    deals = rng.permuted(np.tile(np.arange(count), (-(-clusters // count), 1)), axis=1)
    folds = np.empty(clusters, dtype=np.intp)
    folds[order] = deals.reshape(-1)[:clusters]
    return folds[labels]


def q_squared(y: Array, predicted: Array, weights: Array | None = None) -> Array:
    """The share of each output's variance that the predictions explain; NaN for a constant. `weights` sum to 1."""
    weights = np.full(len(y), 1 / len(y)) if weights is None else weights
    span = np.ptp(y, axis=0)
    span = np.where(span > 0, span, np.nan)
    scaled = (y - y[0]) / span
    scaled -= weights @ scaled
    variance = weights @ np.square(scaled, out=scaled)
    return 1 - weights @ np.square((y - predicted) / span) / variance
