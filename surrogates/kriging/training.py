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
_SCOUTING_STEPS = 8  # from each start, by when the one that leads to the best optimum is usually ahead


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
    if not np.ptp(y):
        best = vectors[0]
    elif neighbours:
        vectors = [layout.pack_fitted(fit.geometry, fit.scale.theta, fit.nugget) for fit in neighbours]
        best = _search(likelihood, [min(vectors, key=likelihood.cost)], min(steps, _REFINING_STEPS) if many else steps)
    elif many:
        best = _search(likelihood, [_search(posterior(few), vectors, steps)], min(steps, _REFINING_STEPS))
    else:
        best = _search(likelihood, vectors, steps)
    geometry, theta, nugget = layout.unpack(best, likelihood.low, likelihood.span)
    return condition(geometry, OutputScale.of(y, theta), trend, nugget, x, y)


def _search(likelihood: Likelihood, starts: list[Array], steps: int) -> Array:
    """Go a short way from every start, and the rest of the way from the best."""
    leader = starts[0]
    if len(starts) > 1:
        leader = min((descend(likelihood, start, _SCOUTING_STEPS) for start in starts), key=lambda found: found[0])[1]
        steps -= _SCOUTING_STEPS
    return descend(likelihood, leader, steps)[1]


def _first_guesses(structure: Structure, d: int) -> list[Guess]:
    """Middling lengths, then short ones, then long ones. Distances in d inputs grow as √d."""
    reach = np.sqrt(d)
    unit = 1 if structure.product else reach
    return [(2 * unit, 0.5 / reach, 1e-3), (0.7 * unit, 0.2 / reach, 1e-2), (4 * unit, 0.5, 1e-5)]
