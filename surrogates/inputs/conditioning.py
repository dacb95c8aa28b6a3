"""Conditional draws of jointly normal scores along a whole order of groups, by one growing Cholesky factor."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.inputs.correlation import PIVOT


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
