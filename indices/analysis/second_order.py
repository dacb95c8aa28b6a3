"""Second-order indices of a validated surrogate, with its error."""

import numpy as np

from indices.analysis.intervals import index_intervals
from indices.analysis.links import Links
from indices.analysis.surrogate_indices import shares_and_error
from indices.analysis.view import IndexOptions
from indices.display.estimate import Estimate
from surrogates.compute.arguments import Array
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_LEAST_INTERACTION = 5e-4  # below the precision that is printed
_MOST_INTERACTING = 24


def second_order(
    surrogate: AutoSurrogate, inputs: Inputs, dependence: Links, options: IndexOptions, excess: Array
) -> Estimate:
    """Shape (g, g, m), with NaN on the diagonal.

    `excess`, of shape (g, m), is each group's total less its first-order index, which no pair of it can exceed.
    """
    masks = options.masks
    g = len(masks)
    i, j = _interacting_pairs(excess)
    sets = np.vstack([masks, masks[i] | masks[j]])
    shares, unexplained = shares_and_error(surrogate, inputs, dependence, masks, sets, np.random.default_rng(0))
    closed = shares.value[0]
    errors = shares.error[0]

    most = np.minimum(excess[:, None], excess).clip(0)
    value = 0 * most
    error = most / 2  # of a pair that is not integrated
    value[i, j] = value[j, i] = (closed[g:] - closed[i] - closed[j]).clip(0, most[i, j])
    error[i, j] = error[j, i] = np.sqrt(errors[g:] ** 2 + errors[i] ** 2 + errors[j] ** 2)
    value[np.arange(g), np.arange(g)] = np.nan
    return index_intervals(value, unexplained, error, options.confidence)


def _interacting_pairs(excess: Array) -> tuple[Array, Array]:
    largest = np.nan_to_num(excess).max(axis=1)
    members = np.argsort(-largest, kind="stable")[:_MOST_INTERACTING]
    members = members[largest[members] > _LEAST_INTERACTION]
    first, second = np.triu_indices(len(members), 1)
    return members[first], members[second]
