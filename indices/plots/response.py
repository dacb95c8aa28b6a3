"""Probe the surrogate of an analysis for its main effects."""

import numpy as np

from indices.analysis.result import Analysis
from indices.plots.sources import Cloud, column_of
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.designs.unit_cube import SobolPoints
from surrogates.inputs.distributions import Discrete, Distribution

_WORK = 1e9  # evaluations of one input's covariance: about a second
_FEWEST_POINTS = 32
_MOST_POINTS = 256  # more would not move a curve visibly


def _predict(result: Analysis, cloud: Cloud, x: Array) -> Array:
    parts = blocks(len(x), max(1, 2**21 // len(result.outputs)))
    return np.concatenate(
        [column_of(result.surrogate.predict_encoded(x[rows]), cloud.position).copy() for rows in parts]
    )


def _points(result: Analysis, cloud: Cloud, copies: int) -> Array:
    """A sample, always the same, of a size that `copies` of it are soon predicted."""
    fits = len(result.surrogate.blends_) if result.surrogate.modes_ is not None else len(result.outputs)
    cost = fits * min(len(cloud.x), 1000) * len(cloud.inputs) + len(result.outputs)
    n = int(np.clip(2 ** np.floor(np.log2(_WORK / (copies * cost))), _FEWEST_POINTS, _MOST_POINTS))
    u = SobolPoints(len(cloud.inputs), np.random.default_rng(0)).next(n)
    return cloud.inputs.independent().from_unit(u)


def levels_of(distribution: Distribution) -> tuple[Array, Array]:
    """Values across an input's distribution, and their quantile levels."""
    if isinstance(distribution, Discrete) and len(distribution.values) <= 25:
        weights = np.array(distribution.probabilities)
        return np.array(distribution.values), np.cumsum(weights) - weights / 2
    levels = (1 - 0.98 * np.cos(np.linspace(0, np.pi, 31))) / 2
    return distribution.ppf(levels), levels


def mean_responses(result: Analysis, cloud: Cloud, chosen: list[int]) -> list[Array]:
    """E[y | x_j] at `levels_of` each chosen input. One sample of the others serves all levels, so curves are smooth."""
    base = _points(result, cloud, 31 * len(chosen))
    curves = []
    for j in chosen:
        values = levels_of(cloud.inputs.distributions[j])[0]
        x = np.tile(base, (len(values), 1))
        x[:, j] = np.repeat(values, len(base))
        curves.append(_predict(result, cloud, x).reshape(len(values), -1).mean(axis=1))
    return curves
