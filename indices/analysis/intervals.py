"""Intervals that include the surrogate's own error. docs/intervals.md derives them."""

import numpy as np
from scipy import stats

from indices.display.estimate import Estimate
from indices.sampling.intervals import interval_factor
from indices.sampling.surrogate_error import widened
from surrogates.compute.arguments import Array
from surrogates.error.model import SurrogateError
from surrogates.fitted.description import ErrorShares
from surrogates.inputs.distributions import Discrete, Distribution, Parametric
from surrogates.inputs.inference import misfit_pvalue
from surrogates.inputs.joint import Inputs

_ROUND_OFF = 1e-9
_UNSURE_ENDS = 3.0  # each end of a range is known to 1/n of it, and the variance goes as its square: 2√2
_MISFIT_IN_ERRORS = 1.3  # so that a 95% interval spans one and a half times the misfit that was seen
_TOO_EVEN_FOR_CHANCE = 0.9999
_STRATIFIED_RATE = 0.7  # a Latin hypercube's variance converges faster than 1/√n, but its tails keep it from 1/n


def inference_errors(inputs: Inputs, x: Array) -> Array:
    """For distributions guessed from the runs: the standard error of the logarithm of each input's variance."""
    return np.array([_inference_error(own, column) for own, column in zip(inputs.distributions, x.T, strict=True)])


def _inference_error(distribution: Distribution, values: Array) -> float:
    n = len(values)
    if isinstance(distribution, Discrete):
        chances = distribution.quadrature[1]
        counts = np.bincount(distribution.level(values), minlength=len(chances))
        distance = np.sqrt(np.square(counts / n - chances) @ (1 / chances))  # Pearson's, from the guess to the runs
        balanced = np.ptp(counts) <= 1  # as a design is, and a sample is not
        return float(distance if balanced else np.hypot(distance / 2, 1 / np.sqrt(n)))
    standard = (values - distribution.mean) / distribution.std
    if isinstance(distribution, Parametric) and distribution.family == "uniform":
        # The runs' own variance shows how far from uniform the true distribution may be.
        return float(max(_UNSURE_ENDS / n, abs(np.log(standard.var())) / _MISFIT_IN_ERRORS))
    stratified = misfit_pvalue(values, distribution) > _TOO_EVEN_FOR_CHANCE
    rate = _STRATIFIED_RATE if stratified else 0.5
    return float(np.sqrt(stats.kurtosis(standard, fisher=False) - 1) / n**rate)


def index_intervals(value: Array, unexplained: ErrorShares, other_errors: Array, confidence: float) -> Estimate:
    """`other_errors` are the standard errors from integration and from the distributions."""
    quantile = interval_factor(unexplained.runs, confidence)
    own = Estimate.around(np.clip(value, 0, 1), quantile * other_errors + _ROUND_OFF)
    return widened(own, unexplained, confidence)


def noise_share(error: SurrogateError, inputs: Inputs, mean_std: Array, confidence: float) -> Estimate:
    """Of each output's variance, given the standard deviation of its mean. The interval is even in logarithms."""
    of_mean = 2 * np.sqrt(np.minimum(error.residuals.held_out, 1) / len(error.x))  # as for an index
    relative_error = np.hypot(error.residuals.noise_error, of_mean)
    factor = np.exp(interval_factor(error.independent_runs, confidence) * relative_error)
    variance = np.square(error.noise_std_under(inputs) / error.residuals.spread)
    explained = np.square(mean_std / error.residuals.spread)
    ends = variance, variance / factor, variance * factor
    return Estimate(*(part / np.maximum(part + explained, 1e-300) for part in ends))
