"""The range of the pick-freeze estimator T over all outputs within their bounds.

With u = (y + y′)/2 and v = (y − y′)/2, T = (U − V)/(U + V) for U = ‖u − mean u‖² and V = ‖v‖². So T ≥ s exactly when
q(s) = (1 − s)·U − (1 + s)·V ≥ 0. Only the mean ties the rows together. For the surrogate's centred u and any change δ,

    Σ (u² + 2u·δ) ≤ U ≤ Σ (u + δ)².

With either side for U, q is a sum over rows, and each row's extreme over its rectangle of outputs has a closed form.
"""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel

_MARGIN = 1e-12  # for the round-off of the sums, ours or anyone's who checks
_MOST_ITERATIONS = 100  # it converges superlinearly, in under ten


def certificate(y: Array, bound: Array, other: Array, other_bound: Array) -> tuple[float, float]:
    u = (y + other) / 2
    v = (y - other) / 2
    u -= u.mean()
    return proven_end(u, v, bound, other_bound, -1), proven_end(u, v, bound, other_bound, 1)


@kernel
def _least(u: Array, v: Array, bound: Array, other_bound: Array, s: float) -> tuple[float, float]:
    """U and V where q is least. With the lower side for U it is concave, so that is at a corner of each rectangle."""
    uu = 0.0
    vv = 0.0
    for i in range(len(u)):
        best = np.inf
        best_uu = np.nan
        best_vv = np.nan
        for corner in range(4):
            a = bound[i] * (corner % 2 - 0.5)
            b = other_bound[i] * (corner // 2 - 0.5)
            row_uu = u[i] * (u[i] + 2 * (a + b))
            row_vv = (v[i] + a - b) ** 2
            q = (1 - s) * row_uu - (1 + s) * row_vv
            if q < best:
                best = q
                best_uu = row_uu
                best_vv = row_vv
        uu = uu + best_uu
        vv = vv + best_vv
    return uu, vv


@kernel
def _greatest(u: Array, v: Array, bound: Array, other_bound: Array, s: float) -> tuple[float, float]:
    """U and V where q is greatest. A row adds the saddle y·y′ − s·(y² + y′²)/2, whose top lies on an edge."""
    uu = 0.0
    vv = 0.0
    for i in range(len(u)):
        best = -np.inf
        best_uu = np.nan
        best_vv = np.nan
        for edge in range(4):  # one output is held at an end, and the other climbs as far as it gains or may
            gap = v[i] if edge < 2 else -v[i]
            held = bound[i] if edge < 2 else other_bound[i]
            free = other_bound[i] if edge < 2 else bound[i]
            held = held if edge % 2 else -held
            slope = (1 - s) * u[i] + (1 + s) * gap + held
            climb = np.copysign(free, slope) if abs(slope) >= s * free else slope / s
            row_uu = (u[i] + (held + climb) / 2) ** 2
            row_vv = (gap + (held - climb) / 2) ** 2
            q = (1 - s) * row_uu - (1 + s) * row_vv
            if q > best:
                best = q
                best_uu = row_uu
                best_vv = row_vv
        uu = uu + best_uu
        vv = vv + best_vv
    return uu, vv


@kernel
def proven_end(u: Array, v: Array, bound: Array, other_bound: Array, side: int) -> float:
    """The lower (`side` −1) or upper (1) end. Dinkelbach's iteration moves out from the estimate until s is proven."""
    uu = 0.0
    vv = 0.0
    for i in range(len(u)):
        uu = uu + u[i] ** 2
        vv = vv + v[i] ** 2
    for _ in range(_MOST_ITERATIONS):
        s = (uu - vv) / (uu + vv) + side * _MARGIN
        if not (0 < uu + vv < np.inf and side * s < 1 - _MARGIN):
            break
        uu, vv = _greatest(u, v, bound, other_bound, s) if side > 0 else _least(u, v, bound, other_bound, s)
        if side * ((1 - s) * uu - (1 + s) * vv) <= 0:
            return s + side * _MARGIN
    return float(side)


def aggregate_certificate(low: Array, high: Array, spreads: Array, errors: Array) -> tuple[float, float]:
    """Of indices averaged over outputs, from each one's certificate, its standard deviation and the error of that.

    The full model's estimate is Σ V_j·T_j/Σ V_j. Each T_j lies in its own certificate, and each standard deviation
    within the root mean square of the bounds from the surrogate's, by the triangle inequality.
    """
    unit = (spreads + errors).max()
    least = (np.maximum(spreads - errors, 0.0) / unit) ** 2
    most = ((spreads + errors) / unit) ** 2
    return _least_mean(low, least, most) - _MARGIN, -_least_mean(-high, least, most) + _MARGIN


def _least_mean(values: Array, least: Array, most: Array) -> float:
    """Over all weights in their ranges. It gives the most weight to the values below it, so every cut is tried."""
    order = np.argsort(values)
    extra = (most - least)[order]
    sums = least @ values + np.cumsum(np.append(0.0, extra * values[order]))
    weights = least.sum() + np.cumsum(np.append(0.0, extra))
    return float((sums[weights > 0] / weights[weights > 0]).min())
