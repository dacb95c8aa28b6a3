"""Intervals for sampling error: from a standard error, from independent replicates, or by resampling."""

from collections.abc import Callable

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri, stdtrit

from indices.display.estimate import Estimate
from surrogates.compute.arguments import Array, check_count
from surrogates.compute.threads import blocks, serial_blas

FEWEST_TRUSTED = 100  # independent runs or base points, for the normal limit behind an interval
REPLICATES = 16  # Student's quantile is then within 9% of the normal one, and each sequence is still long
Statistic = Callable[[Array], Array]
_VALUES_AT_ONCE = 2**20  # 8 MB


def normal_factor(confidence: float) -> float:
    """For a standard error that is known."""
    return float(ndtri((1 + confidence) / 2))


def student(confidence: float, freedom: float | Array) -> Array:
    """For a standard error that was estimated with so many degrees of freedom."""
    return stdtrit(freedom, (1 + confidence) / 2)


def interval_factor(runs: float, confidence: float) -> float:
    """For one that was estimated from independent runs. A single run still gives a finite interval."""
    return float(student(confidence, max(runs - 1, 1)))


def points_each(n: int) -> int:
    """A replicate's part of the `n` points that the user asked for."""
    return -(-check_count("n", n, minimum=16 * REPLICATES) // REPLICATES)


def half_width(replicates: Array, confidence: float) -> Array:
    """Of the mean along the first axis."""
    count = len(replicates)
    return student(confidence, count - 1) * replicates.std(axis=0, ddof=1) / np.sqrt(count)


def ratio(parts: Array, wholes: Array, confidence: float) -> Estimate:
    """Σ parts / Σ wholes along the first axis, by the delta method; 0 where the whole is 0."""
    whole = wholes.mean(axis=0)
    whole = np.where(whole > 0, whole, np.inf)
    value = parts.mean(axis=0) / whole
    return Estimate.around(value, half_width((parts - value * wholes) / whole, confidence))


def as_share(estimate: Estimate) -> Estimate:
    """Cut the interval to [0, 1]. A value that chance took outside is kept, and its interval still holds it."""
    value = estimate.value
    return Estimate(value, np.minimum(estimate.low.clip(0, 1), value), np.maximum(estimate.high.clip(0, 1), value))


# Intervals for any smooth function of sums, from the sums of independent batches of runs.
#
# A `statistic` maps sums of shape (r, …) to values of shape (r, …), for r resamples at once.


def _evaluate(statistic: Statistic, sums_of: Callable[[slice], Array], count: int, size: int) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.concatenate([statistic(sums_of(part)) for part in blocks(count, max(1, _VALUES_AT_ONCE // size))])


def _estimate(statistic: Statistic, sums: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        value = statistic(sums.sum(axis=0)[None])[0]
    return np.where(np.isfinite(value), value, np.nan)


def jackknife(statistic: Statistic, sums: Array, confidence: float) -> Estimate:
    """Student's interval, with the variance found by leaving out each batch in turn (the delta method's, in effect)."""
    count = len(sums)
    total = sums.sum(axis=0)
    left_out = _evaluate(statistic, lambda part: total - sums[part], count, total.size)
    with np.errstate(invalid="ignore"):
        error = np.sqrt((count - 1) * left_out.var(axis=0))
    return Estimate.around(_estimate(statistic, sums), student(confidence, count - 1) * error)


def resample_counts(count: int, resamples: int, rng: np.random.Generator) -> Array:
    """How often each of `count` items is drawn in each resample; shape (resamples, count)."""
    drawn = rng.integers(count, size=(resamples, count)) + count * np.arange(resamples)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def bootstrap(
    statistic: Statistic, sums: Array, confidence: float, resamples: int, rng: np.random.Generator
) -> Estimate:
    """The bias-corrected percentile interval. A resample's sums are a weighted matrix product: no row is copied."""
    flat = sums.reshape(len(sums), -1)

    def resampled(part: slice) -> Array:
        return (resample_counts(len(sums), part.stop - part.start, rng) @ flat).reshape(-1, *sums.shape[1:])

    with serial_blas():
        replicates = _evaluate(statistic, resampled, resamples, max(flat.shape))
    return percentile_interval(_estimate(statistic, sums), replicates, confidence, len(sums))


def percentile_interval(value: Array, replicates: Array, confidence: float, count: int) -> Estimate:
    """Efron's bias-corrected ends, widened for a small sample of `count` items as Student's interval would be."""
    ordered = np.sort(np.where(np.isfinite(replicates), replicates, np.nan), axis=0)
    usable = np.isfinite(ordered).sum(axis=0)
    below = (ordered < value).sum(axis=0) + (ordered == value).sum(axis=0) / 2
    bias = ndtri((below + 0.5) / (usable + 1))
    reach = np.sqrt(count / max(count - 1, 1)) * interval_factor(count, confidence)

    def quantile(level: Array) -> Array:
        position = np.clip(level * (usable + 1) - 1, 0, np.maximum(usable - 1, 0))
        low = np.take_along_axis(ordered, np.floor(position).astype(int)[None], 0)[0]
        high = np.take_along_axis(ordered, np.ceil(position).astype(int)[None], 0)[0]
        return low + (high - low) * (position % 1)

    low = quantile(ndtr(2 * bias - reach))
    high = quantile(ndtr(2 * bias + reach))
    return Estimate(value, np.minimum(low, value), np.maximum(high, value))


def clopper_pearson(failures: Array, runs: Array, confidence: float) -> Estimate:
    """A probability with its exact interval, which also holds when nothing failed."""
    risk = (1 - confidence) / 2
    low = np.where(failures > 0, stats.beta.ppf(risk, np.maximum(failures, 1), runs - failures + 1), 0)
    high = np.where(failures < runs, stats.beta.isf(risk, failures + 1, np.maximum(runs - failures, 1)), 1)
    return Estimate(failures / np.maximum(runs, 1), low, high)
