"""The probability of failure and the Sobol indices of its indicator, on any model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.results.sobol_indices import FIRST, TOTAL
from indices.sampling.intervals import REPLICATES, clopper_pearson, points_each, ratio
from indices.sampling.sampler import ModelSampler
from indices.targets.event import Event, FailureResult, LimitMargin, scarcity_warnings
from surrogates.compute.arguments import Array, Seed, listed
from surrogates.compute.threads import blocks, serial_blas
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FailureIndices(FailureResult):
    """Which inputs decide whether a run fails.

    Attributes
    ----------
    probability : Estimate, shape () or (m,)
    first, total : Estimate, shape (d,) or (d, m)
        The Sobol indices of the indicator of failure. `total` is None for a given sample.
    failures : int or ndarray of shape (m,)
        How many the sample held.
    """

    title: ClassVar[str] = "Failure indices"
    columns: ClassVar[tuple[str, ...]] = ("first", "total")
    ranked_by: ClassVar[str] = "total"
    _legend: ClassVar[dict[str, Column]] = {"first": FIRST, "total": TOTAL}

    first: Estimate
    total: Estimate | None = None


def failure_indices(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    above: ArrayLike | None = None,
    below: ArrayLike | None = None,
    groups: Groups | None = None,
    n: int | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> FailureIndices:
    """The probability that the output passes a limit, and the Sobol indices of that event.

    Parameters
    ----------
    model : callable, fitted surrogate, regressor or classifier, or the result of `analyze`
        With the result of `analyze`, or its surrogate, the intervals include the surrogate's error.
    inputs : Inputs, optional
        The joint distribution. By default that of the surrogate or the analysis.
    above, below : float or array_like of shape (m,), optional
        A run fails when its output is over `above` or under `below`. With neither, the output must be 0 or 1.
    groups : mapping or sequence, optional
        Inputs to report together, as ``{"name": ["a", "b"]}``.
    n : int, optional
        Base points, each of d + 2 runs (2d + 2 with dependence): by default 262,144, or fewer for many inputs.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    FailureIndices
        With `probability`, `first` and, for a model, `total`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "normal(20, 4)", "b": "normal(60, 8)"}
    >>> result = sb.failure_indices(lambda x: x @ [1, 2], inputs, above=170, rng=0)
    >>> round(float(result.probability.value), 3), result.first.value.round(2)
    (0.034, array([0.01, 0.69]))
    """
    with serial_blas():
        sampler = ModelSampler(model, inputs, groups, confidence, rng)
        event = Event.of_model(above, below, sampler)
        size = max(len(sampler.inputs), len(sampler.moving))
        affordable = int(2 ** np.clip(np.floor(np.log2(1e8 / (size * (len(sampler.groups) + 2)))), 12, 18))
        points = points_each(affordable if n is None else n)
        margin = LimitMargin(sampler, event)
        sums = sampler.each(
            lambda rng: _sums(sampler, event, margin, points, rng), sampler.rng.spawn(REPLICATES), "Failure indices"
        )
    runs, failures, least, most = sums[:, :4].sum(axis=0)
    if not runs.any():
        raise ValueError("The model gave no value: its outputs are all NaN or infinite. Check it on one point.")
    probability = bracketed_probability(sampler, failures, least, most, runs)
    without_noise, by_noise = sums[:, -2:].sum(axis=0)
    rarer = np.minimum(without_noise, runs - without_noise)
    # Events that chance left unseen, that the surrogate may misplace or that noise decides, over the rarer outcome.
    slack = (3 + (most - least) / 2 + by_noise) / np.maximum(rarer, 1) * sampler.acting
    first, total = (ratio(part, sums[:, 4:5], sampler.confidence) for part in np.split(sums[:, 5:-2], 2, axis=1))

    sampler.warnings += scarcity_warnings(failures, runs, sampler.model.outputs, "raise n, in Python")
    dependent = np.array(list(sampler.groups))[sampler.masks @ sampler.crossing().any(axis=0)].tolist()
    if dependent:
        text = (
            f"{listed(dependent)} are correlated, so first counts what an input tells of its partners, and total only "
            "what it adds to them. Put them in one group, or use Shapley effects of the 0/1 output."
        )
        sampler.warnings.append(Diagnostic(text, "correlated-inputs", inputs=dependent))
    remarks = sampler.remarks()
    sampler.moving = rarer > 0
    wide = (Estimate.around(share.value, share.width / 2 + slack) for share in (first, total))
    first, total = (sampler.shaped(Estimate(*np.clip([s.value, s.low, s.high], 0, 1))) for s in wide)
    return FailureIndices(first=first, total=total, **counted(probability, failures, sampler.is_scalar), **remarks)


def bracketed_probability(sampler: ModelSampler, failures: Array, least: Array, most: Array, runs: Array) -> Estimate:
    """From the counts at the limit itself, and with the limit moved each way by the surrogate's margin."""
    low, high = (clopper_pearson(count, runs, sampler.confidence) for count in (least, most))
    return Estimate(failures / np.maximum(runs, 1), low.low, high.high)


def counted(probability: Estimate, failures: Array, is_scalar: bool) -> dict[str, Any]:
    if is_scalar:
        return {"probability": probability[0], "failures": int(failures[0])}
    return {"probability": probability, "failures": failures.astype(int)}


def counts(y: Array, event: Event, margin: Array | float) -> Array:
    """The runs with a value, the failures, and the fewest and most that the margin allows; shape (4, m)."""
    events = (event, event.grown(-margin), event.grown(margin))
    return np.array([np.isfinite(y).sum(axis=0), *(np.nansum(fails(y), axis=0) for fails in events)])


def _sums(sampler: ModelSampler, event: Event, margin: LimitMargin, points: int, rng: np.random.Generator) -> Array:
    """Rows: the four counts, the indicator's variance, its first-order parts and its total parts.

    The indicator is that of the mean output. The last two rows count its failures, and the outcomes that noise changes.
    """
    g = len(sampler.groups)
    dependent = sampler.crossing().any()
    sequence = SobolPoints(2 * len(sampler.inputs), rng)
    sums = np.zeros((7 + 2 * g, len(sampler.moving)))
    for part in blocks(points, sampler.block_size(4)):
        z, fresh = map(sampler.dependence.scores, np.hsplit(sequence.next(part.stop - part.start), 2))
        y = sampler.evaluate(z)
        own = event(y)
        other = event(sampler.evaluate(fresh))
        noisy, error = margin(z, y, rng)
        sums[:4] += counts(noisy, event, error)
        sums[-2:] += np.nansum([own, np.abs(event(noisy) - own)], axis=1)
        sums[4] += np.nansum(np.square(own - other), axis=0) / 2
        centre = sums[-2] / np.maximum(sums[0], 1)
        for k, known in enumerate(sampler.masks):
            mixed = event(sampler.evaluate(sampler.dependence.given(z, fresh, known, rng)))
            sums[5 + k] += np.nansum((own - centre) * (mixed - other), axis=0)
            if dependent:
                mixed = event(sampler.evaluate(sampler.dependence.given(fresh, z, ~known, rng)))
            sums[5 + g + k] += np.nansum(np.square(mixed - other), axis=0) / 2
    return sums
