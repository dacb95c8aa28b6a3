"""A kriging mean as generated code: the twin of `Geometry.place` and `weighted_correlations`."""

from functools import partial, reduce
from operator import add, mul
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.twofold import Twofold, decay_table, plus, root, times
from surrogates.fitted.source import coordinate_source
from surrogates.fitted.warp import warp
from surrogates.kriging.covariance import Profile
from surrogates.kriging.geometry import CATEGORY_GAP, Geometry
from surrogates.kriging.precise import FARTHEST, correlation_at, factor_at, gap_between, needs_precision
from surrogates.source.program import Program


def correlations_source(program: Program, geometry: Geometry, runs: Array, alpha: Array) -> Any:
    """Σ_i alpha[i]·k(x, runs[i]), for runs that are placed already, of shape (n, d)."""
    point = _placed(program, geometry)
    caps, weights, profile = geometry.form
    if needs_precision(alpha):
        return precise_source(program, point, runs, alpha, caps, weights, profile)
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


def precise_source(
    program: Program, point: list[Any], runs: Array, alpha: Array, caps: Array, weights: Array, profile: Profile
) -> Any:
    """The twin of `precise_correlations`, through the same formulas. Each form of kernel is written once a file."""
    is_product = len(weights) > 0
    tables = map(program.table, (runs, alpha, np.concatenate([np.minimum(caps, FARTHEST), weights])))
    write = partial(_precise_sum, program, is_product, profile)
    return program.call((is_product, profile), write, [program.array(point), *tables], list(runs.shape))


def _precise_sum(program: Program, is_product: bool, profile: Profile, arrays: list[Any], counts: list[Any]) -> Any:
    point, runs, alpha, form = arrays  # the form has the caps, then any weights
    n, d = counts
    table = program.stepwise(program.table(decay_table()))

    def update(variables: Twofold, value: Twofold) -> None:
        for variable, part in zip(variables, value, strict=True):
            program.set(variable, part)

    def variables(start: float) -> Twofold:
        return program.stepwise(program.let(start)), program.stepwise(program.let(0.0))

    total = variables(0.0)
    with program.loop(n) as i:
        gathered = variables(1.0 if is_product else 0.0)
        with program.loop(d) as j:
            gap = gap_between(program.stepwise(point[j]), program.stepwise(runs[d * i + j]), form[j])
            if is_product:
                factor = factor_at(gap, program.stepwise(form[d + j]), profile, table, program.whole)
                update(gathered, times(gathered, factor))
            else:
                update(gathered, plus(gathered, times(gap, gap)))
        correlation = gathered if is_product else correlation_at(root(gathered), profile, table, program.whole)
        update(total, plus(total, times(correlation, (program.stepwise(alpha[i]), 0.0))))
    return total[0] + total[1]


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
    return [program.let(value * gain) for value, gain in zip(t, gains / geometry.lengths, strict=True)]


def _correlation(r: Any, profile: Profile) -> Any:
    p0, p1, p2, p3 = profile[:4]
    if p3:
        return np.exp(-(r * (p3 * r)))
    return (1.0 + r * (p0 + p1 * r)) * np.exp(-(p2 * r))
