"""What the source of every surrogate has: its heading, the check of a point, and the inputs' coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.score_table import score_table
from surrogates.inputs.distributions import Distribution, Parametric, is_categorical, labels_of
from surrogates.inputs.joint import Inputs
from surrogates.source.program import Program, quoted

_MOST_OUTPUTS_LISTED = 50  # about a screen of comments


def heading(kind: str, inputs: Inputs, outputs: Sequence[str]) -> list[str]:
    lines = [
        f"A surrogate ({kind}), written by sobolith. predict takes one point x, and fills y.",
        "It is only as good as its runs, and does not warn beyond them. An unusable input gives NaN.",
        "",
    ]
    for j, name in enumerate(inputs):
        codes = [f"{code} for {quoted(label)}" for code, label in enumerate(labels_of(inputs[name]))]
        lines.append(f"x[{j}] is {quoted(name)}: {', '.join(codes) or quoted(inputs[name].text)}")
    lines += [f"y[{j}] is {quoted(name)}" for j, name in enumerate(outputs[:_MOST_OUTPUTS_LISTED])]
    if len(outputs) > _MOST_OUTPUTS_LISTED:
        lines.append(f"and so on, to y[{len(outputs) - 1}], which is {quoted(outputs[-1])}")
    return lines


def point_check(program: Program, inputs: Inputs) -> Any:
    """0 for a usable point, else NaN. Added to the outputs, since a minimum or a search would hide a NaN."""
    check = program.let(0.0)
    for j, distribution in enumerate(inputs.distributions):
        if labels_of(distribution):
            program.accept_labels(j, labels_of(distribution))
        if is_categorical(distribution):
            nearest = program.table(distribution.quadrature[0])[level_source(program, distribution, j)]
            program.set(check, check + program.where(program.x[j] == nearest, 0.0, np.nan))
        else:
            program.set(check, check + 0.0 * program.x[j])
    return check


def level_source(program: Program, distribution: Distribution, j: int) -> Any:
    """The position of the category that input j holds, as a whole number."""
    values = distribution.quadrature[0]
    return program.once((distribution, j), lambda: program.rank((values[1:] + values[:-1]) / 2, program.x[j]))


def coordinate_source(program: Program, axis: Coordinate, j: int) -> Any:
    """The coordinate of input j."""
    if axis.kind == "level":
        return level_source(program, axis.distribution, j)
    distribution = axis.distribution
    has_formula = isinstance(distribution, Parametric) and distribution.family in ("norm", "lognorm")
    if axis.kind == "score" and not has_formula:
        return program.once((axis, j), lambda: _tabulated_score(program, distribution, program.x[j]))
    return program.once((axis, j), lambda: program.let(axis(program.x[j])))


def _tabulated_score(program: Program, distribution: Distribution, x: Any) -> Any:
    knots, coefficients = score_table(distribution)
    piece = program.rank(knots[1:-1], x)
    start = program.table(knots[:-1])[piece]
    s = program.let(np.clip(2.0 * (x - start) / program.table(np.diff(knots))[piece] - 1.0, -1, 1))
    count = coefficients.shape[1]
    score = program.let(0.0)
    with program.loop(count) as k:  # Horner's rule
        program.set(score, score * s + program.table(coefficients)[piece * count + k])
    below, above = distribution.to_normal(np.array([-np.inf, np.inf]))
    return program.let(program.where(knots[0] < x, program.where(x < knots[-1], score, above), below))
