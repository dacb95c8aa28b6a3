"""Fit the hyperparameters of a kriging model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.terms import total_degree_terms
from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.warp import OutputScale
from surrogates.kriging.likelihood import Likelihood, Structure
from surrogates.kriging.process import Process, condition

MOST_TUNING_RUNS = 600


def polynomial_trend(axes: tuple[Coordinate, ...], degree: int) -> Expansion:
    bases = tuple(map(polynomials, axes))
    terms = total_degree_terms(bases, degree)
    return Expansion(bases, terms, np.zeros(len(terms)))


def spread_rows(y: Array, most: int) -> Array:
    """At most `most` rows, evenly spread over the ranks of the output, so that both its extremes are among them."""
    if len(y) <= most:
        return np.arange(len(y))
    return np.sort(np.argsort(y, kind="stable")[np.linspace(0, len(y) - 1, most).round().astype(int)])


def train(
    structure: Structure,
    axes: tuple[Coordinate, ...],
    trend: Expansion,
    x: Array,
    y: Array,
    *,
    starts: int = 2,
    steps: int = 100,
    tuning_runs: int = MOST_TUNING_RUNS,
    guesses: Sequence[tuple[Any, ...]] = (),
) -> Process:
    """Maximise the posterior of the hyperparameters on up to `tuning_runs` runs, then condition on all."""
    rows = spread_rows(y, tuning_runs)
    likelihood = Likelihood(structure, axes, x[rows], OutputScale.of(y).forward(y[rows]), trend.design(x[rows]))
    reach = np.sqrt(len(axes))
    unit = 1 if structure.product else reach
    guesses = guesses or [(2 * unit, 0.5 / reach, 1e-3), (0.7 * unit, 0.2 / reach, 1e-2), (4 * unit, 0.5, 1e-5)]
    vectors = [likelihood.vector(*guess) for guess in guesses[:starts]]
    geometry, theta, nugget = likelihood.unpack(_descend(likelihood, vectors, steps) if np.ptp(y) else vectors[0])
    return condition(geometry, OutputScale.of(y, theta), trend, nugget, x, y)


def _descend(likelihood: Likelihood, vectors: Sequence[Array], steps: int) -> Array:
    """L-BFGS-B in units of the priors' widths, which puts the hyperparameters on a similar footing."""
    unit = np.sqrt(likelihood.sd)
    bounds = optimize.Bounds(likelihood.lowest / unit, likelihood.highest / unit)

    def descend_from(vector: Array) -> optimize.OptimizeResult:
        # With bounds, the first step is the whole gradient: scale the cost so that it stays near the start.
        first, slope = likelihood(vector)
        weight = 1 / max(float(np.linalg.norm(slope * unit)), 1.0)

        def cost(scaled: Array) -> tuple[float, Array]:
            value, gradient = likelihood(scaled * unit)
            return (min(value, first + 1e3) - first) * weight, gradient * unit * weight

        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-3 * weight, "gtol": 0.02 * weight, "maxls": 8}
        found = optimize.minimize(cost, vector / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        found.fun = first + found.fun / weight
        return found

    return min(map(descend_from, vectors), key=lambda found: found.fun).x * unit
