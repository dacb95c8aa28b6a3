"""The kriging mean at pick-freeze points, which share all but a few coordinates with their base point."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import LOG2_E, half_power
from surrogates.compute.jit import lean_kernel
from surrogates.compute.simd import if_below, modulus, root
from surrogates.compute.strips import STRIP, filled, padded, read, write
from surrogates.kriging.covariance import Profile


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
