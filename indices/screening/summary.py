"""Uncertainty analysis: what the output's distribution looks like, before asking which input causes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from indices.display.distribution import box, cdf, histogram
from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.results.result import Result
from indices.sampling.design import SampleDesign, refuse_groups
from indices.sampling.intervals import clopper_pearson, interval_factor, student
from indices.sampling.observed import Observed, Quantity, standardised
from indices.sampling.surrogate_error import drawn_noise
from indices.sampling.surrogate_remarks import included_note, included_warnings
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, listed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import ErrorShares
from surrogates.fitted.model import Model, ModelLike, as_model, is_model
from surrogates.inputs.columns import OutputsLike, as_outputs
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike
from surrogates.runs.markers import FailedValues
from surrogates.runs.outliers import blank_failures

_MOMENTS = 3  # the mean, the standard deviation and the variance come first


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OutputSummary(Result):
    """Statistics of the output. With several outputs, each gains a last axis of length m.

    Attributes
    ----------
    mean, variance, std : Estimate
        Its moments.
    quantiles, exceedance : dict of Estimate
        By level, and P(y > threshold) by threshold. An end that the runs cannot bound is infinite.
    estimate : Estimate
        All of them, in the order of `names`.
    sample : ndarray
        The outputs themselves.
    """

    title: ClassVar[str] = "Uncertainty"
    columns: ClassVar[tuple[str, ...]] = ("estimate",)
    _legend: ClassVar[dict[str, Column]] = {"estimate": Column(units="own")}
    row_label: ClassVar[str] = "statistic"

    estimate: Estimate
    mean: Estimate
    std: Estimate
    variance: Estimate
    quantiles: dict[float, Estimate]
    exceedance: dict[float, Estimate]
    sample: Array

    def _ranking(self, estimates: dict[str, Estimate]) -> list[int]:
        return list(range(len(self.names)))

    def _plots(self) -> list[Callable[..., Any]]:
        return [histogram, cdf, box]

    def _sample(self) -> Array:
        return self.sample

    def _quantiles(self) -> dict[float, Estimate]:
        return self.quantiles


def uncertainty(
    source: OutputsLike | ModelLike,
    inputs: InputsLike | None = None,
    *,
    n: int = 100_000,
    quantiles: ArrayLike = (0.05, 0.5, 0.95),
    thresholds: ArrayLike = (),
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> OutputSummary:
    """The mean, variance, quantiles and exceedance probabilities of an output, with intervals.

    Parameters
    ----------
    source : array_like, or a model
        The outputs of runs that sample the inputs; or a function, surrogate or analysis to draw them from.
        With the result of `analyze`, or its surrogate, the intervals include the surrogate's error.
    inputs : Inputs, optional
        For a model. Their correlation is kept.
    n : int
        The runs to draw from a model.
    quantiles, thresholds : sequence of float
        Levels between 0 and 1, and values whose probability of being exceeded is wanted.
    failed : float, sequence of float, "outliers" or "none", optional
        Output values that mark failed runs, as for `analyze`.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        The seed of the random choices.

    Returns
    -------
    OutputSummary
        Each statistic with its interval.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "normal(20, 4)", "b": "normal(60, 8)"}
    >>> result = sb.screening.uncertainty(lambda x: x @ [1, 2], inputs, thresholds=[170], rng=0)
    >>> round(float(result.mean.value)), round(float(result.exceedance[170].value), 2)
    (140, 0.03)
    """
    levels, limits = _check(quantiles, thresholds)
    confidence = check_confidence(confidence)
    if is_model(source):
        return _of_model(as_model(source, inputs), n, levels, limits, confidence, rng)
    outputs: Any = source
    if np.ndim(outputs) == 0 or len(outputs) < 3:
        raise ValueError("Give the outputs of at least 3 runs, or a model with its inputs.")
    y, names = as_outputs(outputs, len(outputs))
    y, markers = blank_failures(y, names, failed)
    observed = Observed.check(y, names, (), np.empty((len(y), 0)))
    observed.warnings += markers
    return _of_runs(observed, levels, limits, confidence)


def _of_model(model: Model, n: int, levels: Array, limits: Array, confidence: float, rng: Seed) -> OutputSummary:
    design = uncertainty_design(
        model.inputs, runs=n, method="random", quantiles=levels, thresholds=limits, confidence=confidence, rng=rng
    )
    unexplained = model.unexplained()
    if unexplained is None:
        return design.run(model)
    x = design.points
    quantile = interval_factor(unexplained.runs, confidence)
    noise, of_noise = drawn_noise(model, unexplained, x, as_generator(rng).spawn(1)[0])
    std = np.hypot(model.error_std(x), of_noise)
    predicted = model.in_blocks(x)
    observed = Observed.check(predicted + noise.reshape(predicted.shape), model.outputs, model.inputs.names, x)
    y = observed.y

    # A quantile or a probability is decided in a small region, where the errors may all lie on one side.
    margin = quantile * std
    ends = _describe_each(y, levels, limits, confidence)
    ends[_MOMENTS:, 1] = _describe_each(y - margin, levels, limits, confidence)[_MOMENTS:, 1]
    ends[_MOMENTS:, 2] = _describe_each(y + margin, levels, limits, confidence)[_MOMENTS:, 2]

    if model.keeps_marginals:
        of_mean, of_variance = _balanced_margins(y, unexplained, quantile)
    else:
        of_mean, of_variance = _one_sided_margins(y, std, quantile)
    sides = np.array([[0], [-1], [1]])
    ends[0] += sides * of_mean
    ends[2] = np.maximum(ends[2] + sides * of_variance, 0)
    ends[1] = np.sqrt(ends[2])

    observed.warnings += included_warnings(model, unexplained)
    result = _summary(observed, ends, levels, limits, confidence)
    result.notes.append(included_note())
    return result


def uncertainty_design(
    inputs: InputsLike,
    *,
    runs: int = 200,
    method: str = "lhs",
    quantiles: ArrayLike = (0.05, 0.5, 0.95),
    thresholds: ArrayLike = (),
    groups: Groups | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> SampleDesign[OutputSummary]:
    refuse_groups(groups, "it describes the output, not the inputs")
    levels, limits = _check(quantiles, thresholds)
    confidence = check_confidence(confidence)
    design = SampleDesign(inputs, lambda _, observed: _of_runs(observed, levels, limits, confidence), runs, method, rng)
    design._order_matters = False
    return design


def _check(quantiles: ArrayLike, thresholds: ArrayLike) -> tuple[Array, Array]:
    levels = np.array(quantiles, dtype=float).ravel()
    limits = np.array(thresholds, dtype=float).ravel()
    if not ((levels > 0) & (levels < 1)).all() or not np.isfinite(limits).all():
        raise ValueError("quantiles must lie between 0 and 1, such as 0.95, and thresholds must be finite.")
    return levels, limits


def _of_runs(observed: Observed, levels: Array, limits: Array, confidence: float) -> OutputSummary:
    return _summary(observed, _describe_each(observed.y, levels, limits, confidence), levels, limits, confidence)


def _summary(observed: Observed, ends: Array, levels: Array, limits: Array, confidence: float) -> OutputSummary:
    found = observed.shaped(Quantity(*np.moveaxis(ends, 1, 0)))
    names = (
        "mean",
        "std",
        "variance",
        *(f"{100 * q:g}% quantile" for q in levels),
        *(f"P(> {t:g})" for t in limits),
    )
    open_ended = [name for name, row in zip(names, ends, strict=True) if np.isinf(row).any()]
    if open_ended:
        text = f"{len(observed.y)} runs are too few to bound the {listed(open_ended)}."
        observed.warnings.append(Diagnostic(text, "unbounded-quantile"))
    text = f"{len(observed.y):,} runs, taken as independent draws from the inputs' distribution."
    observed.notes.append(Diagnostic(text, "independent-draws"))
    return OutputSummary(
        names=names,
        confidence=confidence,
        estimate=found,
        mean=found[0],
        std=found[1],
        variance=found[2],
        quantiles={level: found[_MOMENTS + k] for k, level in enumerate(levels.tolist())},
        exceedance={limit: found[_MOMENTS + len(levels) + k] for k, limit in enumerate(limits.tolist())},
        sample=(observed.y[:, 0] if observed.is_scalar else observed.y).copy(),
        **observed.remarks(),
    )


def _describe_each(y: Array, levels: Array, limits: Array, confidence: float) -> Array:
    """Shape (statistics, 3, m)."""
    return np.stack([_describe(column[np.isfinite(column)], levels, limits, confidence) for column in y.T], axis=-1)


def _describe(y: Array, levels: Array, limits: Array, confidence: float) -> Array:
    """Rows of (value, low, high)."""
    n = len(y)
    tail = (1 - confidence) / 2
    if n < 3:
        return np.full((_MOMENTS + len(levels) + len(limits), 3), np.nan)
    unit = np.ptp(y) or 1.0
    centred = (y - y.mean()) / unit
    sides = np.array([0, -1, 1]) * student(confidence, n - 1)
    spread = centred.std(ddof=1)
    # Bonett (2006): the logarithm of a variance is close to normal, with a spread that the kurtosis sets.
    kurtosis = (centred**4).mean() / centred.var() ** 2 if np.ptp(y) else 1.0
    std = unit * spread * np.exp(sides * np.sqrt((kurtosis - (n - 3) / (n - 1)) / (n - 2)) / 2)
    ordered = np.concatenate([[-np.inf], np.sort(y), [np.inf]])  # order statistics bound a quantile of any distribution
    below = stats.binom.ppf(tail, n, levels).astype(int)
    above = stats.binom.ppf(1 - tail, n, levels).astype(int)
    exceedance = clopper_pearson((y > limits[:, None]).sum(axis=1), np.array(n), confidence)
    return np.vstack([
        [y.mean() + sides * unit * spread / np.sqrt(n), std, std**2],
        np.column_stack([np.quantile(y, levels), ordered[below], ordered[above + 1]]),
        np.column_stack(exceedance._parts),
    ])  # fmt: skip


def _balanced_margins(y: Array, unexplained: ErrorShares, quantile: float) -> tuple[Array, Array]:
    """How far a surrogate's error may move the mean and the variance of its predictions `y`, of shape (n, m).

    To first order each moves by a weighted mean of the errors. Under the distributions of the runs, these average
    out as in a sample of that many runs.

    What the design cannot see does not average out, nor does what nothing was fitted to, or an unreached tail.
    """
    std = standardised(y)[1]
    shift = np.sqrt(unexplained.aligned(quantile))
    tails = quantile * np.atleast_2d(unexplained.tails).max(axis=0)
    of_noise = quantile * unexplained.noise * unexplained.noise_error
    missed = np.maximum(unexplained.whole - unexplained.noise, 0)  # the noise is in y already
    return shift * std, (np.hypot(2 * shift, np.hypot(tails, of_noise)) + missed) * std**2


def _one_sided_margins(y: Array, errors: Array, quantile: float) -> tuple[Array, Array]:
    """The same under other distributions, where the errors, of standard deviation `errors`, may lie on one side."""
    deviations = np.abs(y - y.mean(axis=0))
    return quantile * errors.mean(axis=0), (2 * quantile * deviations * errors + errors**2).mean(axis=0)
