"""What the source of every surrogate has: its heading, the check of a point, and the inputs' coordinates."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate
from surrogates.inputs.distributions import (
    LARGEST_SCORE,
    Distribution,
    Parametric,
    Tabulated,
    is_categorical,
    labels_of,
)
from surrogates.inputs.joint import Inputs
from surrogates.source.program import Program, quoted

_MOST_OUTPUTS_LISTED = 50  # about a screen of comments
_DEGREE = 9  # a judgement: a lower one needs more pieces
_TOLERANCE = 1e-12  # in the score: a polynomial of high degree in it must still be right to 1e-9
_MOST_HALVINGS = 16  # a kink, such as a triangle's mode, is then confined to a piece where it does no harm
_MOST_PIECES = 1024  # a distribution function that is noisy beyond round-off would be halved for ever
_NODES = -np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))  # Chebyshev's
_CHECKS = np.concatenate([[-0.9999], (_NODES[1:] + _NODES[:-1]) / 2, [0.9999]])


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
    knots, coefficients = _score_table(distribution)
    piece = program.rank(knots[1:-1], x)
    start = program.table(knots[:-1])[piece]
    s = program.let(np.clip(2.0 * (x - start) / program.table(np.diff(knots))[piece] - 1.0, -1, 1))
    count = coefficients.shape[1]
    score = program.let(0.0)
    with program.loop(count) as k:  # Horner's rule
        program.set(score, score * s + program.table(coefficients)[piece * count + k])
    below, above = distribution.to_normal(np.array([-np.inf, np.inf]))
    return program.let(program.where(knots[0] < x, program.where(x < knots[-1], score, above), below))


@lru_cache(maxsize=64)
def _score_table(distribution: Distribution) -> tuple[Array, Array]:
    """Increasing knots, and for each gap a polynomial, highest power first, in s from −1 to 1 across it."""
    if isinstance(distribution, Tabulated):
        knots = np.array(distribution.quantiles)
        return knots, _fit(distribution, knots, degree=3)  # exact, since it is cubic between them
    scores = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 42)
    for _ in range(_MOST_HALVINGS):
        with np.errstate(all="ignore"):
            quantiles = distribution.from_normal(scores)
        usable = np.flatnonzero(np.isfinite(quantiles))
        knots, first = np.unique(quantiles[usable], return_index=True)
        scores = scores[usable[first]]
        coefficients = _fit(distribution, knots, _DEGREE)
        rough = _too_rough(distribution, knots, coefficients)
        if not rough.any() or len(knots) > _MOST_PIECES:
            break
        scores = np.sort(np.concatenate([scores, (scores[1:] + scores[:-1])[rough] / 2]))
    return knots, coefficients


def _samples(distribution: Distribution, knots: Array, positions: Array, degree: int) -> tuple[Array, Array]:
    """The powers of s and the scores, at these positions in each piece."""
    starts = knots[:-1, None]
    widths = np.diff(knots)[:, None]
    x = starts + widths * (positions + 1) / 2
    s = 2 * (x - starts) / widths - 1  # where x fell after rounding, which matters in a narrow range
    return s[..., None] ** np.arange(degree, -1, -1), distribution.to_normal(x)


def _fit(distribution: Distribution, knots: Array, degree: int) -> Array:
    powers, scores = _samples(distribution, knots, _NODES, degree)
    mean = scores.mean(axis=1)
    coefficients = np.einsum("pkn,pn->pk", np.linalg.pinv(powers), scores - mean[:, None])
    coefficients[:, -1] += mean
    return coefficients


def _too_rough(distribution: Distribution, knots: Array, coefficients: Array) -> Array:
    """Where the error is over the tolerance, and over the round-off of the probability and of x itself."""
    powers, scores = _samples(distribution, knots, _CHECKS, _DEGREE)
    error = np.abs(np.einsum("pnk,pk->pn", powers, coefficients) - scores).max(axis=1)
    change = np.ptp(scores, axis=1)
    of_x = change * np.abs(knots[1:]) / np.diff(knots)
    return error > _TOLERANCE + np.finfo(float).eps * (4 / stats.norm.pdf(scores).min(axis=1) + of_x / 4)
