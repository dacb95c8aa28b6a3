"""The Gaussian copula: the inputs' normal scores are jointly normal."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csgraph
from scipy.special import ndtr, ndtri

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.designs.unit_cube import inside
from surrogates.inputs.correlation import (
    PIVOT,
    conditional_normal,
    fitted_correlation,
    lower_factor,
    unexplained_shares,
)
from surrogates.inputs.dependence import Dependence
from surrogates.inputs.distributions import Discrete, Distribution

_SWEEPS = 12  # of Gibbs's sampler, which starts from a valid draw


class GaussianCopula(Dependence):
    """`matrix` is a valid correlation matrix of the scores."""

    def __init__(self, matrix: Array) -> None:
        super().__init__(len(matrix))
        self._matrix = matrix
        self._matrix.flags.writeable = False
        self._factor = lower_factor(matrix)
        self._gains: dict[bytes, Array] = {}
        self.linked = np.count_nonzero(matrix, axis=0) > 1

    @property
    def links(self) -> Array:
        return (self._matrix != 0) & ~np.eye(self.size, dtype=bool)

    @property
    def correlation(self) -> Array:
        return self._matrix

    def pairs(self) -> Mapping[tuple[int, int], float]:
        return {(i, j): float(self._matrix[i, j]) for i, j in np.argwhere(np.triu(self._matrix, 1)).tolist()}

    def joined(self, normals: Array) -> Array:
        return normals @ self._factor.T

    def separated(self, scores: Array) -> Array:
        return scores @ np.linalg.pinv(self._factor).T

    def completed(self, z: Array, known: Array) -> Array:
        gain, factor = conditional_normal(self._matrix, np.flatnonzero(~known), np.flatnonzero(known))
        scores = z.copy()
        scores[:, ~known] = z[:, known] @ gain.T + z[:, ~known] @ factor.T
        return scores

    def given(self, z: Array, fresh: Array, known: Array, rng: np.random.Generator) -> Array:
        # If K regresses all scores on the known ones, z' + K(z − z') has the conditional distribution.
        points = super().given(z, fresh, known, rng)
        sources = np.flatnonzero(known & self.linked)
        moved = np.flatnonzero(~known & self.linked)
        if len(sources) and len(moved):
            key = known.tobytes()
            if key not in self._gains:
                self._gains[key] = conditional_normal(self._matrix, moved, sources)[0]
            points[moved] += self._gains[key] @ (self._within_levels(points[sources], sources, rng) - fresh[sources])
        return points

    def _within_levels(self, z: Array, sources: Array, rng: np.random.Generator) -> Array:
        """A level tells less than the score behind it, so draw that score again: exactly for one, by Gibbs for more."""
        rows = [row for row, j in enumerate(sources) if j in self.steps]
        if not rows:
            return z
        precision = np.linalg.inv(self._matrix[np.ix_(sources, sources)] + PIVOT * np.eye(len(sources)))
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

    def walk(self, z: Array, fresh: Array, orders: Array, masks: Array) -> Array:
        groups = packed([np.flatnonzero(mask).tolist() for mask in masks])
        return walk(self._matrix, self.linked, z, fresh, orders, *groups)

    def covariance_with(self, slopes: Array) -> Array:
        return self._matrix @ slopes

    def freedom(self) -> Array:
        return unexplained_shares(self._matrix)

    def among(self, columns: Sequence[int]) -> Dependence:
        return gaussian_copula(self._matrix[np.ix_(columns, columns)])

    def within(self, together: Array) -> Dependence:
        return gaussian_copula(np.where(together | np.eye(self.size, dtype=bool), self._matrix, 0.0))

    def seen_through(self, distributions: Sequence[Distribution]) -> Dependence:
        varying = np.array([not distribution.is_constant for distribution in distributions])
        seen = self.within(np.outer(varying, varying))
        for j, distribution in enumerate(distributions):
            if isinstance(distribution, Discrete) and seen.linked[j]:
                seen.steps[j] = ndtri(np.concatenate([[0.0], distribution.cdf(np.array(distribution.values))]))
        return seen

    def refitted(self, x: Array) -> Dependence:
        return fitted_copula(x).within(connected(self.links))


def gaussian_copula(matrix: Array) -> Dependence:
    """Plain independence if the matrix is the identity."""
    return Dependence(len(matrix)) if np.count_nonzero(matrix) == len(matrix) else GaussianCopula(matrix)


def fitted_copula(x: Array) -> Dependence:
    """From the ranks of the columns of `x`."""
    return gaussian_copula(fitted_correlation(x).clip(-1, 1))


def connected(links: Array) -> Array:
    """Shape (d, d): the pairs that some chain of `links` joins."""
    labels = csgraph.connected_components(links, directed=False)[1]
    return labels == labels[:, None]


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
