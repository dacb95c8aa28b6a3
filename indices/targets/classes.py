"""Cut a given sample into classes of one input, which stand in for its single values."""

import numpy as np
from scipy.stats import rankdata

from surrogates.compute.arguments import Array


def class_labels(column: Array, count: int, categorical: bool = False) -> Array:
    """Labels 0, 1, … of about `count` classes of equal size. Equal values stay together; few levels stay apart."""
    levels, labels = np.unique(column, return_inverse=True)
    if categorical or len(levels) <= count:
        return labels
    return np.unique(((rankdata(column) - 0.5) * count / len(column)).astype(int), return_inverse=True)[1]


def halved_partitions(column: Array, count: int, depth: int, categorical: bool = False) -> list[Array]:
    """Classes, then classes twice as wide, and so on, unless each holds one level already.

    Classes blur what happens within them. The loss from doubling their width is a measure of that.
    """
    fine = class_labels(column, count, categorical)
    return [fine] * depth if fine.max() + 1 == len(np.unique(column)) else [fine >> k for k in range(depth)]


def refuse_groups(groups: object, instead: str) -> None:
    if groups:
        raise ValueError(
            f"A sample is too thin to be cut by several inputs at once, so it takes no groups. Use {instead} on the "
            "result of analyze."
        )
