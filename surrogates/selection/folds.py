"""Validation folds that never separate a run from its repeats."""

import numpy as np

from surrogates.compute.arguments import Array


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
