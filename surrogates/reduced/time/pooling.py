"""Snapshots for one space that serves a time-dependent problem and its dual problems."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced.inner_product import InnerProduct


def pooled_trajectories(inner: InnerProduct, primal: Array, duals: list[Array]) -> Array:
    """Each trajectory is compressed by POD and given unit size, so the next mode goes to the least resolved.

    The primal one enters the bound of every output, so it weighs as much as all the dual ones together.
    """
    parts = []
    for trajectory, weight in [(primal, 1.0), *((dual, len(duals) ** -0.5) for dual in duals)]:
        modes, sizes = inner.pod(trajectory)
        parts.append(weight * modes * (sizes / sizes.max(initial=0.0))[:, None])
    pooled = np.vstack(parts)
    return pooled if len(pooled) else primal
