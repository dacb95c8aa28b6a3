"""The error at one point as generated code: the twin of `PointwiseError`, `Remoteness` and `Reach.hidden`."""

from functools import reduce
from operator import mul
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.error import gaps, pointwise
from surrogates.error.reference import CATEGORY_GAP
from surrogates.fitted.source import coordinate_source
from surrogates.source.program import Program


def pointwise_source(error: pointwise.PointwiseError, outputs: Array, language: str) -> str:
    """Its y has these outputs' standard deviations, then for each input and for the point 1 if it is beyond reach."""
    reaches = error.remoteness.reaches
    program = Program(language, len(reaches), len(outputs) + len(reaches) + 1)
    along = [program.let(_hidden(program, reach, j)) for j, reach in enumerate(reaches)]
    v = _remoteness(program, error.remoteness)
    combined = program.let(error.blind * np.maximum(v - 1.0, 0.0))
    hidden = program.let(sum(along, combined))
    values = [error.spread[j] * np.sqrt(error.everywhere[j] + error.remote[j] * v + hidden) for j in outputs]
    values += [program.where(part > pointwise.FAR, 1.0, 0.0) for part in (*along, reduce(np.maximum, along, combined))]
    for k, value in enumerate(values):
        program.set(program.y[k], value)
    return program.text()


def _hidden(program: Program, reach: gaps.Reach, j: int) -> Any:
    if reach.axis.distribution.is_constant:
        level = reach.levels[0]
        elsewhere = reach.hidden(np.array([np.inf]))[0]
        return program.where(np.abs(program.x[j] - level) > 1e-9 * abs(level), elsewhere, 0.0)
    t = coordinate_source(program, reach.axis, j)
    if reach.axis.kind == "level":
        return program.table(reach.hidden(reach.axis.distribution.quadrature[0]))[t]
    inside = program.let(np.clip(t, reach.levels[0], reach.levels[-1]))
    strays = program.let(gaps.WAVE_NUMBER * np.abs(t - inside))
    if not reach.dense and len(reach.levels) > 1:
        levels = program.table(reach.levels)
        before = program.rank(reach.levels[1:-1], inside)
        between = (inside - levels[before]) * (levels[before + 1] - inside)
        program.set(strays, strays + gaps.WAVE_NUMBER**2 / 2 * between)
    return strays * strays


def _remoteness(program: Program, remoteness: pointwise.Remoteness) -> Any:
    point = []
    for j, reach in enumerate(remoteness.reaches):
        scale = CATEGORY_GAP if reach.axis.kind == "level" else 1 / np.sqrt(12)
        point.append(program.let(coordinate_source(program, reach.axis, j) * scale))
    count, d = remoteness.runs.shape
    runs = program.table(remoteness.runs)
    cross = program.array([0.0] * count)
    with program.loop(count) as i:
        factors = [
            program.let(remoteness.reference.factor(program.let(t - runs[d * i + j]))) for j, t in enumerate(point)
        ]
        program.set(cross[i], reduce(mul, factors))
    explained = program.let(0.0)
    with program.loop(count) as i, program.loop(count) as k:
        program.set(explained, explained + cross[i] * program.table(remoteness.precision)[count * i + k] * cross[k])
    return program.let(np.maximum(1.0 - explained, 0.0) / remoteness.mean)
