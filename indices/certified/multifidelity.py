"""Sobol indices of a costly model, with most of the sampling done on a cheap one.

Each model's pick-freeze estimates keep every base point's share in their error, so that the two can be combined.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from indices.certified.results import MultifidelityIndices
from indices.certified.two_models import Allocation, Split, TwoModels
from indices.display.estimate import Estimate
from indices.sampling.checks import heavy_tail_warnings, kurtosis_of, split_dependence
from indices.sampling.intervals import normal_factor, student
from indices.sampling.observed import centre_and_scale
from indices.sampling.surrogate_remarks import with_surrogate_error
from indices.variance.scheme import Scheme
from surrogates.compute.arguments import Array, Seed, as_generator, check_count, check_positive, check_width
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, inputs_of, own_inputs
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import InputsLike

_FEWEST_POINTS = 10  # a judgement
_FEWEST_TRUSTED = 50  # base points of the fine model, for the normal limit behind the intervals
_PILOT_SHARE = 0.2  # of the budget: the best split seldom gives the fine model less
_PILOT_FOR_WIDTH = 100  # a judgement
_MOST_VALUES = 10**7  # all outputs are kept: 80 MB
_WIDE = 0.2  # a judgement: a wider interval earns a warning


def multifidelity_sobol(
    fine: ModelLike,
    coarse: ModelLike,
    inputs: InputsLike | None = None,
    *,
    cost_ratio: float,
    budget: float | None = None,
    width: float | None = None,
    hierarchical: bool = False,
    pilot: int | None = None,
    groups: Groups | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> MultifidelityIndices:
    """Estimate the indices of `coarse` on many points, and correct them by `fine` less `coarse` on a few of those.

    The indices are the fine model's, however wrong the coarse one is. A pilot decides the split that makes the widest
    interval narrowest, and its runs are kept. If the coarse model does not pay, the fine one is used alone.

    Parameters
    ----------
    fine, coarse : callable, surrogate or scikit-learn regressor
        Each maps x of shape (n, d) to y of shape (n,) or (n, m), with NaN for a failed run. If `fine` is the result of
        `analyze`, or its surrogate, the intervals include that surrogate's error.
    inputs : Inputs, optional
        By default those of either model.
    cost_ratio : float
        The cost of a coarse run over that of a fine run.
    budget : float, optional
        The whole cost, in fine runs. It is never exceeded.
    width : float, optional
        In place of `budget`: the width that no interval should exceed.
    hierarchical : bool
        Whether a fine run yields the coarse output at no cost. `fine` may then return the pair (fine, coarse).
    pilot : int, optional
        Its number of base points, each of d + 2 runs. By default a fifth of the budget, or 100 for a width.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    MultifidelityIndices
        With `first` and `total`, and what they cost.

    Examples
    --------
    >>> import sobolith as sb
    >>> fine = sb.models.ishigami()
    >>> result = sb.multifidelity_sobol(fine, sb.models.ishigami(a=6), cost_ratio=0.05, budget=2000, rng=0)
    >>> result.uses_coarse, result.saving > 0.7
    (True, True)
    """
    inputs = inputs_of(coarse if own_inputs(fine) is None else fine, inputs)
    if (budget is None) == (width is None):
        raise ValueError("Give either budget, in fine runs, or width, the widest interval that you accept.")
    ratio = check_positive("cost_ratio", cost_ratio)
    members = resolve_groups(inputs, groups)
    seed = int(as_generator(rng).integers(2**62))
    scheme = Scheme(members, len(inputs), seed, confidence, "random", "janon")
    sampled, warnings = split_dependence(inputs, members)
    models = TwoModels(fine, coarse, sampled, scheme, bool(hierarchical))
    shared_cost = 1 + ratio if ratio < 1 and not hierarchical else 1.0
    points = None if budget is None else check_positive("budget", budget) / models.runs
    width = None if width is None else check_width(width)
    pilot = _pilot_size(pilot, points, shared_cost, models.runs)
    models.extend(Split(pilot, 0), with_coarse=ratio < 1)
    allocation = _allocation(models, shared_cost, ratio)
    if width is None:
        split = allocation.for_budget(points or 0.0)
    else:
        split = allocation.for_variance((width / 2 / normal_factor(confidence)) ** 2)
    while True:
        if sum(split) > allocation.most_points:
            raise ValueError(f"A width of {width:g} needs about {sum(split):,} base points, too many. Raise it.")
        models.extend(split, with_coarse=split.extra > 0)
        found = corrected(models.fine, models.coarse, models.extra) if split.extra else influence(models.fine)
        widest = np.nan_to_num(found.interval(confidence).width[:, models.observed().moving]).max()
        if width is None or widest <= width or sum(split) >= allocation.most_points - 1:
            break
        growth = min(1.05 * (widest / width) ** 2, 2, (allocation.most_points - 1) / sum(split))
        split = Split(math.ceil(split.shared * growth), int(split.extra * growth))
    result = _result(models, found, scheme, ratio, warnings)
    if widest > (width or _WIDE):
        remedy = (
            "Raise the budget, or fit a surrogate with analyze." if width is None else "No more runs fit in memory."
        )
        text = f"Intervals are up to {widest:.2g} wide. {remedy}"
        result.warnings.append(Diagnostic(text, "wide-intervals"))
    # The coarse model's error cancels, whatever it is. That of a fine surrogate does not.
    return with_surrogate_error(result, models.fine_model, sampled, scheme.holds)


def _pilot_size(pilot: int | None, points: float | None, shared_cost: float, runs: int) -> int:
    least = _FEWEST_POINTS if pilot is None else check_count("pilot", pilot, _FEWEST_POINTS)
    if points is not None and points < least * shared_cost:
        raise ValueError(
            f"A pilot of {least} base points needs a budget of {math.ceil(least * shared_cost * runs):,} fine runs. "
            "Raise the budget; with very few runs, use analyze."
        )
    if pilot is not None or points is None:
        return _PILOT_FOR_WIDTH if pilot is None else least
    trusted = min(_FEWEST_TRUSTED, points / 2)
    return int(np.clip(max(_PILOT_SHARE * points, trusted) / shared_cost, least, 1000))


def _allocation(models: TwoModels, shared_cost: float, ratio: float) -> Allocation:
    moving = models.observed().moving
    n, runs, outputs = models.fine.shape
    fine = influence(models.fine[..., moving])
    if not np.isfinite(fine.value).any():
        raise ValueError("Too many fine runs failed: no index can be estimated from the pilot. Mend the failed runs.")
    gap: Array = np.full(fine.value.shape, np.nan)
    if len(models.coarse):
        coarse = influence(models.coarse[..., moving])
        gap = np.where(np.isfinite(coarse.value), np.square(fine.errors - coarse.errors).sum(axis=0), np.nan)
    known = np.isfinite(fine.value)
    return Allocation(
        n * fine.variance[known], n * gap[known], shared_cost, ratio, n, max(n, _MOST_VALUES // (runs * outputs))
    )


def _result(
    models: TwoModels, found: _Influence, scheme: Scheme, ratio: float, warnings: list[Diagnostic]
) -> MultifidelityIndices:
    observed = models.observed()
    estimate = observed.where_moving(found.interval(scheme.confidence))
    fine_runs = len(models.points)
    uses_coarse = len(models.extra) > 0
    cost = fine_runs + ratio * models.coarse_runs
    alone = np.nan_to_num(influence(models.fine).variance[:, observed.moving]).max()
    reached = np.nan_to_num(found.variance[:, observed.moving]).max()
    saving = float(1 - cost / fine_runs * (reached / alone if alone > 0 else 1))
    independent = observed.standard.reshape(models.fine.shape)[:, :2].reshape(2 * len(models.fine), -1)
    warnings = (
        warnings + observed.warnings + heavy_tail_warnings(kurtosis_of(independent), len(independent), observed.names)
    )
    text = f"{fine_runs:,} fine and {models.coarse_runs:,} coarse runs, which cost as much as {cost:,.0f} fine ones."
    notes = [Diagnostic(text, "evaluations")]
    if uses_coarse:
        warnings += models.coarse_failures(observed.moving)
        text = f"The fine model alone would need about {cost / (1 - saving):,.0f}: a saving of {saving:z.1%}."
        notes.append(Diagnostic(text, "coarse-saving"))
    else:
        text = (
            "The coarse model does not pay, so the fine one was used alone. It would have to be cheaper, or to follow "
            "the fine one more closely."
        )
        warnings.append(Diagnostic(text, "coarse-unused"))
    if len(models.fine) < _FEWEST_TRUSTED:
        text = f"With under {_FEWEST_TRUSTED} base points of the fine model, intervals may be too narrow."
        warnings.append(Diagnostic(text, "small-sample"))
    return MultifidelityIndices(
        **scheme.fields(estimate),
        outputs=observed.names,
        fine_runs=fine_runs,
        coarse_runs=models.coarse_runs,
        cost=cost,
        saving=saving,
        uses_coarse=uses_coarse,
        warnings=warnings,
        notes=notes,
    )


class _Influence(NamedTuple):
    """First-order then total indices (2g, m), and `errors` (n, 2g, m), whose squares sum to their variance."""

    value: Array
    errors: Array

    @property
    def variance(self) -> Array:
        return np.square(self.errors).sum(axis=0)

    def interval(self, confidence: float) -> Estimate:
        """Student's, with Satterthwaite's degrees of freedom: few when a few base points hold most of the variance."""
        n = len(self.errors)
        variance = self.variance
        with np.errstate(divide="ignore", invalid="ignore"):
            freedom = 2 / (np.square(np.square(self.errors) / variance).sum(axis=0) - 1 / n)
        freedom = np.where(freedom > 0, np.minimum(freedom, n - 1), n - 1)
        return Estimate.around(self.value, student(confidence, freedom) * np.sqrt(variance))


def influence(y: Array) -> _Influence:
    """The estimator of Monod and Janon, and its jackknife, from runs A, B, C_1, … in `y` of shape (n, g + 2, m).

    A pair with a failed run is left out. An index that is undefined is NaN.
    """
    centre, scale = centre_and_scale(y.reshape(-1, y.shape[2]))
    y = (y - centre) / scale
    groups = y.shape[1] - 2
    value = np.empty((2 * groups, y.shape[2]))
    errors = np.empty((len(y), 2 * groups, y.shape[2]))
    for k in range(2 * groups):
        is_total = k >= groups
        closed, shares = _jackknife(y[:, 0 if is_total else 1], y[:, 2 + k % groups])
        value[k] = 1 - closed if is_total else closed
        errors[:, k] = -shares if is_total else shares
    return _Influence(value, errors)


def _jackknife(y: Array, other: Array) -> tuple[Array, Array]:
    usable = np.isfinite(y) & np.isfinite(other)
    u = np.where(usable, y + other, 0)
    v = np.where(usable, y - other, 0)
    terms = np.array([usable, u, u * u, v * v])
    sums = terms.sum(axis=1, keepdims=True)

    def estimate(count: Array, u: Array, uu: Array, vv: Array) -> Array:
        return 1 - 2 * vv / (uu - u * u / count + vv)

    with np.errstate(divide="ignore", invalid="ignore"):
        value = estimate(*sums)
        count = sums[0]
        left_out = estimate(*(sums - terms))
        # Without its one distinct run a sample is constant, and that run's share is all the range.
        left_out = np.where(np.isfinite(left_out), left_out, value - 2)
        mean = np.where(usable, left_out, 0).sum(axis=0) / count
        return value[0], np.where(usable, (mean - left_out) * np.sqrt((count - 1) / count), 0)


def corrected(fine: Array, coarse: Array, extra: Array) -> _Influence:
    """The coarse estimate on all base points, plus fine less coarse on those that the two share.

    `fine` and `coarse` are runs at the shared points, and `extra` the coarse runs at the others.
    """
    failed = ~(np.isfinite(fine) & np.isfinite(coarse))
    exact, rough = (influence(np.where(failed, np.nan, y)) for y in (fine, coarse))
    value, errors = influence(np.concatenate([coarse, extra]))
    errors[: len(fine)] += exact.errors - rough.errors
    return _Influence(value + exact.value - rough.value, errors)
