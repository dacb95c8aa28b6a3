"""How far a surrogate's error may move the mean and the variance of its output.

To first order each moves by a weighted mean of the errors. Predictions `y` have shape (n, m), and each function
gives the half-widths for the mean and for the variance.
"""

import numpy as np

from indices.sampling.observed import standardised
from surrogates.compute.arguments import Array
from surrogates.fitted.description import Unexplained


def balanced_margins(y: Array, unexplained: Unexplained, quantile: float) -> tuple[Array, Array]:
    """Under the distributions of the runs, where the errors average out as in a sample of that many runs.

    What the design cannot see does not average out, nor does what nothing was fitted to, or an unreached tail.
    """
    std = standardised(y)[1]
    shift = np.sqrt(quantile**2 * (unexplained.likely / unexplained.runs + unexplained.hidden) + unexplained.systematic)
    tails = quantile * np.atleast_2d(unexplained.tails).max(axis=0)
    return shift * std, (np.hypot(2 * shift, tails) + unexplained.cautious) * std**2


def one_sided_margins(y: Array, errors: Array, quantile: float) -> tuple[Array, Array]:
    """Under other distributions, where the errors, whose standard deviations are `errors`, may all lie on one side."""
    deviations = np.abs(y - y.mean(axis=0))
    return quantile * errors.mean(axis=0), (2 * quantile * deviations * errors + errors**2).mean(axis=0)
