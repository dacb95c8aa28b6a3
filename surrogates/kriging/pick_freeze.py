"""The kriging mean at pick-freeze points, which share all but a few coordinates with their base point."""

from typing import Any

import numba
import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import decay
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import LANES, if_below, load, modulus, root, spread, store, table
from surrogates.kriging.covariance import Profile, load_block


@numba.njit(nogil=True, error_model="numpy", forceinline=True)
def _profile(r: Any, profile: Profile) -> Any:
    p0, p1, p2, p3, _, _ = profile
    return (1.0 + r * (p0 + p1 * r)) * decay(r * (p2 + p3 * r))


@kernel
def pick_freeze_correlations(
    points: Array, sets: Array, runs: Array, alpha: Array, caps: Array, weights: Array, profile: Profile
) -> Array:
    """Σ_i alpha[i]·k(·, runs[i]) at a, at b, and at a with each set's coordinates from b; shape (2 + sets, n).

    The rows of `points` are the d coordinates of a, those of b, and any ridge coordinate of each of the results.
    A row of `sets` lists a set's coordinates, ended by −1.
    """
    count = len(sets) + 2
    product = len(weights) > 0
    d = sets.shape[1] - 1
    y = np.empty((count, points.shape[1]))
    block = table(len(points))
    parts = table(2 * d)
    wholes = table(count)
    totals = table(count)
    for start in range(0, points.shape[1], LANES):
        width = load_block(points, start, block)
        for s in range(count):
            store(totals, s, spread(0.0))
        for i in range(len(runs)):
            for side in range(2):
                whole = spread(1.0 if product else 0.0)
                for j in range(d):
                    r = modulus(load(block, side * d + j) - runs[i, j])
                    r = if_below(caps[j], r, caps[j], r)
                    part = (1 - weights[j]) + weights[j] * _profile(r, profile) if product else r * r
                    whole = whole * part if product else whole + part
                    store(parts, side * d + j, part)
                store(wholes, side, whole)
            for s in range(count):
                whole = load(wholes, 1 if s == 1 else 0)
                k = 0
                while s > 1 and sets[s - 2, k] >= 0:
                    old = load(parts, sets[s - 2, k])
                    new = load(parts, d + sets[s - 2, k])
                    whole = whole * (new / old) if product else whole + (new - old)
                    k = k + 1
                if not product:
                    whole = _profile(root(modulus(whole)), profile)
                elif runs.shape[1] > d:
                    r = modulus(load(block, 2 * d + s) - runs[i, d])
                    whole *= (1 - weights[d]) + weights[d] * _profile(r, profile)
                store(totals, s, load(totals, s) + alpha[i] * whole)
        for s in range(count):
            for p in range(width):
                y[s, start + p] = totals[s, p]
    return y


def listed_sets(masks: Array) -> Array:
    """Masks of shape (sets, d) in the form that the kernel reads."""
    members = np.where(np.sort(~masks, axis=1), -1, np.argsort(~masks, axis=1, kind="stable"))
    return np.column_stack([members, np.full(len(masks), -1)])
