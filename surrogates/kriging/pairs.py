"""The correlations among the runs and their derivatives, on flat arrays with one entry a pair.

Pair (s, i) joins run i to run i + s + 1 modulo n, so that every loop is long enough to vectorise. For an even n the
last shift meets each of its pairs twice.
"""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import decay
from surrogates.compute.jit import kernel
from surrogates.kriging.covariance import Profile


@kernel
def _gaps(t: Array, cap: float, out: Array) -> None:
    n = len(t)
    twice = np.concatenate((t, t))
    for s in range(n // 2):
        row = out[s * n : (s + 1) * n]
        other = twice[s + 1 : s + 1 + n]
        for i in range(n):
            row[i] = t[i] - other[i]
    if cap < np.inf:
        for p in range(len(out)):
            out[p] = min(abs(out[p]), cap)


@kernel
def correlate_runs(t: Array, caps: Array, weights: Array, profile: Profile, nugget: float) -> tuple[Array, Array]:
    """The matrix, and for each pair what `likelihood_slopes` reuses: k itself, or −k′(r)/r for the radial form."""
    p0, p1, p2, p3, p4, p5 = profile
    d, n = t.shape
    size = n * (n // 2)
    gap = np.empty(size)
    values = np.full(size, 1.0 if len(weights) else 0.0)
    for j in range(d):
        _gaps(t[j], caps[j], gap)
        if len(weights):
            w = weights[j]
            for p in range(size):
                r = abs(gap[p])
                values[p] *= 1 - w + w * (1 + r * (p0 + p1 * r)) * decay(r * (p2 + p3 * r))
        else:
            for p in range(size):
                values[p] += gap[p] * gap[p]
    if not len(weights):
        for p in range(size):
            r = np.sqrt(values[p])
            e = decay(r * (p2 + p3 * r))
            values[p] = (1 + r * (p0 + p1 * r)) * e
            gap[p] = (p4 + p5 * r) * e
    matrix = np.empty((n, n))
    for i in range(n):
        matrix[i, i] = 1 + nugget
        for s in range(n // 2):
            m = i + s + 1 if i + s + 1 < n else i + s + 1 - n
            matrix[i, m] = matrix[m, i] = values[s * n + i]
    return matrix, values if len(weights) else gap


@kernel
def likelihood_slopes(
    t: Array, caps: Array, weights: Array, profile: Profile, kept: Array, pull: Array
) -> tuple[Array, Array, Array]:
    """Σ over pairs of pull·∂k, for each input's log length and weight, and for each coordinate of each run.

    Only the upper triangle of `pull` is read.
    """
    p0, p1, p2, p3, p4, p5 = profile
    d, n = t.shape
    size = n * (n // 2)
    force = np.empty(size)
    gap = np.empty(size)
    twice = np.empty(2 * n)
    for s in range(n // 2):
        once = 0.5 if 2 * (s + 1) == n else 1.0
        for i in range(n):
            m = i + s + 1
            force[s * n + i] = once * kept[s * n + i] * (pull[i, m] if m < n else pull[m - n, i])
    by_length = np.zeros(d)
    by_weight = np.zeros(d)
    by_point = np.zeros((d, n))
    for j in range(d):
        _gaps(t[j], caps[j], gap)
        length = weight = 0.0
        if len(weights):
            w = weights[j]
            for p in range(size):
                r = abs(gap[p])
                e = decay(r * (p2 + p3 * r))
                k = (1 + r * (p0 + p1 * r)) * e
                rest = force[p] / (1 - w + w * k)
                along = rest * w * (p4 + p5 * r) * e * gap[p]
                length += along * gap[p]
                weight += rest * (k - 1)
                gap[p] = along
        else:
            for p in range(size):
                along = force[p] * gap[p]
                length += along * gap[p]
                gap[p] = along
        by_length[j] = length
        by_weight[j] = weight
        first = by_point[j]
        twice[:] = 0.0
        for s in range(n // 2):
            row = gap[s * n : (s + 1) * n]
            second = twice[s + 1 : s + 1 + n]
            for i in range(n):
                first[i] -= row[i]
                second[i] += row[i]
        first += twice[:n] + twice[n:]
    return by_length, by_weight, by_point
