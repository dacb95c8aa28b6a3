"""The parts of a surrogate that its indices measure, at the fresh points."""

from collections.abc import Callable

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints, inside
from surrogates.inputs.joint import Inputs

_EVALUATIONS = 2**13  # for each index; their noise is then a small part of that of the fresh runs


class Projections:
    """Unbiased estimates, with independent noise at each point, which the intervals therefore include.

    `function` maps points to values of shape (n, r). The inputs of a mask are independent of all others.
    """

    def __init__(self, function: Callable[[Array], Array], inputs: Inputs, x: Array, rng: np.random.Generator) -> None:
        n, d = x.shape
        draws = 2 ** max(2, int(np.log2(max(_EVALUATIONS / n, 1))))
        # Cranley and Patterson (1976): one set of even points, shifted at random for each fresh point.
        uniforms = (SobolPoints(d, rng).next(draws) + rng.random((n, 1, d))) % 1
        self._function = function
        self._x = x[:, None]
        self._others = inputs.from_unit(inside(uniforms.reshape(-1, d))).reshape(n, draws, d)
        self._at_x = function(x)
        self._mean = self._averaged(self._others)

    def _averaged(self, points: Array) -> Array:
        values = self._function(points.reshape(-1, points.shape[2]))
        return values.reshape(*points.shape[:2], -1).mean(axis=1)

    def first(self, mask: Array) -> Array:
        """The mean given these inputs, less the whole mean."""
        return self._averaged(np.where(mask, self._x, self._others)) - self._mean

    def total(self, mask: Array) -> Array:
        """The value, less its mean over these inputs."""
        return self._at_x - self._averaged(np.where(mask, self._others, self._x))
