"""What may hide in combinations of inputs: the effects and interactions that a design cannot tell apart.

Each measure gives a (d, d) matrix, with the pairs' interactions off the diagonal and the main effects on it. A design
is blind where it falls clearly below random designs. All points are by probability.
"""

from collections.abc import Callable

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.error.reference import ReferenceProcess

NODES = 32
_RANDOM_DESIGNS = 6
_STANDARD_ERRORS = 5.0  # the worst of hundreds of pairs must pass
_LEAST_LOSS = 0.15  # a smaller one is harmless, however significant
_ENOUGH_RUNS = 6.0  # a term that so many runs isolate cannot be large and unnoticed
_CHANCE_RUNS = 24.0  # n random runs may isolate only a share near n/(n + 24), cubed, of what they usually do
_MOST_ALIAS_INPUTS = 40  # the work grows as the fourth power
_MOST_ALIAS_RUNS = 1000
_HIDDEN_IF_UNSEEN = 3.0  # an effect that is wholly unseen may have three times the variance of all that was seen


def uncovered(
    reference: ReferenceProcess, runs: Array, independent_runs: int, draw: Callable[[int], Array], nodes: Array
) -> Array:
    """The variance that may hide where the runs leave part of a pair's plane empty, over the variance seen.

    `draw(n)` gives n random points, and each column of `nodes` holds equally likely values of one input.
    """
    most = int(np.clip(np.sqrt(2e5 / runs.shape[1]), 64, 128))  # by so many runs any real blindness shows
    runs = reference.most_informative(runs, most)
    size = min(len(runs), independent_runs)
    samples = np.array([_resolved(reference, draw(size), nodes) for _ in range(_RANDOM_DESIGNS)])
    usual = samples.mean(axis=0)
    judged = usual > 1e-12
    usual[~judged] = 1
    scatter = samples.std(axis=0, ddof=1) / usual
    main = np.eye(len(usual), dtype=bool)
    for kind in (main & judged, ~main & judged):
        if kind.any():  # a few designs understate some scatters, so none counts as less than that of its kind
            scatter[kind] = np.maximum(scatter[kind], np.sqrt(np.square(scatter[kind]).mean()))
    by_chance = np.maximum(_STANDARD_ERRORS * scatter, max(_LEAST_LOSS, 2 / np.sqrt(size)))
    return _hidden(_resolved(reference, runs, nodes), judged * usual * (1 - by_chance))


def aliased(runs: Array, draw: Callable[[int], Array], nodes: Array) -> Array:
    """The same where a linear term or a product of two is constant at the runs, or looks just like another."""
    hidden = np.zeros((runs.shape[1], runs.shape[1]))
    varying = np.flatnonzero(np.ptp(nodes, axis=0) > 0)
    if not len(varying):
        return hidden
    level_counts = [len(np.unique(runs[:, j])) for j in varying]
    used = varying[np.argsort(level_counts, kind="stable")[:_MOST_ALIAS_INPUTS]]
    spread = nodes[:, used].std(axis=0)
    runs = runs[np.random.default_rng(0).permutation(len(runs))[:_MOST_ALIAS_RUNS]]
    isolated = _isolated(runs[:, used] / spread)
    if isolated.min() < _ENOUGH_RUNS:
        n = len(runs)
        samples = [_isolated(draw(n)[:, used] / spread) for _ in range(_RANDOM_DESIGNS)]
        by_chance = np.quantile(samples, 0.25, axis=0) * (n / (n + _CHANCE_RUNS)) ** 3
        hidden[np.ix_(used, used)] = _hidden(isolated, np.minimum(by_chance, _ENOUGH_RUNS))
    return hidden


def _hidden(seen: Array, enough: Array) -> Array:
    shortfall = np.divide(enough - seen, enough, out=np.zeros_like(seen), where=enough > 1e-6)
    return _HIDDEN_IF_UNSEEN * shortfall.clip(0, 1)


def _resolved(reference: ReferenceProcess, runs: Array, nodes: Array) -> Array:
    """The share of each ANOVA component's prior variance that its posterior mean holds; 0 for a constant's.

    A component u has a covariance z_u(x) with the runs, which is a product over the inputs, and the share is
    E[z_uᵀK⁻¹z_u] over its prior variance. Each input gives one n × n factor of E[z_u z_uᵀ].
    """
    n, d = runs.shape
    factors = np.zeros((d, n * n))
    with_mean = np.ones(n)
    for j in range(d):
        cross = reference.factor(runs[:, j, None] - nodes[:, j])
        mean = cross.mean(axis=1)
        prior_mean = reference.factor(nodes[:, j, None] - nodes[:, j]).mean()
        with_mean *= mean / np.sqrt(prior_mean)
        if prior_mean < 1 - 1e-12:
            centred = cross / mean[:, None] - 1
            factors[j] = (centred @ centred.T).ravel() * prior_mean / (len(nodes) * (1 - prior_mean))
    weighted = factors * (reference.precision(runs) * np.outer(with_mean, with_mean)).ravel()
    shares = weighted @ factors.T
    np.fill_diagonal(shares, weighted.sum(axis=1))
    return shares


def _isolated(z: Array) -> Array:
    """The sum of squares of each term that neither its own inputs' linear terms nor any one other term explains.

    With columns of unit variance under the distributions, that counts the runs that isolate the term.
    """
    d = z.shape[1]
    linear = z - z.mean(axis=0)
    first, second = np.triu_indices(d, 1)
    products = linear[:, first] * linear[:, second]
    parent = _unit(linear[:, first])
    other_parent = _unit(_without(linear[:, second], parent))
    products = _without(_without(products - products.mean(axis=0), parent), other_parent)
    terms = np.hstack([linear, products])
    likeness = np.square(_unit(terms).T @ _unit(terms))
    np.fill_diagonal(likeness, 0)
    left = np.square(terms).sum(axis=0) * (1 - likeness.max(axis=0))
    matrix = np.diag(left[:d])
    matrix[first, second] = left[d:]
    matrix[second, first] = left[d:]
    return matrix


def _unit(columns: Array) -> Array:
    norms = np.linalg.norm(columns, axis=0)
    return columns / np.where(norms > 1e-6, norms, np.inf)


def _without(columns: Array, directions: Array) -> Array:
    return columns - directions * (columns * directions).sum(axis=0)
