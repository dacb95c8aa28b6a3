"""How much each output counts in an index that is aggregated over outputs."""

import numpy as np

from surrogates.compute.arguments import Array


def variance_weights(std: Array, weights: Array | None = None) -> Array:
    """Each output's part in an aggregated index: its variance times its quadrature weight, summing to 1."""
    parts = np.square(std / (std.max() or 1)) * (1 if weights is None else weights)
    return parts / (parts.sum() or 1)


def check_weights(weights: object, m: int) -> Array | None:
    if weights is None:
        return None
    values = np.asarray(weights, dtype=float)
    if values.shape != (m,) or not np.isfinite(values).all() or (values < 0).any() or not values.any():
        raise ValueError(f"weights must be {m} numbers, one an output, none negative and not all zero.")
    return values
