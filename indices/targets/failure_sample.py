"""The probability of failure and the first-order indices of its indicator, from a given sample."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from indices.display.estimate import Estimate
from indices.sampling.given_runs import FEWEST_RUNS, correlated_inputs, given_runs, sample_remarks
from indices.sampling.intervals import as_share, clopper_pearson, normal_factor
from indices.targets.conditioning import halved_partitions, refuse_groups
from indices.targets.event import Event, scarcity_warnings
from indices.targets.failure import FailureIndices, counted
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike
from surrogates.runs.markers import FailedValues
from surrogates.runs.runs import Runs

_DRAWS = 400  # ten fall beyond each end of a 95% interval


def failure_indices_from_runs(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None = None,
    *,
    above: ArrayLike | None = None,
    below: ArrayLike | None = None,
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> FailureIndices:
    """How often runs fail, and the first-order Sobol indices of that event, from a sample alone.

    Parameters
    ----------
    x : array_like or DataFrame, shape (n, d)
        A random sample of the inputs.
    y : array_like, shape (n,) or (n, m)
        To study which runs crashed, pass ``np.isnan(y)``.
    inputs : Inputs, optional
        Only names the columns and tells which are categories.
    above, below : float or array_like of shape (m,), optional
        A run fails when its output is over `above` or under `below`. With neither, the output must be 0 or 1.
    groups : None
        Refused: use `failure_indices` on a surrogate, which also gives total indices.
    failed : float or sequence of float, optional
        Values of `y` that mark a failed run, such as -1.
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
    >>> import numpy as np
    >>> x = np.random.default_rng(0).random((1000, 2))
    >>> (sb.failure_indices_from_runs(x, x[:, 0] > 0.8, rng=0).first.value > 0.5).tolist()
    [True, False]
    """
    refuse_groups(groups, "failure_indices")
    confidence = check_confidence(confidence)
    runs, observed = given_runs(x, y, inputs, failed, fewest=FEWEST_RUNS, must_vary=False)
    generator = as_generator(rng)
    event = Event.check(above, below, runs.y)
    n, d = runs.x.shape
    beyond = event(runs.y)
    total = np.full(len(observed.names), n)
    failures = beyond.sum(axis=0)
    observed.moving = (failures > 0) & (failures < n)
    first = np.zeros((3, d, len(failures)))
    for j in np.flatnonzero(np.ptp(runs.x, axis=0) > 0):
        fine, coarse = halved_partitions(runs.x[:, j], 2 * max(2, round(np.sqrt(n) / 2)), 2, runs.categorical[j])
        for k in np.flatnonzero(observed.moving):
            first[:, j, k] = _first_order(beyond[:, k], fine, coarse, confidence, generator)
    observed.notes.append(event.note)
    observed.warnings += scarcity_warnings(failures, total, observed.names, "add runs")
    observed.warnings += _dependence_warnings(runs)
    probability = counted(clopper_pearson(failures, total, confidence), failures, observed.is_scalar)
    return FailureIndices(
        first=observed.where_moving(as_share(Estimate(*first))),
        **probability,
        names=runs.inputs.names,
        confidence=confidence,
        **sample_remarks(runs, observed),
    )


def _explained(sizes: Array, failures: Array) -> Array:
    """1 less the pooled variance within classes over the whole variance, both unbiased; classes on the last axis."""
    n = sizes.sum()
    count = failures.sum(axis=-1)
    within = (failures * (1 - failures / sizes)).sum(axis=-1) / max(n - len(sizes), 1)
    return 1 - within / np.maximum(count * (1 - count / n) / (n - 1), 1e-300)


def _first_order(
    failed: Array, fine: Array, coarse: Array, confidence: float, rng: np.random.Generator
) -> tuple[float, float, float]:
    sizes = np.bincount(fine)
    failures = np.bincount(fine, failed)
    rate = failed.mean()
    if len(sizes) > len(failed) / 2:  # labels that hardly repeat, such as run numbers, show nothing
        return 0, 0, 1
    value = float(_explained(sizes, failures))
    hidden = max(value - float(_explained(np.bincount(coarse), np.bincount(coarse, failed))), 0)
    # A bootstrap from the classes' own rates, in which a class with no failure may yet have one.
    draws = rng.binomial(sizes, (failures + rate / 2) / (sizes + 0.5), size=(_DRAWS, len(sizes)))
    spread = _explained(sizes, draws[(draws.sum(axis=1) > 0) & (draws.sum(axis=1) < len(failed))]).std()
    margin = normal_factor(confidence) * spread
    return value, value - margin, value + margin + 2 * hidden + 1 / min(failures.sum(), len(failed) - failures.sum())


def _dependence_warnings(runs: Runs[Array]) -> list[Diagnostic]:
    names = correlated_inputs(runs)
    if not names:
        return []
    text = (
        f"{listed(names)} depend on each other in these runs, so each index also counts what an input tells of "
        "its partners. Shapley effects of the 0/1 output share that out."
    )
    return [Diagnostic(text, "correlated-inputs", inputs=names)]
