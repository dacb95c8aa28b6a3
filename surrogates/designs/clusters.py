"""Points that are small perturbations of a few settings."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree

from surrogates.compute.arguments import Array

_MOST_POINTS = 1000  # single linkage takes quadratic time
_LONG_LINK = 3  # times the median link; an even cloud has hardly any so long
_TIGHT = 0.3  # the spread within clusters over that of all points, in every column
_APART = 2  # the gaps between clusters over their radius; the arcs of a curve are long and nearly touch


def tight_clusters(x: Array) -> Array | None:
    """The cluster of each point, or None if the points do not form clusters that are small and well apart."""
    unit = (x - x.min(axis=0)) / np.ptp(x, axis=0)
    some = unit[np.random.default_rng(0).permutation(len(x))[:_MOST_POINTS]]
    if len(some) < 6:
        return None
    tree = linkage(some, "single")
    lengths = tree[:, 2]
    cut = _LONG_LINK * np.median(lengths)
    labels = fcluster(tree, cut, "distance") - 1
    sizes = np.bincount(labels)
    if len(sizes) < 3:
        return None
    centres = np.column_stack([np.bincount(labels, column) / sizes for column in some.T])
    within = np.square(some - centres[labels]).mean(axis=0)
    is_tight = (within < _TIGHT**2 * some.var(axis=0)).all()
    if not is_tight or np.median(lengths[lengths > cut]) < _APART * np.sqrt(within.sum()):
        return None
    return labels[KDTree(some).query(unit)[1]]
