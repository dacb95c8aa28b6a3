"""Validation folds that never separate a run from its repeats."""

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


def assign_folds(labels: Array, y: Array, count: int, rng: np.random.Generator) -> Array:
    """The fold of each run. Every fold gets low and high outputs alike, so the row order does not matter."""
    clusters = labels.max() + 1
    count = min(count, clusters)
    order = np.argsort(np.bincount(labels, y - y.mean()) / np.bincount(labels), kind="stable")
    deals = rng.permuted(np.tile(np.arange(count), (-(-clusters // count), 1)), axis=1)
    folds = np.empty(clusters, dtype=np.intp)
    folds[order] = deals.reshape(-1)[:clusters]
    return folds[labels]


def q_squared(y: Array, predicted: Array, weights: Array | None = None) -> Array:
    """The share of each output's variance that the predictions explain; NaN for a constant. `weights` sum to 1."""
    weights = np.full(len(y), 1 / len(y)) if weights is None else weights
    span = np.ptp(y, axis=0)
    span = np.where(span > 0, span, np.nan)
    scaled = (y - y[0]) / span
    scaled -= weights @ scaled
    variance = weights @ np.square(scaled, out=scaled)
    return 1 - weights @ np.square((y - predicted) / span) / variance
