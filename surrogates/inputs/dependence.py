"""How inputs depend on each other, apart from their marginal distributions.

It acts on normal scores, Φ⁻¹(F(x)). Methods ask it to sample, to condition or to say who is linked, and never ask which
kind it is.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from surrogates.compute.arguments import Array
from surrogates.inputs.distributions import Distribution


class Dependence:
    """What every kind of dependence can do. This base is independence, which is the simplest kind.

    Attributes
    ----------
    linked : ndarray of bool, shape (d,)
        The inputs that depend on some other.
    steps : dict
        For each linked discrete input, the scores at which its level changes. `seen_through` finds them.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.linked: Array = np.zeros(size, dtype=bool)
        self.steps: dict[int, Array] = {}

    @property
    def is_independent(self) -> bool:
        return not self.linked.any()

    @property
    def links(self) -> Array:
        """Shape (d, d): the pairs of different inputs that depend on each other."""
        return np.zeros((self.size, self.size), dtype=bool)

    @property
    def correlation(self) -> Array | None:
        """For `Inputs.correlation`, which users read and files store. No method reads it."""
        return None

    def pairs(self) -> Mapping[tuple[int, int], float]:
        """The correlation of the scores of each linked pair i < j, to show or to compare."""
        return {}

    def joined(self, normals: Array) -> Array:
        """Joint scores from independent standard normals, both (n, d): the inverse of Rosenblatt's (1952) transform."""
        return normals

    def separated(self, scores: Array) -> Array:
        """The inverse of `joined`."""
        return scores

    def scores(self, u: Array) -> Array:
        """Joint draws of shape (d, n), the layout that samplers work in, from independent uniforms of shape (n, d)."""
        return np.ascontiguousarray(self.joined(ndtri(u)).T)

    def completed(self, z: Array, known: Array) -> Array:
        """`z`, (n, d), holds scores where the mask `known` holds. Its other columns are independent normals, and become
        conditional draws."""
        return z

    def given(self, z: Array, fresh: Array, known: Array, rng: np.random.Generator) -> Array:
        """The scores of `z` where the mask `known` holds, and conditional draws, made from `fresh`, elsewhere.

        Both are joint draws of shape (d, n). Every known set can share them, so differences between sets have little
        noise.
        """
        return np.where(known[:, None], z, fresh)

    def walk(self, z: Array, fresh: Array, orders: Array, masks: Array) -> Array:
        """`given` as the groups in `masks` become known, in each draw's own order; shape (d, n, groups + 1)."""
        known_from = np.argsort(orders, axis=1)[:, masks.argmax(axis=0)].T + 1
        known = known_from[..., None] <= np.arange(len(masks) + 1)
        return np.where(known, z[..., None], fresh[..., None])

    def covariance_with(self, slopes: Array) -> Array:
        """Of each score with the sum of the scores times their `slopes`, of shape (..., d, m)."""
        return slopes

    def freedom(self) -> Array:
        """The share of each score's variance that the others leave."""
        return np.ones(self.size)

    def among(self, columns: Sequence[int]) -> "Dependence":
        """That of these inputs alone, in this order."""
        return Dependence(len(columns))

    def within(self, together: Array) -> "Dependence":
        """With only the links that the (d, d) mask `together` holds."""
        return self

    def seen_through(self, distributions: Sequence[Distribution]) -> "Dependence":
        """As the values show it: a constant tells nothing of the others, and a level less than the score behind it."""
        return self

    def refitted(self, x: Array) -> "Dependence":
        """The same kind, joining the same sets of inputs, fitted to the points `x`."""
        return self

    def is_close_to(self, other: "Dependence", tolerance: float) -> bool:
        own = self.pairs()
        others = other.pairs()
        return all(abs(own.get(pair, 0) - others.get(pair, 0)) <= tolerance for pair in own.keys() | others.keys())
