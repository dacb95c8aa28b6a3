"""Fit the hyperparameters of a kriging model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.terms import total_degree_terms
from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.subsets import spread_rows
from surrogates.fitted.warp import OutputScale
from surrogates.kriging.hyperparameters import Structure, hyperparameters
from surrogates.kriging.likelihood import Likelihood
from surrogates.kriging.process import Process, condition
from surrogates.kriging.scoring import descend

Guess = tuple[Any, ...]  # the arguments of `Hyperparameters.pack`

# Judgements, which trade time against accuracy.
MOST_TUNING_RUNS = 600
_SEARCH_RUNS = 160  # a step costs their cube, so the long way to the optimum is gone on this many
_REFINING_STEPS = 8  # that remain for all the tuning runs


def polynomial_trend(axes: tuple[Coordinate, ...], degree: int) -> Expansion:
    bases = tuple(map(polynomials, axes))
    terms = total_degree_terms(bases, degree)
    return Expansion(bases, terms, np.zeros(len(terms)))


def train(
    structure: Structure,
    axes: tuple[Coordinate, ...],
    trend: Expansion,
    x: Array,
    y: Array,
    *,
    starts: int = 2,
    steps: int = 40,
    tuning_runs: int = MOST_TUNING_RUNS,
    guesses: Sequence[Guess] = (),
    neighbours: Sequence[Process] = (),
) -> Process:
    """Maximise the posterior of the hyperparameters on up to `tuning_runs` runs, then condition on all.

    The search begins at the best of the `neighbours`, models of this structure for nearly the same runs. Without them
    it begins at each of the first `starts` guesses, on few runs if there are many.
    """
    layout = hyperparameters(structure, axes)
    unit = OutputScale.of(y).forward(y)

    def posterior(most: int) -> Likelihood:
        rows = spread_rows(y, most)
        return Likelihood(layout, x[rows], unit[rows], trend.design(x[rows]))

    likelihood = posterior(tuning_runs)
    vectors = [layout.pack(*guess) for guess in (guesses or _first_guesses(structure, len(axes)))[:starts]]
    few = max(_SEARCH_RUNS, 2 * len(layout.free), 4 * len(trend.terms))
    many = min(len(y), tuning_runs) > 1.25 * few
    if neighbours:
        vectors = [layout.pack(*_guess_from(process)) for process in neighbours]
    elif many and np.ptp(y):
        search = posterior(few)
        vectors = [descend(search, vector, steps)[1] for vector in vectors]
    if len(vectors) > 1 and (neighbours or many):
        vectors = [min(vectors, key=likelihood.cost)]
    best = vectors[0]
    if np.ptp(y):
        found = [descend(likelihood, vector, min(steps, _REFINING_STEPS) if many else steps) for vector in vectors]
        _, best = min(found, key=lambda pair: pair[0])
    geometry, theta, nugget = layout.unpack(best, likelihood.low, likelihood.span)
    return condition(geometry, OutputScale.of(y, theta), trend, nugget, x, y)


def _guess_from(process: Process) -> Guess:
    geometry = process.geometry
    return geometry.lengths, geometry.weights, process.nugget, geometry.ridge, geometry.warps, process.scale.theta


def _first_guesses(structure: Structure, d: int) -> list[Guess]:
    """Middling lengths, then short ones, then long ones. Distances in d inputs grow as √d."""
    reach = np.sqrt(d)
    unit = 1 if structure.product else reach
    return [(2 * unit, 0.5 / reach, 1e-3), (0.7 * unit, 0.2 / reach, 1e-2), (4 * unit, 0.5, 1e-5)]
