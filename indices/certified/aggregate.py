"""The certificate of indices that are averaged over outputs, with the outputs' variances as weights.

The full model's estimate is Σ V_j·T_j/Σ V_j. Each T_j lies in its own certificate, and each standard deviation within
the root mean square of the bounds from the surrogate's, by the triangle inequality.
"""

import numpy as np

from surrogates.compute.arguments import Array

_MARGIN = 1e-12  # for the round-off of the sums


def aggregate_certificate(low: Array, high: Array, spreads: Array, errors: Array) -> tuple[float, float]:
    """From each output's certificate, its standard deviation and the error of that, in common units."""
    unit = (spreads + errors).max()
    least = (np.maximum(spreads - errors, 0.0) / unit) ** 2
    most = ((spreads + errors) / unit) ** 2
    return _least_mean(low, least, most) - _MARGIN, -_least_mean(-high, least, most) + _MARGIN


def _least_mean(values: Array, least: Array, most: Array) -> float:
    """Over all weights in their ranges. It gives the most weight to the values below it, so every cut is tried."""
    order = np.argsort(values)
    extra = (most - least)[order]
    sums = least @ values + np.cumsum(np.append(0.0, extra * values[order]))
    weights = least.sum() + np.cumsum(np.append(0.0, extra))
    return float((sums[weights > 0] / weights[weights > 0]).min())
