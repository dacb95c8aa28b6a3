"""Compare the rows of a table quickly, also with a column left out."""

import numpy as np

from surrogates.compute.arguments import Array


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
