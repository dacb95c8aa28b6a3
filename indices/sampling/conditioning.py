"""Draw some inputs again, given the others. Normal scores have shape (d, n) here.

If z and z' are independent draws and K regresses all scores on the known ones, z' + K(z − z') keeps the known scores
of z and has the conditional distribution in the rest. Every known set can share the same two draws, so that
differences between sets have little noise.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.designs.unit_cube import inside
from surrogates.inputs.copula import conditional_normal, lower_factor
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs

PIVOT = 1e-10  # a score with less variance left is already fixed by the known ones
_SWEEPS = 12  # of Gibbs's sampler, which starts from a valid draw


class Copula:
    """The joint distribution of the normal scores. A constant tells nothing about the others, whatever was declared."""

    def __init__(self, inputs: Inputs, correlation: Array | None = None) -> None:
        moving = inputs._varying
        given = inputs.correlation if correlation is None else correlation
        self.matrix = np.eye(len(inputs)) if given is None else given * np.outer(moving, moving)
        np.fill_diagonal(self.matrix, 1.0)
        self.linked = np.count_nonzero(self.matrix, axis=0) > 1
        self._factor = lower_factor(self.matrix)
        # For each discrete input with partners, the scores at which its level changes.
        self.steps = {
            j: ndtri(np.concatenate([[0.0], distribution.cdf(np.array(distribution.values))]))
            for j, distribution in enumerate(inputs.distributions)
            if isinstance(distribution, Discrete) and self.linked[j]
        }
        self._gains: dict[bytes, Array] = {}

    def scores(self, u: Array) -> Array:
        """Joint draws from independent uniforms of shape (n, d)."""
        z = np.ascontiguousarray(ndtri(u).T)
        return self._factor @ z if self.linked.any() else z

    def given(self, z: Array, fresh: Array, known: Array, rng: np.random.Generator) -> Array:
        """The inputs of `z` where the mask `known` holds, and conditional draws, made from `fresh`, elsewhere."""
        points = np.where(known[:, None], z, fresh)
        sources = np.flatnonzero(known & self.linked)
        moved = np.flatnonzero(~known & self.linked)
        if len(sources) and len(moved):
            key = known.tobytes()
            if key not in self._gains:
                self._gains[key] = conditional_normal(self.matrix, moved, sources)[0]
            points[moved] += self._gains[key] @ (self._within_levels(points[sources], sources, rng) - fresh[sources])
        return points

    def _within_levels(self, z: Array, sources: Array, rng: np.random.Generator) -> Array:
        """A level tells less than the score behind it, so draw that score again: exactly for one, by Gibbs for more."""
        rows = [row for row, j in enumerate(sources) if j in self.steps]
        if not rows:
            return z
        precision = np.linalg.inv(self.matrix[np.ix_(sources, sources)] + PIVOT * np.eye(len(sources)))
        ends = {}
        for row in rows:
            steps = self.steps[sources[row]]
            level = np.searchsorted(steps[1:-1], z[row], side="right")
            ends[row] = steps[level], steps[level + 1]
        for row in rows * (_SWEEPS if len(rows) > 1 else 1):
            mean = z[row] - precision[row] @ z / precision[row, row]
            std = precision[row, row] ** -0.5
            low, high = (ndtr((end - mean) / std) for end in ends[row])
            z[row] = np.clip(mean + std * ndtri(inside(low + rng.random(len(low)) * (high - low))), *ends[row])
        return z


@kernel
def walk(matrix: Array, linked: Array, z: Array, fresh: Array, orders: Array, members: Array, starts: Array) -> Array:
    """For each pair of draws, the g + 1 points from `fresh` to `z` as the groups become known in that pair's order.

    Group k holds `members[starts[k]:starts[k + 1]]`. The result has shape (d, n, g + 1).
    """
    d, n = z.shape
    g = orders.shape[1]
    points = np.empty((d, n, g + 1))
    factor = np.empty((d, d))
    point = np.empty(d)
    column = np.empty(d)
    for p in range(n):
        for i in range(d):
            point[i] = points[i, p, 0] = fresh[i, p]
        rank = 0
        for step in range(g):
            group = orders[p, step]
            for j in members[starts[group] : starts[group + 1]]:
                if linked[j]:
                    # The next column of the Cholesky factor in this order.
                    for i in range(d):
                        column[i] = matrix[j, i]
                    for earlier in range(rank):
                        weight = factor[earlier, j]
                        if weight != 0:
                            for i in range(d):
                                column[i] -= weight * factor[earlier, i]
                    if column[j] > PIVOT:
                        root = np.sqrt(column[j])
                        innovation = (z[j, p] - point[j]) / root
                        for i in range(d):
                            factor[rank, i] = column[i] / root
                            point[i] += innovation * factor[rank, i]
                        rank += 1
                point[j] = z[j, p]
            for i in range(d):
                points[i, p, step + 1] = point[i]
    return points


def packed(groups: list[list[int]]) -> tuple[Array, Array]:
    """Groups as kernels take them: all members in turn, and where each group starts."""
    return np.concatenate(groups).astype(np.int64), np.cumsum([0, *map(len, groups)])
