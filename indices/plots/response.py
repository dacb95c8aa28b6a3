"""Probe the surrogate of an analysis for its main effects and its pairwise interactions."""

from itertools import combinations

import numpy as np

from indices.analysis.result import Analysis
from indices.plots.sources import Cloud, column_of
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.designs.unit_cube import SobolPoints
from surrogates.inputs.distributions import Discrete, Distribution

_WORK = 1e9  # evaluations of one input's covariance: about a second


def _predict(result: Analysis, cloud: Cloud, x: Array) -> Array:
    parts = blocks(len(x), max(1, 2**21 // len(result.outputs)))
    return np.concatenate(
        [column_of(result.surrogate.predict_encoded(x[rows]), cloud.position).copy() for rows in parts]
    )


def _points(result: Analysis, cloud: Cloud, copies: int, least: int, most: int) -> list[Array]:
    """Two independent samples, of a size that `copies` of one are soon predicted. Always the same two."""
    fits = len(result.surrogate.blends_) if result.surrogate.modes_ is not None else len(result.outputs)
    cost = fits * min(len(cloud.x), 1000) * len(cloud.inputs) + len(result.outputs)
    n = int(np.clip(2 ** np.floor(np.log2(_WORK / (copies * cost))), least, most))
    u = SobolPoints(2 * len(cloud.inputs), np.random.default_rng(0)).next(n)
    return [cloud.inputs.independent().from_unit(half) for half in np.hsplit(u, 2)]


def levels_of(distribution: Distribution) -> tuple[Array, Array]:
    """Values across an input's distribution, and their quantile levels."""
    if isinstance(distribution, Discrete) and len(distribution.values) <= 25:
        weights = np.array(distribution.probabilities)
        return np.array(distribution.values), np.cumsum(weights) - weights / 2
    levels = (1 - 0.98 * np.cos(np.linspace(0, np.pi, 31))) / 2
    return distribution.ppf(levels), levels


def mean_responses(result: Analysis, cloud: Cloud, chosen: list[int]) -> list[Array]:
    """E[y | x_j] at `levels_of` each chosen input. One sample of the others serves all levels, so curves are smooth."""
    base = _points(result, cloud, 31 * len(chosen), 32, 256)[0]
    curves = []
    for j in chosen:
        values = levels_of(cloud.inputs.distributions[j])[0]
        x = np.tile(base, (len(values), 1))
        x[:, j] = np.repeat(values, len(base))
        curves.append(_predict(result, cloud, x).reshape(len(values), -1).mean(axis=1))
    return curves


def pair_shares(result: Analysis, cloud: Cloud, chosen: list[int]) -> Array:
    """Second-order indices among the chosen inputs, with NaN on the diagonal.

    The double difference of f(A) over two inputs taken from B has covariance V_ij with f(B). It vanishes at every
    point if the two do not interact, so such a pair gets no sampling noise.
    """
    a, b = _points(result, cloud, len(chosen) * (len(chosen) + 1) // 2 + 2, 256, 4096)
    on_b = _predict(result, cloud, b)
    unit = np.ptp(on_b) or np.nan

    def mixed(*columns: int) -> Array:
        """At the pick-freeze points: A, with these columns from B."""
        return _predict(result, cloud, np.where(np.isin(np.arange(a.shape[1]), columns), b, a)) / unit

    on_a = mixed()
    on_b = (on_b - on_b.mean()) / unit
    singles = [mixed(j) for j in chosen]
    shares = np.full((len(chosen), len(chosen)), np.nan)
    for i, k in combinations(range(len(chosen)), 2):
        difference = mixed(chosen[i], chosen[k]) - singles[i] - singles[k] + on_a
        shares[i, k] = shares[k, i] = np.maximum(np.mean(difference * on_b) / on_b.var(), 0)
    return shares
