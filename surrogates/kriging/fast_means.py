"""Shortcuts to the kriging mean: at pick-freeze points, which share most coordinates, and for a radial Matérn."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import LOG2_E, half_power, unguarded_half_power
from surrogates.compute.jit import lean_kernel
from surrogates.compute.lanes import aligned_table
from surrogates.compute.simd import if_below, modulus, root
from surrogates.compute.strips import STRIP, filled, padded, read, write
from surrogates.kriging.covariance import Profile

# Lengths from the runs' centre to the farthest of them. It keeps every exponent within `unguarded_half_power`'s range.
_WIDEST = 30.0
_LARGEST_NORM = 1e4  # of the weights times that radius squared: the added round-off is near 1e-12 of the output's range
_OUT_OF_REACH = 300.0  # halvings of the correlation from that centre, where nothing is left of it


def pick_freeze_correlations(
    points: Array, masks: Array, runs: Array, alpha: Array, caps: Array, weights: Array, profile: Profile
) -> Array:
    """Σ_i alpha[i]·k(·, runs[i]) at a, at b, and at a with each mask's coordinates from b; shape (2 + sets, n).

    The rows of `points` are the d coordinates of a, those of b, and any ridge coordinate of each of the results.
    """
    d = masks.shape[1]
    block = padded(points)
    # The coordinate behind each row of points, and for each result the rows that it takes from b, ended by −1.
    owners = np.concatenate([np.arange(d), np.arange(d), np.full(len(points) - 2 * d, d)])
    changed = np.vstack([np.zeros(d, dtype=bool), np.ones(d, dtype=bool), masks])
    sets = np.full((len(changed), d + 1), -1)
    sets[:, :d] = np.where(np.sort(~changed, axis=1), -1, np.argsort(~changed, axis=1, kind="stable"))
    sums = np.zeros((len(sets), block.shape[1]))
    _sum_correlations(block, owners, sets, runs, alpha, caps, weights, profile, np.empty((len(block), STRIP)), sums)
    return sums[:, : points.shape[1]]


@lean_kernel
def _sum_correlations(
    points: Array,
    owners: Array,
    sets: Array,
    runs: Array,
    alpha: Array,
    caps: Array,
    weights: Array,
    profile: Profile,
    parts: Array,
    sums: Array,
) -> None:
    """`parts` holds each coordinate's factor of the product form, or its square in the radial one."""
    p0, p1, p2, p3, _, _ = profile
    p2 *= LOG2_E
    p3 *= LOG2_E
    product = len(weights) > 0
    d = sets.shape[1] - 1
    for start in range(0, points.shape[1], STRIP):
        for i in range(len(runs)):
            for row in range(len(points)):
                j = owners[row]
                r = modulus(read(points, row, start) - runs[i, j])
                r = if_below(caps[j], r, caps[j], r)
                if product:
                    w = weights[j]
                    write(parts, row, 0, (1 - w) + (w + r * (w * p0 + w * p1 * r)) * half_power(r * (p2 + p3 * r)))
                else:
                    write(parts, row, 0, r * r)
            base = filled(alpha[i] if product else 0.0)
            for j in range(d):
                old = read(parts, j, 0)
                new = read(parts, d + j, 0)
                base = base * old if product else base + old
                write(parts, d + j, 0, new / old if product else new - old)
            for s in range(len(sets)):
                whole = base
                k = 0
                while sets[s, k] >= 0:
                    change = read(parts, d + sets[s, k], 0)
                    whole = whole * change if product else whole + change
                    k += 1
                if len(points) > 2 * d:
                    along = read(parts, 2 * d + s, 0)
                    whole = whole * along if product else whole + along
                if not product:
                    r = root(modulus(whole))
                    whole = (1.0 + r * (p0 + p1 * r)) * alpha[i] * half_power(r * (p2 + p3 * r))
                write(sums, s, start, read(sums, s, start) + whole)


# The mean of a radial Matérn kriging at many points, in a third fewer operations than the general kernel needs.
#
# It expands ‖p − x‖² as ‖p‖² + ‖x‖² − 2p·x, at one multiply-add a coordinate. That loses digits where the runs span
# many lengths, so `suits_expansion` says when it may be used.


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
