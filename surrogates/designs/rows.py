"""Compare and choose the rows of a table: equal ones, practically equal ones, and a few that stand for many."""

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from surrogates.compute.arguments import Array

_NEAR = 0.02  # of the typical distance between runs


def level_codes(x: Array) -> Array:
    """Each value's rank among the distinct values of its column."""
    return np.column_stack([np.unique(column, return_inverse=True)[1] for column in x.T])


def row_keys(codes: Array) -> Array:
    """A random 64-bit word for each column and level (Zobrist hashing). Sums over any columns identify the rows."""
    rng = np.random.default_rng(0)
    return np.column_stack([rng.integers(2**64, size=column.max() + 1, dtype=np.uint64)[column] for column in codes.T])


def first_of_each(keys: Array) -> Array:
    """The position at which each distinct key first stands, in the table's order."""
    return np.sort(np.unique(keys, return_index=True)[1])


def row_labels(x: Array) -> Array:
    """0, 1, 2, … for the distinct rows."""
    if x.shape[1] == 0:
        return np.zeros(len(x), dtype=int)
    if len(np.unique(x[:, 0])) == len(x):
        return np.arange(len(x))
    return np.unique(row_keys(level_codes(x)).sum(axis=1), return_inverse=True)[1]


def repeat_labels(x: Array) -> Array:
    """One label for each cluster of runs at practically the same point, such as rounded copies."""
    decades = (x.min(axis=0) > 0) & (x.max(axis=0) > 100 * x.min(axis=0))
    x = np.where(decades, np.log(np.where(decades, x, 1)), x)
    span = np.ptp(x, axis=0)
    bulk = 2 * np.ptp(np.quantile(x, [0.25, 0.75], axis=0), axis=0)
    span = np.where(bulk > 0, np.minimum(span, bulk), span)
    radius = _NEAR * len(x) ** (-1 / max(int(np.count_nonzero(span)), 1))
    unit = (x - x.min(axis=0)) / np.where(span > 0, span, 1) / radius
    # The closest are merged first, or their pairs could number in the millions.
    points, owner = np.unique((4 * unit).round() / 4, axis=0, return_inverse=True)
    pairs = KDTree(points).query_pairs(1, p=np.inf, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(len(points), len(points)))
    return csgraph.connected_components(links, directed=False)[1][owner.reshape(-1)]


def spread_rows(y: Array, most: int) -> Array:
    """At most `most` rows, evenly spread over the ranks of the output, so that both its extremes are among them."""
    if len(y) <= most:
        return np.arange(len(y))
    return np.sort(np.argsort(y, kind="stable")[np.linspace(0, len(y) - 1, most).round().astype(int)])
