"""Correlation between points, in coordinates already divided by their lengths and laid out as (d, n).

The radial form is k(‖Δ‖). The product form is Π_j (1 − w_j + w_j·k(|Δ_j|)): small weights make it nearly additive.
`caps[j]` limits |Δ_j|, so that any two categories are equally far apart.
"""

from math import sqrt

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import LOG2_E, half_power
from surrogates.compute.jit import lean_kernel
from surrogates.compute.simd import if_below, modulus, root
from surrogates.compute.strips import STRIP, filled, padded, read, write

# One formula serves all three, so that loops have no branches (Rasmussen and Williams 2006, eq. 4.9 and 4.17):
# k(r) = (1 + p0·r + p1·r²)·e and −k′(r)/r = (p4 + p5·r)·e, with e = exp(−p2·r − p3·r²).
Profile = tuple[float, float, float, float, float, float]
PROFILES: dict[str, Profile] = {
    "matern32": (sqrt(3), 0.0, sqrt(3), 0.0, 3.0, 0.0),
    "matern52": (sqrt(5), 5 / 3, sqrt(5), 0.0, 5 / 3, 5 / 3 * sqrt(5)),
    "squared_exponential": (0.0, 0.0, 0.0, 0.5, 1.0, 0.0),
}
_NO_ALPHA = np.empty(0)


@lean_kernel
def _correlate(
    points: Array, runs: Array, alpha: Array, caps: Array, weights: Array, profile: Profile, lower: bool, out: Array
) -> None:
    """Row i of `out` gets the correlations with run i; or, given `alpha`, its one row gets their weighted sum."""
    p0, p1, p2, p3, _, _ = profile
    p2 *= LOG2_E
    p3 *= LOG2_E
    n, d = runs.shape
    capped = False
    for j in range(d):
        capped |= caps[j] < np.inf
    for start in range(0, points.shape[1], STRIP):
        total = filled(0.0)
        first = start * lower
        r = total
        # The radial form takes a run's root one turn early, so that it overlaps the exponential of the run before.
        for i in range(first - 1, n):
            if len(weights):
                value = filled(1.0)
                for j in range(d * (i >= first)):
                    w = weights[j]
                    r = modulus(read(points, j, start) - runs[i, j])
                    r = if_below(caps[j], r, caps[j], r)
                    value *= (1.0 - w) + (w + r * (w * p0 + w * p1 * r)) * half_power(r * (p2 + p3 * r))
            else:
                square = filled(0.0)
                following = i + (i + 1 < n)
                for j in range(d):
                    gap = read(points, j, start) - runs[following, j]
                    if capped:
                        gap = if_below(caps[j], modulus(gap), caps[j], gap)
                    square += gap * gap
                value = (1.0 + r * (p0 + p1 * r)) * half_power(r * (p2 + p3 * r))
                r = root(square)
            if i < first:
                continue
            if len(alpha):
                total += alpha[i] * value
            else:
                write(out, i, start, value)
        if len(alpha):
            write(out, 0, start, total)


def weighted_correlations(
    points: Array, runs: Array, alpha: Array, caps: Array, weights: Array, profile: Profile
) -> Array:
    """Σ_i alpha[i]·k(point, runs[i]) for each point, without forming the matrix. `runs` is (n, d)."""
    block = padded(points)
    sums = np.empty((1, block.shape[1]))
    _correlate(block, runs, alpha, caps, weights, profile, False, sums)
    return sums[0, : points.shape[1]]


def correlation_matrix(points: Array, runs: Array, caps: Array, weights: Array, profile: Profile) -> Array:
    """Shape (runs, points)."""
    block = padded(points)
    matrix = np.empty((len(runs), block.shape[1]))
    _correlate(block, runs, _NO_ALPHA, caps, weights, profile, False, matrix)
    return matrix[:, : points.shape[1]]


def correlate_runs(block: Array, runs: Array, caps: Array, weights: Array, profile: Profile, out: Array) -> None:
    """Fill the lower triangle of `out`. `block` holds the same points as `runs`, transposed and padded like `out`."""
    _correlate(block, runs, _NO_ALPHA, caps, weights, profile, True, out)


def slope_profile(profile: Profile) -> Profile:
    """That of −k′(r)/r, over its value at 0."""
    _, _, p2, p3, p4, p5 = profile
    return p5 / p4, 0.0, p2, p3, 0.0, 0.0
