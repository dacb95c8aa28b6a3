"""Intervals that include the surrogate's own error. docs/intervals.md derives them."""

import numpy as np
from scipy import stats

from indices.results.estimate import Estimate
from indices.sampling.surrogate_error import widened
from surrogates.compute.arguments import Array
from surrogates.fitted.description import Unexplained
from surrogates.inputs.distributions import Discrete, Parametric
from surrogates.inputs.inference import misfit_pvalue
from surrogates.inputs.joint import Inputs

_ROUND_OFF = 1e-9


def inference_errors(inputs: Inputs, x: Array) -> Array:
    """For distributions guessed from the runs: the standard error of the logarithm of each input's variance."""
    errors = np.zeros(len(inputs))
    n = len(x)
    for j, (distribution, column) in enumerate(zip(inputs.distributions, x.T, strict=True)):
        if isinstance(distribution, Discrete):
            chances = distribution.quadrature[1]
            counts = np.bincount(distribution.level(column), minlength=len(chances))
            distance = np.sqrt(np.square(counts / n - chances) @ (1 / chances))
            errors[j] = distance if np.ptp(counts) <= 1 else np.hypot(distance / 2, 1 / np.sqrt(n))
        elif isinstance(distribution, Parametric) and distribution.family == "uniform":
            # The runs' own variance shows how far from uniform the true distribution may be.
            errors[j] = max(3 / n, abs(np.log(((column - distribution.mean) / distribution.std).var())) / 1.3)
        else:
            stratified = misfit_pvalue(column, distribution) > 0.9999
            errors[j] = np.sqrt(
                stats.kurtosis((column - distribution.mean) / distribution.std, fisher=False) - 1
            ) / n ** (0.7 if stratified else 0.5)
    return errors


def index_intervals(value: Array, unexplained: Unexplained, other_errors: Array, confidence: float) -> Estimate:
    """`other_errors` are the standard errors from integration and from the distributions."""
    quantile = stats.t.ppf((1 + confidence) / 2, max(unexplained.runs - 1, 1))
    own = Estimate.around(np.clip(value, 0, 1), quantile * other_errors + _ROUND_OFF)
    return widened(own, unexplained, confidence)
