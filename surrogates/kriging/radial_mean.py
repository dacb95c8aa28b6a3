"""The mean of a radial Matérn kriging at many points, in a third fewer operations than the general kernel needs.

It expands ‖p − x‖² as ‖p‖² + ‖x‖² − 2p·x, at one multiply-add a coordinate. That loses digits where the runs span many
lengths, so `suits_expansion` says when it may be used.
"""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import LOG2_E, unguarded_half_power
from surrogates.compute.jit import lean_kernel
from surrogates.compute.lanes import aligned_table
from surrogates.compute.simd import if_below, modulus, root
from surrogates.compute.strips import STRIP, filled, padded, read, write
from surrogates.kriging.covariance import Profile

# Lengths from the runs' centre to the farthest of them. It keeps every exponent within `unguarded_half_power`'s range.
_WIDEST = 30.0
_LARGEST_NORM = 1e4  # of the weights times that radius squared: the added round-off is near 1e-12 of the output's range
_OUT_OF_REACH = 300.0  # halvings of the correlation from that centre, where nothing is left of it


def suits_expansion(runs: Array, alpha: Array, caps: Array, weights: Array, profile: Profile) -> bool:
    """Whether the form is radial Matérn without categories, and the added round-off is harmless."""
    is_gaussian = profile[3] != 0
    if is_gaussian or len(weights) or np.isfinite(caps).any():
        return False
    squared_radius = np.square(runs - runs.mean(axis=0)).sum(axis=1).max()
    is_harmless = squared_radius < _WIDEST**2 and squared_radius * np.linalg.norm(alpha) <= _LARGEST_NORM
    return bool(squared_radius <= 1 or is_harmless)


def expanded_correlations(points: Array, runs: Array, alpha: Array, profile: Profile) -> Array:
    """As `weighted_correlations`. Distances are in units over which the exponential halves."""
    p0, p1, p2 = profile[:3]
    unit = p2 * LOG2_E
    centre = runs.mean(axis=0)
    moved = unit * (runs - centre)
    # A run's root is taken one turn before its exponential, so that the two overlap.
    turns = np.zeros((len(runs) + 1, 4 + len(centre)))
    turns[1:, :3] = np.outer(alpha, [1, p0 / unit, p1 / unit**2])
    turns[:-1, 3] = np.square(moved).sum(axis=1)
    turns[:-1, 4:] = -2 * moved
    block = padded(points)
    sums = np.empty((1, block.shape[1]))
    _sum_expanded(block, centre, unit, turns, aligned_table(len(block), STRIP), sums)
    return sums[0, : points.shape[1]]


@lean_kernel
def _sum_expanded(points: Array, centre: Array, unit: float, turns: Array, moved: Array, sums: Array) -> None:
    """A row of `turns` holds one run's weight times the profile's polynomial, then the next run's ‖x‖² and −2x."""
    for start in range(0, points.shape[1], STRIP):
        norm = filled(0.0)
        for j in range(len(centre)):
            own = (read(points, j, start) - centre[j]) * unit
            write(moved, j, 0, own)
            norm += own * own
        total = filled(0.0)
        r = total
        for i in range(len(turns)):
            square = norm + turns[i, 3]
            for j in range(len(centre)):
                square += read(moved, j, 0) * turns[i, 4 + j]
            total += (turns[i, 0] + r * (turns[i, 1] + r * turns[i, 2])) * unguarded_half_power(r)
            r = root(modulus(square))
        write(sums, 0, start, if_below(_OUT_OF_REACH * _OUT_OF_REACH, norm, 0.0, total))
