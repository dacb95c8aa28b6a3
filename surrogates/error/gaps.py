"""A view of the runs, and the gap that a distribution may have in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from surrogates.compute.arguments import Array
from surrogates.error.formula import unforeseen


@dataclass(frozen=True, eq=False)
class Projection:
    """The `runs` in some `columns` of the coordinates, or along one `direction` in them, and the tested `radius`.

    The range for which runs were made often ends where a regime does. Beyond such a `limit` the slope may change.
    """

    columns: tuple[int, ...]
    runs: Array
    radius: float
    direction: Array | None = None
    limit: bool = False

    def excess(self, t: Array) -> Array:
        """δ, the distance beyond the radius, of points whose coordinates in these columns are `t`."""
        seen = t if self.direction is None else t @ self.direction[:, None]
        return (cdist(seen, self.runs, "chebyshev").min(axis=1) - self.radius).clip(0)

    def unforeseen(self, excess: Any) -> Any:
        return excess * excess if self.limit else unforeseen(excess)


@dataclass(frozen=True, eq=False)
class Gap:
    """Where some distributions reach beyond what was tested. `size` is the mean of δ⁴, and `unforeseen` that term's.

    The runs of a `blind` gap say nothing about it, however smooth the response: they never saw a category, or they
    cannot tell some effects apart. Along one input, `furthest` is the value that lies furthest from the runs, `hole`
    the most probability between two of them, and `wider` says that they were made for a narrower distribution.
    """

    projection: Projection
    size: float
    unforeseen: float
    blind: bool = False
    furthest: float = np.nan
    hole: float = 0.0
    wider: bool = False

    @classmethod
    def of(cls, projection: Projection, excess: Array, weights: Array | None = None) -> "Gap":
        means = np.average([excess**4, projection.unforeseen(excess)], axis=1, weights=weights)
        return cls(projection, float(means[0]), float(means[1]))
