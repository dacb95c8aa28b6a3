"""Pick-freeze points, and a fitted function's values there."""

from collections.abc import Callable

import numpy as np

from surrogates.compute.arguments import Array


def pick_freeze_points(a: Array, b: Array, masks: Array) -> Array:
    """a, b, then a with each mask's columns from b; shape (2 + sets, n, d)."""
    return np.concatenate([a[None], b[None], np.where(masks[:, None], b, a)])


def at_pick_freeze(function: Callable[[Array], Array], points: Array, masks: Array) -> Array:
    """Shape (2 + sets, n). A function that can reuse what those points share has its own `at_pick_freeze`."""
    if hasattr(function, "at_pick_freeze"):
        return function.at_pick_freeze(points, masks)
    return function(points.reshape(-1, points.shape[2])).reshape(points.shape[:2])
