"""The error at one point as generated code: the twin of `PointwiseError`."""

from functools import reduce
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.error.coverage import CATEGORY_GAP, Coverage
from surrogates.error.formula import fourth_power
from surrogates.error.gaps import Projection
from surrogates.error.pointwise import FAR, NOTICEABLE, PointwiseError
from surrogates.error.residuals import Refits
from surrogates.fitted.source import coordinate_source
from surrogates.source.program import Program, source_of


def pointwise_source(error: PointwiseError, outputs: Array, language: str, mean_refits: Array | None = None) -> str:
    """Its y has these outputs' standard deviations, then for each input and for the point 1 if it is beyond reach.

    The refits take several times the code of the surrogate. `mean_refits`, their mean square, may stand in for them.
    """
    d = len(error.spans)
    program = Program(language, d, len(outputs) + d + 1)
    t = [program.let(_place(program, error.coverage, j)) for j in range(d)]
    remoteness = program.let(0.0)
    regime = program.let(0.0)
    for projection in error.projections:
        excess = program.let(np.maximum(_excess(program, projection, t), 0.0))
        program.set(remoteness, np.maximum(remoteness, fourth_power(excess)))
        program.set(regime, np.maximum(regime, projection.unforeseen(excess)))

    refits = _refits(program, error.refits, outputs) if mean_refits is None else list(mean_refits[outputs])
    shapes = [program.let(shape(t)) for shape in error.shapes]
    for k, j in enumerate(outputs):
        noise = error.noise[j] * shapes[j % len(shapes)]
        untested = error.curvature[j] * remoteness + float(error.varies[j]) * regime
        variance = noise + error.base[j] + refits[k] + untested
        program.set(program.y[k], error.refits.spread[j] * np.sqrt(variance))

    flags = [program.let(program.where(_excess(program, span, t) > FAR, 1.0, 0.0)) for span in error.spans]
    combined = program.let(program.where(error.curvature.max() * remoteness + regime > NOTICEABLE, 1.0, 0.0))
    for k, flag in enumerate([*flags, reduce(np.maximum, flags, combined)], len(outputs)):
        program.set(program.y[k], flag)
    return program.text()


def _place(program: Program, coverage: Coverage, j: int) -> Any:
    only = coverage.only_values[j]
    if not np.isnan(only):
        return program.where(np.abs(program.x[j] - only) > 1e-9 * abs(only), CATEGORY_GAP, 0.0)
    return coordinate_source(program, coverage.axes[j], j) * coverage.scales[j]


def _excess(program: Program, projection: Projection, t: list[Any]) -> Any:
    """Negative within the radius."""
    point = [t[j] for j in projection.columns]
    if projection.direction is not None:
        point = [program.let(sum(weight * each for weight, each in zip(projection.direction, point, strict=True)))]
    runs = [program.table(column) for column in projection.runs.T]
    nearest = program.let(1e300)
    with program.loop(len(projection.runs)) as i:
        distances = [program.let(np.abs(each - own[i])) for each, own in zip(point, runs, strict=True)]
        program.set(nearest, np.minimum(nearest, reduce(np.maximum, distances)))
    return nearest - projection.radius


def _refits(program: Program, refits: Refits, outputs: Array) -> list[Any]:
    """Each output's mean squared distance from its refits."""
    used = range(len(refits.functions)) if refits.modes is not None else outputs.tolist()
    departures = {}
    for k in used:
        value = source_of(refits.functions[k], program) if refits.replicas[k] else 0.0
        departures[k] = [program.let(source_of(replica, program) - value) for replica in refits.replicas[k]]
    if refits.modes is None:
        scaled = [[program.let(each / refits.spread[j]) for each in departures[j]] for j in used]
        return [sum(each * each / len(own) for each in own) for own in scaled]

    loadings = program.table((refits.modes.loadings[:, outputs] / refits.spread[outputs]).T)
    squares = program.array([0.0] * len(outputs))
    with program.loop(len(outputs)) as j:
        for fold in zip(*departures.values(), strict=True):
            departure = program.let(sum(each * loadings[len(fold) * j + k] for k, each in enumerate(fold)))
            program.set(squares[j], squares[j] + departure * departure / len(departures[0]))
    return [squares[k] for k in range(len(outputs))]
