"""A kriging mean as generated code: the twin of `Geometry.place` and `weighted_correlations`."""

from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.fitted.source import coordinate_source
from surrogates.fitted.warp import warp
from surrogates.kriging.covariance import Profile
from surrogates.kriging.geometry import CATEGORY_GAP, Geometry, box_cox
from surrogates.source.program import Program


def correlations_source(program: Program, geometry: Geometry, runs: Array, alpha: Array) -> Any:
    """Σ_i alpha[i]·k(x, runs[i]), for runs that are placed already, of shape (n, d)."""
    point = _placed(program, geometry)
    caps, weights, profile = geometry.form
    total = program.let(0.0)
    with program.loop(len(runs)) as i:
        gaps = []
        for j, coordinate in enumerate(point):
            gap = np.abs(coordinate - program.table(runs)[len(point) * i + j])
            gaps.append(program.let(np.minimum(gap, caps[j]) if caps[j] < np.inf else gap))
        if len(weights):
            factors = [
                program.let((1 - w) + w * _correlation(gap, profile)) for w, gap in zip(weights, gaps, strict=True)
            ]
            correlation = reduce(mul, factors)
        else:
            distance = program.let(np.sqrt(reduce(add, [gap * gap for gap in gaps])))
            correlation = _correlation(distance, profile)
        program.set(total, total + program.table(alpha)[i] * correlation)
    return total


def _placed(program: Program, geometry: Geometry) -> list[Any]:
    t = [coordinate_source(program, axis, j) for j, axis in enumerate(geometry.axes)]
    gains = [CATEGORY_GAP if axis.kind == "level" else 1.0 for axis in geometry.axes]
    if len(geometry.ridge):
        along = reduce(add, map(mul, geometry.ridge[:-1], t))
        t.append(program.let(np.tanh(along + geometry.ridge[-1])))
        gains.append(1.0)
    for j in np.flatnonzero(geometry.warps):
        span = geometry.span[j].item()
        unit = program.let((t[j] - geometry.low[j].item()) / span)
        t[j] = span * warp(unit, float(geometry.warps[j]))
    for j in np.flatnonzero(geometry.powers):
        t[j] = box_cox(t[j], float(geometry.powers[j]))
    return [program.let(value * gain) for value, gain in zip(t, gains / geometry.lengths, strict=True)]


def _correlation(r: Any, profile: Profile) -> Any:
    p0, p1, p2, p3 = profile[:4]
    if p3:
        return np.exp(-(r * (p3 * r)))
    return (1.0 + r * (p0 + p1 * r)) * np.exp(-(p2 * r))
