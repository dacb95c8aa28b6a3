"""The unit-free coordinate in which a surrogate sees each input."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.joint import Inputs

# Beyond an exponential distribution's kurtosis, polynomials in the value itself are ruled by tails that no run visits.
_HEAVY_KURTOSIS = 9.5


@dataclass(frozen=True)
class Coordinate:
    """Maps an input to mean 0 and variance 1: from its "value", its "log" or its normal "score".

    A category keeps its "level", 0, 1, 2, …
    """

    distribution: Distribution
    kind: str
    centre: float = 0.0
    scale: float = 1.0

    def __call__(self, x: Array) -> Array:
        if self.kind == "level" and isinstance(self.distribution, Discrete):
            return np.where(np.isnan(x), np.nan, self.distribution.level(x))
        if self.kind == "score":
            return self.distribution.to_normal(x)
        if self.kind == "log":
            x = np.log(np.maximum(x, np.exp(self.centre - 12 * self.scale)))
        return (x - self.centre) * (1 / self.scale)


@lru_cache(maxsize=1024)
def coordinate(distribution: Distribution, preference: str = "auto") -> Coordinate:
    """`preference` is "value", "score", "log" (for a positive input), or "auto": the value unless heavy-tailed."""
    if is_categorical(distribution):
        return Coordinate(distribution, "level")
    if distribution.is_constant:
        return Coordinate(distribution, "value", distribution.support[0], np.inf)
    nodes, weights = distribution.quadrature
    if preference == "log" and nodes[weights > 1e-9].min() > 0:
        logs = np.log(nodes[nodes > 0])
        shares = weights[nodes > 0]
        centre = shares @ logs
        spread = np.sqrt(shares @ (logs - centre) ** 2)
        # The log of a distribution that reaches 0 has a long tail of its own.
        if shares @ ((logs - centre) / spread) ** 4 < 6:
            return Coordinate(distribution, "log", float(centre), float(spread))
    with np.errstate(over="ignore"):
        heavy = not weights @ ((nodes - distribution.mean) / distribution.std) ** 4 < _HEAVY_KURTOSIS
    if not isinstance(distribution, Discrete) and (preference == "score" or (heavy and preference != "value")):
        return Coordinate(distribution, "score")
    return Coordinate(distribution, "value", distribution.mean, distribution.std)


def coordinates(inputs: Inputs, preference: str = "auto") -> tuple[Coordinate, ...]:
    return tuple(coordinate(distribution, preference) for distribution in inputs.distributions)


def in_coordinates(axes: tuple[Coordinate, ...], x: Array) -> Array:
    """Points of shape (n, d) as coordinates of shape (d, n), the layout that kernels vectorise over."""
    t = np.empty((len(axes), len(x)))
    for j, axis in enumerate(axes):
        t[j] = axis(x[:, j])
    return t
