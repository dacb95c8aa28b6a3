"""Points that are small perturbations of a few settings."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree

from surrogates.compute.arguments import Array

_MOST_POINTS = 1000  # single linkage takes quadratic time
_LONG_LINKS = (3, 2.2, 1.7)  # times the median link: the cuts to try
_TIGHT = 0.3  # the spread within clusters over that of all points, in every column
_APART = 2  # the gaps between clusters over their radius
_ROUND = 0.2  # a cluster's width over its length; the arcs of a curve are thinner
_CLUMPED = 0.75  # of a column's range, in the widest fifth of its gaps; random values have about half there


def tight_clusters(x: Array) -> Array | None:
    """The cluster of each point, or None if the points do not form clusters that are small and well apart.

    Switches and swept inputs may vary freely within a cluster.
    """
    gaps = np.sort(np.diff(np.sort(x, axis=0), axis=0), axis=0)
    continuous = (gaps > 0).mean(axis=0) > 0.25
    clumped = continuous & (gaps[len(gaps) * 4 // 5 :].sum(axis=0) > _CLUMPED * gaps.sum(axis=0))
    for columns in np.unique([continuous, clumped], axis=0):
        labels = _clusters(x[:, columns]) if columns.sum() > 1 and len(x) >= 10 else None
        if labels is not None:
            return labels
    return None


def _clusters(x: Array) -> Array | None:
    unit = (x - x.min(axis=0)) / np.ptp(x, axis=0)
    some = unit[np.random.default_rng(0).permutation(len(x))[:_MOST_POINTS]]
    tree = linkage(some, "single")
    lengths = tree[:, 2]
    for cut in np.median(lengths) * np.array(_LONG_LINKS):
        labels = fcluster(tree, cut, "distance") - 1
        if 3 <= labels.max() + 1 <= len(some) / 2 and _are_tight(some, labels, np.median(lengths[lengths > cut])):
            return labels[KDTree(some).query(unit)[1]]
    return None


def _are_tight(points: Array, labels: Array, gap: float) -> bool:
    sizes = np.bincount(labels)
    centres = np.column_stack([np.bincount(labels, column) / sizes for column in points.T])
    offsets = points - centres[labels]
    within = np.square(offsets).mean(axis=0)
    if (within >= _TIGHT**2 * points.var(axis=0)).any() or gap < _APART * np.sqrt(within.sum()):
        return False
    axes = [np.linalg.svd(offsets[labels == k], compute_uv=False) for k in np.flatnonzero(sizes > 3)]
    return not axes or bool(np.median([lengths[1] - _ROUND * lengths[0] for lengths in axes]) > 0)
