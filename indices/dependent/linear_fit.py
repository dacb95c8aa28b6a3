"""Shapley effects from a table, through a linear model that is checked first."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from indices.dependent.effects import ShapleyEffects
from indices.dependent.linear_costs import linear_shares
from indices.display.estimate import Estimate
from indices.sampling.given_runs import FEWEST_RUNS, borrowed_share_notes, given_runs, sample_remarks
from indices.sampling.intervals import student
from indices.sampling.observed import standardised
from indices.sampling.surrogate_error import held_out_error, widened
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, listed
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import InputsLike
from surrogates.runs.markers import FailedValues

_RESAMPLES = 100  # they give a standard error to 7%
_LINEAR_Q2 = 0.9  # below this, what the line misses rules the intervals


def linear_shapley_from_runs(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None = None,
    *,
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> ShapleyEffects:
    """Fit a linear model and a covariance to a sample, check them, and give their Shapley effects.

    The intervals include the error of both, by the bootstrap, and the variance that the linear model misses.

    Parameters
    ----------
    x : array_like or DataFrame, shape (n, d)
        A random sample of the inputs.
    y : array_like, shape (n,) or (n, m)
        The outputs, with NaN for a failed run.
    inputs : Inputs, optional
        Only names the columns; the covariance is that of `x`.
    groups : mapping or sequence, optional
        Inputs that count as one, as ``{"name": ["a", "b"]}``.
    failed : float or sequence of float, optional
        Values of `y` that mark a failed run, such as -1.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    ShapleyEffects
        With `effects`, which sum to 1.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> x = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 500)
    >>> sb.linear_shapley_from_runs(x, x[:, 0], rng=0).effects.value.round(1)
    array([0.6, 0.4])
    """
    confidence = check_confidence(confidence)
    runs, observed = given_runs(x, y, inputs, failed, fewest=FEWEST_RUNS)
    named = resolve_groups(runs.inputs, groups)
    generator = as_generator(rng)
    observed.notes += borrowed_share_notes(runs)
    n, d = runs.x.shape
    names = np.array(runs.inputs.names)
    members = list(named.values())
    if runs.categorical.any():
        categories = listed(names[runs.categorical].tolist())
        raise ValueError(f"A linear model has no slope for the categories of {categories}. Use shapley_from_runs.")
    if n < 2 * d + 2:
        raise ValueError(f"Checking a linear model of {d} inputs needs {2 * d + 2} runs, not {n}. Use analyze.")
    points = standardised(runs.x)[0]
    values, std = standardised(runs.y * observed.moving)

    def effects(rows: Any, **effort: Any) -> Any:
        sample = standardised(points[rows])[0]
        slopes = np.linalg.lstsq(sample, values[rows], rcond=1e-7)[0]
        return linear_shares(slopes, sample.T @ sample / n, members, confidence, generator, **effort)

    with serial_blas():
        held_out = _leave_one_out(points, values)
        shares = effects(slice(None))
        others = [effects(generator.integers(n, size=n), largest_block=14, work=2e7).value for _ in range(_RESAMPLES)]
    half = student(confidence, min(n, _RESAMPLES) - 1) * np.std(others, axis=0, ddof=1)
    # Chance correlations even out the effects. The resamples show by how much, since they do it once more.
    bias = np.mean(others, axis=0) - shares.value
    half = np.hypot(half, shares.half)
    sampled = Estimate(shares.value, shares.value - half - bias.clip(0), shares.value + half + (-bias).clip(0))
    acting = np.array([points[:, group].any() for group in members])
    estimate = widened(sampled, held_out_error(values, held_out), confidence, acting[:, None])

    q2 = float(1 - np.square(values - held_out).mean(axis=0)[observed.moving].max())
    remarks = sample_remarks(runs, observed)
    at_worst = "" if observed.is_scalar else ", at worst"
    scope = (
        f"The linear model has Q² = {q2:.3f} on held-out runs{at_worst}. The intervals include this surrogate's "
        f"error, and that of the covariance of the {n:,} runs."
    )
    notes = [Diagnostic(scope, "interval-scope")]
    for size, orders in shares.sampled:
        text = f"The effects of {size} inputs or groups come from {orders:,} random permutations."
        notes.append(Diagnostic(text, "evaluations"))
    remarks["notes"] = notes + observed.notes
    if q2 < _LINEAR_Q2:
        text = f"The output is not linear in the inputs (Q² = {q2:.2f}). Use analyze or shapley instead."
        observed.warnings.append(Diagnostic(text, "not-linear"))
    not_normal = names[_not_normal(points)].tolist()
    if not_normal:
        text = (
            f"The dependence of {listed(not_normal)} on other inputs is not that of a normal distribution, and these "
            "effects count only its linear part. Use shapley with their joint distribution, or shapley_from_runs."
        )
        observed.warnings.append(Diagnostic(text, "not-normal", inputs=not_normal))
    return ShapleyEffects.assemble(
        estimate, std, observed.is_scalar, method="linear", names=tuple(named), confidence=confidence, **remarks
    )


def _leave_one_out(x: Array, y: Array) -> Array:
    basis, sizes, _ = np.linalg.svd(np.column_stack([np.ones(len(x)), x]), full_matrices=False)
    basis = basis[:, sizes > 1e-7 * sizes[0]]
    leverage = np.square(basis).sum(axis=1, keepdims=True)
    return y - (y - basis @ (basis.T @ y)) / np.maximum(1 - leverage, 1e-12)


def _not_normal(x: Array) -> Array:
    """Columns that are clearly not normal, and are related to another column or to its square."""
    moving = x.any(axis=0)
    n, d = x.shape
    odd = np.zeros(d, dtype=bool)
    if moving.any():
        odd[moving] = stats.normaltest(x[:, moving]).pvalue < 1e-3 / d
    ranks = standardised(stats.rankdata(x, axis=0))[0]
    related = np.maximum(np.abs(ranks.T @ ranks), np.abs(ranks.T @ standardised(np.square(ranks).round(9))[0])) / n
    np.fill_diagonal(related, 0)
    return odd & (np.maximum(related, related.T).max(axis=0) > max(0.1, stats.norm.isf(1e-3 / d**2) / np.sqrt(n)))
