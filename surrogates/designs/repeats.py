"""Runs that lie at practically the same point."""

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from surrogates.compute.arguments import Array

_NEAR = 0.02  # of the typical distance between runs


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
