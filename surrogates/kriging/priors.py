"""What is believed of kriging's hyperparameters before any run, as a cost with a gradient and a curvature."""

import math

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.fitted.warp import STRONGEST

SMALLEST_NUGGET = 1e-12  # below it, round-off spoils the Cholesky factor of a smooth kernel

# For log lengths, logit weights, warps, a ridge's slopes and the log nugget: the mean and the standard deviation of a
# normal prior, the standard deviation of a shift that all of the kind share, and the limits. They were chosen for the
# error on fresh points over the models of benchmarks/accuracy.
PRIORS = {
    "radial length": (2.0, 2.0, 2.0, -3.0, 11.0),
    "product length": (1.2, 0.8, 1.0, -3.5, 6.0),
    "weight": (-1.0, 3.0, 3.0, -18.0, 8.0),
    "input warp": (0.0, 0.6, 1.0, -6.0, 6.0),
    "ridge": (0.0, 1e3, 0.0, -60.0, 60.0),
    "output warp": (0.0, 2.5, 0.0, -STRONGEST, STRONGEST),
    "nugget": (-14.0, 8.0, 0.0, math.log(SMALLEST_NUGGET), 6.0),
}
_RIDGE_SCALE = 0.03  # of its heavy-tailed prior: most inputs take no part in a ridge, and a few may make it steep
_GAPS_A_LENGTH = 4.0  # a ridge's length should span its widest gap so many times
_GAP_TOLERANCE = 0.3  # in the logarithm of that ratio


def normal_precision(size: int, sd: float, shared_sd: float) -> Array:
    """The inverse of sd²·I + shared_sd²·11ᵀ, by Sherman and Morrison's formula."""
    return (np.eye(size) - shared_sd**2 / (sd**2 + size * shared_sd**2)) / sd**2


@lean_kernel
def ridge_prior(
    vector: Array,
    slopes: Array,
    length: int,
    across: Array,
    order: Array,
    rates: Array,
    gradient: Array,
    information: Array,
) -> float:
    """The heavy-tailed prior of the entries `slopes`, and a penalty on the entry `length` if it is too short.

    A steep ridge leaves a gap between its runs. Unless its length spans that gap, predictions there run wild. `across`
    is the runs' coordinate along the ridge, in lengths; `order` sorts it, and `rates` are its derivatives.
    """
    below = above = 0
    gap = 1e-12
    for k in range(len(order) - 1):
        if across[order[k + 1]] - across[order[k]] > gap:
            below = order[k]
            above = order[k + 1]
            gap = across[above] - across[below]
    excess = math.log(_GAPS_A_LENGTH * gap) / _GAP_TOLERANCE
    gain = (excess > 0) / _GAP_TOLERANCE
    cost = 0.5 * excess * excess * (excess > 0)
    gradient[length] -= excess * gain
    information[length, length] += gain * gain
    for a in range(len(slopes)):
        at = slopes[a]
        square = _RIDGE_SCALE * _RIDGE_SCALE + vector[at] * vector[at]
        widening = (rates[a, above] - rates[a, below]) * gain / gap
        cost += 0.5 * math.log(square)
        gradient[at] += vector[at] / square + excess * widening
        information[at, at] += 1 / square
        information[at, length] -= widening * gain
        for b in range(a + 1):
            information[at, slopes[b]] += widening * (rates[b, above] - rates[b, below]) * gain / gap
    return cost
