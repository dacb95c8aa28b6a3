"""Fit the hyperparameters of a kriging model by Fisher scoring, damped as by Levenberg and Marquardt.

That needs about a quarter of the evaluations of L-BFGS-B.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import blas

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.terms import total_degree_terms
from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.compute.lapack import factorise, solve_backward, solve_forward
from surrogates.designs.rows import spread_rows
from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.warp import OutputScale
from surrogates.kriging.hyperparameters import Structure, hyperparameters
from surrogates.kriging.likelihood import Likelihood
from surrogates.kriging.process import Process, condition

Guess = tuple[Any, ...]  # the arguments of `Hyperparameters.pack`

# Judgements, which trade time against accuracy.
MOST_TUNING_RUNS = 600
_SEARCH_RUNS = 160  # a step costs their cube, so the long way to the optimum is gone on this many
_REFINING_STEPS = 8  # that remain for all the tuning runs
_SCOUTING_STEPS = 8  # from each start, by when the one that leads to the best optimum is usually ahead
# All are judgements.
_TOLERANCE = 0.05  # a gain in log likelihood that changes no prediction
_ATTEMPTS = 6  # at ever shorter steps
_STEEP = 3.0  # a slope beyond which the information alone describes the curvature well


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


def descend(likelihood: Likelihood, vector: Array, steps: int) -> tuple[float, Array]:
    """The least cost found in at most `steps` steps from `vector`, and where."""
    limits = likelihood.lowest, likelihood.highest, likelihood.layout.steps
    vector = np.clip(vector, likelihood.lowest, likelihood.highest)
    cost = likelihood.cost(vector)
    if not math.isfinite(cost):
        return math.inf, vector
    damping = 1.0
    step = np.zeros(len(vector))
    last_gradient = step
    work = np.empty((len(vector), len(vector))), np.empty((1, len(vector)))
    for _ in range(steps):
        gradient, information = likelihood.derivatives()
        _match_secant(information, step, gradient - last_gradient)
        last_gradient = gradient
        for _ in range(_ATTEMPTS):
            expected = _damped_step(vector, gradient, information, *limits, damping, *work, step)
            trial = vector + step
            gain = cost - likelihood.cost(trial)
            if gain > 0:
                break
            damping = max(5 * damping, 1.0)
        else:
            break
        vector = trial
        cost -= gain
        if gain < _TOLERANCE:
            break
        if gain > 0.7 * expected:
            damping *= 0.3
        elif gain < 0.3 * expected:
            damping *= 2
    return cost, vector


def _match_secant(information: Array, step: Array, change: Array) -> None:
    """Correct the information's lower triangle along the last step, by Powell's damped BFGS update.

    It is the curvature only if the outputs are a draw from the process (Nocedal and Wright 2006, procedure 18.2).
    """
    pushed = blas.dsymv(1.0, information.T, step)
    curvature = float(step @ pushed)
    if not curvature > 0:
        return
    seen = float(step @ change)
    if seen < 0.2 * curvature:
        trust = 0.8 * curvature / (curvature - seen)
        change = trust * change + (1 - trust) * pushed
        seen = 0.2 * curvature
    blas.dsyr(1 / seen, change, a=information.T, overwrite_a=True)
    blas.dsyr(-1 / curvature, pushed, a=information.T, overwrite_a=True)


@lean_kernel
def _damped_step(
    vector: Array,
    gradient: Array,
    information: Array,
    lowest: Array,
    highest: Array,
    sizes: Array,
    damping: float,
    factor: Array,
    work: Array,
    step: Array,
) -> float:
    """Write a step within the limits, and return the gain that the quadratic model expects of it.

    On a logarithmic scale the cost curves as much as it slopes, which the information omits. So the slope damps too.
    """
    for a in range(len(step)):
        for b in range(a + 1):
            factor[a, b] = information[a, b]
        slope = math.fabs(gradient[a])
        factor[a, a] += (damping / sizes[a] + 0.5 * (slope if slope < _STEEP else _STEEP)) / sizes[a]
        work[0, a] = -gradient[a]
        if vector[a] <= lowest[a] if gradient[a] > 0 else vector[a] >= highest[a]:
            factor[a, a] *= 1e12  # held at its limit
    solved = factorise(factor)
    solve_forward(factor, work)
    solve_backward(factor, work)
    expected = 0.0
    for a in range(len(step)):
        target = vector[a] + work[0, a] if solved else vector[a]
        target = lowest[a] if target < lowest[a] else target
        step[a] = (highest[a] if target > highest[a] else target) - vector[a]
        expected -= step[a] * (gradient[a] + 0.5 * information[a, a] * step[a])
        for b in range(a):
            expected -= step[a] * information[a, b] * step[b]
    return expected
