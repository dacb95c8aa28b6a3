"""Weigh more terms than there are runs all at once, which finds many equal effects where adding one at a time fails."""

import numpy as np

from surrogates.compute.arguments import Array

# Judgements. The result only ranks terms for a stepwise search, so it need not converge.
_ROUNDS = 12
_COOLING = 0.6  # of the floor under the weights, each round
_RIDGE = 1e-3  # of the mean variance, for what no term explains


def pursue_basis(values: Array, y: Array) -> Array:
    """Nearly the sparsest coefficients that give y, from one row of `values` a term.

    Each round finds those of least weighted norm, and their squares are the next weights: iteratively reweighted least
    squares, with a falling floor (Chartrand and Yin 2008).
    """
    values = values - values.mean(axis=1, keepdims=True)
    weights = np.ones(len(values))
    for turn in range(_ROUNDS):
        scaled = values * np.sqrt(weights)[:, None]
        gram = scaled.T @ scaled
        gram[np.diag_indices_from(gram)] += _RIDGE * gram.trace() / len(y)
        coefficients = weights * (values @ np.linalg.solve(gram, y - y.mean()))
        squares = coefficients**2
        if not squares.any():
            break
        weights = squares / squares.max() + 0.3 * _COOLING**turn
    return coefficients
