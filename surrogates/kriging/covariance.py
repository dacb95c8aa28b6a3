"""Correlation between points, in coordinates already divided by their lengths and laid out as (d, n).

The radial form is k(‖Δ‖). The product form is Π_j (1 − w_j + w_j·k(|Δ_j|)): small weights make it nearly additive.
`caps[j]` limits |Δ_j|, so that any two categories are equally far apart.
"""

from math import sqrt

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import decay
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import LANES, if_below, load, modulus, root, spread, store, table

# One formula serves all three, so that loops have no branches (Rasmussen and Williams 2006, eq. 4.9 and 4.17):
# k(r) = (1 + p0·r + p1·r²)·e and −k′(r)/r = (p4 + p5·r)·e, with e = exp(−p2·r − p3·r²).
Profile = tuple[float, float, float, float, float, float]
PROFILES: dict[str, Profile] = {
    "matern32": (sqrt(3), 0.0, sqrt(3), 0.0, 3.0, 0.0),
    "matern52": (sqrt(5), 5 / 3, sqrt(5), 0.0, 5 / 3, 5 / 3 * sqrt(5)),
    "squared_exponential": (0.0, 0.0, 0.0, 0.5, 1.0, 0.0),
}
_RUNS_AT_ONCE = 64


@kernel
def load_block(points: Array, start: int, block: Array) -> int:
    width = min(LANES, points.shape[1] - start)
    for j in range(len(points)):
        for p in range(width):
            block[j, p] = points[j, start + p]
    return width


@kernel
def _correlate(block: Array, runs: Array, caps: Array, weights: Array, profile: Profile, out: Array) -> None:
    """The correlation of each run with a block of points; the form is radial when `weights` is empty."""
    p0, p1, p2, p3, _, _ = profile
    capped = False
    for cap in caps:
        capped |= cap < np.inf
    if len(weights):
        for i in range(len(runs)):
            store(out, i, spread(1.0))
        for j in range(len(block)):
            own = load(block, j)
            cap = caps[j]
            w = weights[j]
            for i in range(len(runs)):
                r = modulus(own - runs[i, j])
                r = if_below(cap, r, cap, r)
                store(out, i, load(out, i) * ((1 - w) + (w + r * (w * p0 + w * p1 * r)) * decay(r * (p2 + p3 * r))))
        return
    # A run's root is taken one turn early, so that it overlaps the exponential of the run before.
    r = spread(0.0)
    for i in range(len(runs) + 1):
        run = min(i, len(runs) - 1)
        square = spread(0.0)
        for j in range(len(block)):
            gap = load(block, j) - runs[run, j]
            if capped:
                gap = if_below(caps[j], modulus(gap), caps[j], gap)
            square += gap * gap
        following = root(square)
        store(out, max(i - 1, 0), (1.0 + r * (p0 + p1 * r)) * decay(r * (p2 + p3 * r)))
        r = following


@kernel
def weighted_correlations(
    points: Array, runs: Array, alpha: Array, caps: Array, weights: Array, profile: Profile
) -> Array:
    """Σ_i alpha[i]·k(point, runs[i]) for each point, without forming the matrix. `runs` is (n, d)."""
    y = np.empty(points.shape[1])
    block = table(len(points))
    correlations = table(_RUNS_AT_ONCE)
    for start in range(0, len(y), LANES):
        width = load_block(points, start, block)
        total = spread(0.0)
        for first in range(0, len(runs), _RUNS_AT_ONCE):
            some = runs[first : first + _RUNS_AT_ONCE]
            _correlate(block, some, caps, weights, profile, correlations)
            for i in range(len(some)):
                total += alpha[first + i] * load(correlations, i)
        store(correlations, 0, total)
        for p in range(width):
            y[start + p] = correlations[0, p]
    return y


@kernel
def correlation_matrix(points: Array, runs: Array, caps: Array, weights: Array, profile: Profile) -> Array:
    """Shape (runs, points)."""
    matrix = np.empty((len(runs), points.shape[1]))
    block = table(len(points))
    correlations = table(len(runs) + 1)
    for start in range(0, points.shape[1], LANES):
        width = load_block(points, start, block)
        _correlate(block, runs, caps, weights, profile, correlations)
        for i in range(len(runs)):
            for p in range(width):
                matrix[i, start + p] = correlations[i, p]
    return matrix
