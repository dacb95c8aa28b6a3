"""Effects and interactions that a design cannot tell apart, however smooth the response is."""

from collections.abc import Callable

import numpy as np

from surrogates.compute.arguments import Array

_FAIR_SAMPLES = 24  # what one fair sample in ten lacks, some of these lack too
_FAR_WORSE = 0.1  # a judgement: chance seldom isolates a term so much less than each of them does


def aliased_pairs(runs: Array, weights: Array, draw: Callable[[int], Array], independent_runs: int) -> Array:
    """Shape (d, d): the linear terms, on the diagonal, and the products that less than half a run isolates.

    Points are by probability, and `draw(n)` gives a fair sample of them. What that does not isolate either is no
    fault of the design.
    """
    spread = draw(8 * len(runs)).std(axis=0)
    spread[spread == 0] = np.inf
    isolated = _isolated(runs / spread, weights)
    aliased = independent_runs * isolated < 0.5
    even = np.full(independent_runs, 1 / independent_runs)
    for _ in range(_FAIR_SAMPLES):
        if aliased.any():
            aliased &= isolated + 1e-9 < _FAR_WORSE * _isolated(draw(independent_runs) / spread, even)
    return aliased


def _isolated(z: Array, weights: Array) -> Array:
    """The mean square of each term that neither its own inputs' linear terms nor any one other term explains."""
    d = z.shape[1]
    root = np.sqrt(weights)[:, None]
    centred = z - weights @ z
    first, second = np.triu_indices(d, 1)
    products = centred[:, first] * centred[:, second]
    products = root * (products - weights @ products)
    linear = root * centred
    parent = _unit(linear[:, first])
    other_parent = _unit(_without(linear[:, second], parent))
    terms = np.hstack([linear, _without(_without(products, parent), other_parent)])
    likeness = np.square(_unit(terms).T @ _unit(terms))
    np.fill_diagonal(likeness, 0)
    left = np.square(terms).sum(axis=0) * (1 - likeness.max(axis=0))
    matrix = np.diag(left[:d])
    matrix[first, second] = left[d:]
    matrix[second, first] = left[d:]
    return matrix


def _unit(columns: Array) -> Array:
    norms = np.linalg.norm(columns, axis=0)
    return columns / np.where(norms > 1e-7, norms, np.inf)


def _without(columns: Array, directions: Array) -> Array:
    return columns - directions * (columns * directions).sum(axis=0)
