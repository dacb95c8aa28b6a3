"""Where each trajectory of a Morris design starts and ends, as positions from 0 to 1 along the inputs' ranges."""

import numpy as np
from scipy.spatial.distance import cdist

from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints


def _balanced(choices: Array, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Each column spreads evenly over `choices`, in random order."""
    strata = rng.permuted(np.tile(np.arange(shape[0])[:, None], shape[1]), axis=0)
    position = ((strata + rng.random(shape[1])) / shape[0] + rng.random(shape[1])) % 1
    return choices[(position * len(choices)).astype(int)]


def grid_moves(count: int, d: int, levels: int, jump: int | None, rng: np.random.Generator) -> tuple[Array, Array]:
    if jump is not None:
        low = _balanced(np.arange(levels - jump), (count, d), rng)
        up = rng.integers(2, size=(count, d))
        return (low + jump * (1 - up)) / (levels - 1), (low + jump * up) / (levels - 1)
    # Half the grid on a coarse one (Morris 1991). On a fine one the step varies, or it could match a period.
    jumps = np.array([levels // 2]) if levels <= 4 else np.arange(levels // 4, levels - levels // 4 + 1)
    start = _balanced(np.arange(levels), (count, d), rng)
    return start / (levels - 1), (start + _balanced(jumps, (count, d), rng)) % levels / (levels - 1)


def radial_moves(count: int, d: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Sobol' points (Campolongo et al. 2011), with steps of at least a quarter so that noise is not magnified."""
    u = SobolPoints(2 * d, rng).next(count)
    return u[:, :d], (u[:, :d] + 0.25 + u[:, d:] / 2) % 1


def walk(start: Array, end: Array, turn: Array, *, radial: bool, steps: int) -> Array:
    """The points, shape (trajectories, steps + 1, d), when each input moves at the step that `turn` names."""
    step = np.arange(steps + 1)[:, None]
    return np.where(turn[:, None] == step if radial else turn[:, None] <= step, end[:, None], start[:, None])


def most_spread(paths: Array, keep: int) -> Array:
    """Drop the trajectory nearest to the others until `keep` remain (the distance of Campolongo et al. 2007)."""
    count, length, d = paths.shape
    distance = np.zeros((count, count))
    for k in range(count - 1):
        between = cdist(paths[k], paths[k + 1 :].reshape(-1, d)).reshape(length, -1, length)
        distance[k, k + 1 :] = distance[k + 1 :, k] = between.sum(axis=(0, 2)) ** 2
    spread = distance.sum(axis=1)
    for _ in range(count - keep):
        nearest = spread.argmin()
        spread -= distance[nearest]
        spread[nearest] = np.inf
    return np.flatnonzero(np.isfinite(spread))
