"""Shapley effects of a linear model of normal inputs, from Schur complements of their joint covariance."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from indices.dependent.effects import size_weights
from indices.sampling.intervals import half_width
from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.threads import blocks, map_threads
from surrogates.inputs.correlation import PIVOT
from surrogates.inputs.gaussian_copula import packed

LARGEST_BLOCK = 24  # its 17 million subsets take about a second
FEWEST_ORDERS = 16  # a judgement: enough for a standard error
_MOST_ORDERS = 50_000  # a judgement


@dataclass(frozen=True)
class LinearShares:
    """Effects and the half-widths of their intervals, shape (g, m), and the (groups, orders) of each sampled block."""

    value: Array
    half: Array
    variance: Array
    sampled: list[tuple[int, int]]


def independent_blocks(correlation: Array, groups: list[list[int]]) -> list[Array]:
    """The positions of the groups in each connected component."""
    owner = np.empty(len(correlation), dtype=int)
    for k, members in enumerate(groups):
        owner[members] = k
    rows, columns = np.nonzero(correlation)
    graph = csr_array((np.ones(len(rows)), (owner[rows], owner[columns])), shape=(len(groups),) * 2)
    count, labels = csgraph.connected_components(graph, directed=False)
    return [np.flatnonzero(labels == k) for k in range(count)]


def linear_shares(
    slopes: Array,
    correlation: Array,
    groups: list[list[int]],
    confidence: float,
    rng: np.random.Generator,
    *,
    largest_block: int = LARGEST_BLOCK,
    work: float = 2e9,
) -> LinearShares:
    """`slopes`, of shape (d, m), are those of the standardised inputs. A sampled block takes about `work` products."""
    credits = np.zeros((len(groups), slopes.shape[1]))
    half = np.zeros_like(credits)
    sampled = []
    for block in independent_blocks(correlation, groups):
        members, starts = packed([groups[k] for k in block])
        inner = correlation[np.ix_(members, members)]
        d = len(members)
        if len(block) > largest_block:
            count = int(np.clip(work / slopes.shape[1] / (d**3 / 3 + 40 * d**2), FEWEST_ORDERS, _MOST_ORDERS))
            orders = rng.permuted(np.tile(np.arange(len(block)), (count, 1)), axis=1)
            sampled.append((len(block), 2 * count))
        for j, own in enumerate(slopes[members].T):
            joint = np.empty((d + 1, d + 1))
            joint[:d, :d] = inner
            joint[d, d] = own @ inner @ own
            joint[d, :d] = joint[:d, d] = inner @ own
            if len(block) <= largest_block:
                credits[block, j] = over_subsets(joint, starts, size_weights(len(block))).clip(0)
            else:
                pairs = _both_ways(joint, starts, orders)
                credits[block, j] = pairs.mean(axis=0)
                half[block, j] = half_width(pairs, confidence)
    variance = credits.sum(axis=0)
    # What is left when terms cancel is round-off.
    variance[variance <= 1e-13 * np.square(slopes).sum(axis=0)] = 0
    whole = np.where(variance > 0, variance, np.inf)
    return LinearShares(credits / whole, half / whole, variance, sampled)


def _both_ways(joint: Array, starts: Array, orders: Array) -> Array:
    """An input early in an order is late in its reverse, so the mean of the two is steadier."""

    def credits(part: slice) -> Array:
        return (along_orders(joint, starts, orders[part]) + along_orders(joint, starts, orders[part, ::-1].copy())) / 2

    return np.vstack(list(map_threads(credits, blocks(len(orders), max(1, len(orders) // 16)))))


@kernel
def over_subsets(joint: Array, starts: Array, weights: Array) -> Array:
    """Each group's part of the variance. The output is the last row of `joint`.

    Subsets come depth first. Each takes its parent's matrix and eliminates one group, only from the rows after it,
    so that the mean cost of a subset does not grow with the block.
    """
    g = len(starts) - 1
    size = len(joint)
    stack = np.empty((g + 1, size, size))
    path = np.empty(g, dtype=np.int64)
    for i in range(size):
        for k in range(size):
            stack[0, i, k] = joint[i, k]
    credits = np.zeros(g)
    outside = 0.0
    depth = 0
    group = 0
    while group < g or depth > 0:
        if group == g:
            depth -= 1
            group = path[depth] + 1
            continue
        parent = stack[depth]
        matrix = stack[depth + 1]
        for i in range(starts[group], size):
            for k in range(i, size):
                matrix[i, k] = parent[i, k]
        for j in range(starts[group], starts[group + 1]):
            if matrix[j, j] > PIVOT:
                for i in range(j + 1, size):
                    gain = matrix[j, i] / matrix[j, j]
                    for k in range(i, size):
                        matrix[i, k] -= gain * matrix[j, k]
        path[depth] = group
        depth = depth + 1
        group = group + 1
        explained = joint[-1, -1] - matrix[-1, -1]
        outside += weights[depth] * explained
        for k in range(depth):
            credits[path[k]] += (weights[depth - 1] + weights[depth]) * explained
    return credits - outside


@kernel
def along_orders(joint: Array, starts: Array, orders: Array) -> Array:
    """The variance that each group explains beyond those before it: squares of the Cholesky factor's last row."""
    size = len(joint)
    credits = np.zeros(orders.shape)
    factor = np.empty((size, size))
    rows = np.full(size, size - 1)
    owners = np.empty(size, dtype=np.int64)
    for p in range(len(orders)):
        filled = 0
        for group in orders[p]:
            for j in range(starts[group], starts[group + 1]):
                rows[filled] = j
                owners[filled] = group
                filled += 1
        for j in range(size - 1):
            scale = 0.0
            for i in range(j, size):
                left = joint[rows[j], rows[i]]
                for k in range(j):
                    left -= factor[i, k] * factor[j, k]
                if i == j and left > PIVOT:
                    scale = 1 / np.sqrt(left)
                factor[i, j] = left * scale
            credits[p, owners[j]] += factor[-1, j] ** 2
    return credits
