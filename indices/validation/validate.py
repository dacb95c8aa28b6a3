"""Q² and index intervals from fresh runs, with no tuned constant, and whether they contradict the analysis."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from indices.analysis.result import Analysis
from indices.analysis.surrogate_indices import surrogate_shares
from indices.dependent.effects import ShapleyEffects
from indices.dependent.shapley import shapley
from indices.display.estimate import Estimate
from indices.results.result import Result
from indices.results.sobol_indices import SobolIndices
from indices.validation import bounds
from indices.validation.bounds import Projections, Residuals
from indices.validation.fresh_runs import fresh_runs
from indices.validation.result import ValidatedIndices
from indices.variance.integration import REPLICATES
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, kind_of, listed
from surrogates.compute.threads import serial_blas
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import Model
from surrogates.fitted.surrogate import side_by_side
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.runs.failures import filled_outputs
from surrogates.runs.markers import FailedValues

_REFERENCE_POINTS = 2**14  # they give the surrogate's variance to a fraction of a percent
_RESOLUTION = 2e-5  # added to every interval, since the reference and the integration resolve nothing finer
# These decide only what is said. No interval depends on them.
_VISIBLE = 1e-3  # indices are printed to three decimals
_MATERIAL_Q2 = 0.01  # a smaller loss matters only if it also moves an index
_FEWEST_CARRIERS = 5  # of normal errors, a third of the runs carry the mean square
_ENOUGH_RUNS = 50  # a judgement
_MOST_NAMED = 24  # more outputs would flood a message
_REMEDY = (
    "Trust these intervals, not those of the analysis. Check that both sets of runs come from the same simulator and "
    "units, then analyse them together."
)


def validate(
    result: Analysis,
    x_fresh: PointsLike,
    y_fresh: OutputsLike,
    *,
    failed: FailedValues = None,
    confidence: float | None = None,
    rng: Seed = 0,
) -> ValidatedIndices:
    """Test an analysis on runs that its fit never saw, and bound the indices from those runs alone.

    The intervals rest on no tuned constant and on no property of the fit, so they hold for a poor surrogate too. They
    all hold together, provided that the runs are a random sample and that the surrogate's errors have no extreme tail.

    Parameters
    ----------
    result : Analysis
        From `analyze` or `load`.
    x_fresh : array_like or DataFrame, shape (n, d)
        About 100 new points from the analysis's distributions. Any that were in the fit are left out.
    y_fresh : array_like or DataFrame, shape (n,) or (n, m)
        The simulator's outputs there, with NaN for a failed run. A DataFrame's columns are matched by name.
    failed : float or sequence of float, optional
        Values of `y_fresh` that mark a failed run, such as -1.
    confidence : float, optional
        The chance that every interval holds. By default that of the analysis.
    rng : int or Generator
        Scrambles the integration of the surrogate.

    Returns
    -------
    ValidatedIndices
        With `q2`, `first` and `total`, and `contradicted` if the runs rule out something that the analysis said.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> result = sb.analyze(x, x @ [1, 2], inputs, rng=0)
    >>> fresh = inputs.sample(100, method="random", rng=1)
    >>> sb.validate(result, fresh, fresh @ [1, 2]).contradicted, sb.validate(result, fresh, fresh @ [2, 1]).contradicted
    (False, True)
    """
    if not isinstance(result, Analysis):
        raise TypeError(f"validate takes the result of analyze, not {kind_of(result)}.")
    confidence = check_confidence(result.confidence if confidence is None else confidence)
    generator = as_generator(rng)
    inputs = result.joint_inputs
    with serial_blas():
        reference = inputs.from_unit(SobolPoints(len(inputs), generator).next(_REFERENCE_POINTS))
        runs = fresh_runs(result, x_fresh, y_fresh, failed, reference, generator)
        test = _Test(result, runs.x, runs.y, reference, 1 - confidence, generator)
        found = test.sobol_indices() if result.shapley is None else {"effects": test.shapley_effects()}

    absent = filled_outputs(runs.warnings + runs.notes)
    present = np.array([name not in absent for name in result.outputs])
    claimed_q2 = np.atleast_1d(result.q2)
    shown = np.append(np.isfinite(claimed_q2) & present, (present | np.isnan(claimed_q2)).all())
    q2 = bounds.q_squared(test.moments)
    q2 = Estimate(q2.value, q2.low - _RESOLUTION, np.minimum(q2.high + _RESOLUTION, 1))._where(shown)
    found = {kind: estimate._where(shown) for kind, estimate in found.items()}

    allowed = result.surrogate.error_.under(inputs).whole
    contradictions = [
        *_index_contradictions(result.shapley or result, {kind: part[:, :-1] for kind, part in found.items()}),
        *_fit_contradictions(result.outputs, claimed_q2, allowed, q2[:-1]),
        *_constant_contradictions(np.array(result.outputs)[runs.defined & np.isnan(claimed_q2)].tolist()),
    ]
    warnings = [*contradictions, *runs.warnings, *_error_warnings(result.outputs, test.residuals.squares)]
    return ValidatedIndices(
        **_index_fields(result, found, confidence),
        q2=q2[0] if result.y.ndim == 1 else q2[:-1],
        overall_q2=q2[-1],
        runs=len(runs),
        contradicted=bool(contradictions),
        warnings=warnings + _assumption_warnings(result),
        notes=[*runs.notes, _scope_note(len(runs), confidence)],
    )


class _Test:
    """Bounds of shape (g, m + 1), for each output and then for all together.

    By Bonferroni's inequality, a third of the `risk` goes to the error's moments, a third to the indices' own
    statistics, and a third to integrating the surrogate.
    """

    def __init__(
        self, result: Analysis, x: Array, y: Array, reference: Array, risk: float, rng: np.random.Generator
    ) -> None:
        self._result = result
        self._x = x
        self._rng = rng
        self._functions, mix = result.surrogate.components()
        self._mix = np.eye(len(self._functions)) if mix is None else mix
        sample = side_by_side(self._functions, reference)
        centre = sample.mean(axis=0)
        root = np.linalg.qr(sample - centre, mode="r") / np.sqrt(len(sample))
        std = np.hypot.reduce(np.abs(root @ self._mix), axis=0)
        # A surrogate that is flat explains nothing, and has no indices to start from.
        self._flat = np.append(std == 0, not std.any())
        errors = y - result.surrogate.predict_encoded(x).reshape(y.shape)
        self._unit = np.where(std > 0, std, np.maximum(1e-9 * np.abs(errors).max(axis=0), 1e-300))
        predictions = (side_by_side(self._functions, x) - centre) @ (self._mix / self._unit)
        self.residuals = Residuals(errors / self._unit, predictions, result.variance_parts)
        columns = y.shape[1] + (y.shape[1] > 1)
        self.moments = self.residuals.moments(risk / 3 / (3 * columns))
        self._angle = np.where(self._flat, np.pi / 2, bounds.largest_angle(self.moments))
        self._risk_each = risk / 3 / (2 * len(result.names) * columns)

    def sobol_indices(self) -> dict[str, Estimate]:
        inputs = self._result.joint_inputs
        masks = self._result.question.masks
        sampler = None if inputs._dependence.is_independent else inputs.from_unit
        shares = surrogate_shares(self._result.surrogate, inputs, masks, sampler, len(self._x), self._rng)
        half = stats.t.isf(self._risk_each / 2, REPLICATES - 1) * shares.error + _RESOLUTION
        own = Estimate.around(self.residuals.with_aggregate(shares.value), self.residuals.with_aggregate(half))

        projections = Projections(partial(side_by_side, self._functions), inputs, self._x, self._rng)
        found = {}
        for position, (kind, project) in enumerate((("first", projections.first), ("total", projections.total))):
            alignments = [
                self.residuals.alignment(project(mask) @ (self._mix / self._unit), share, self._risk_each)
                for mask, share in zip(masks, own.value[position], strict=True)
            ]
            alignment = Estimate(*np.stack([part._parts for part in alignments], axis=1))
            by_index = bounds.by_floodgate(own[position], alignment, self.moments)
            found[kind] = self._settled(bounds.intersection(by_index, bounds.by_angle(own[position], self._angle)))
        return found

    def shapley_effects(self) -> Estimate:
        """An effect is a mean of projections, so the angle bounds it under any dependence."""
        result = self._result
        inputs = result.joint_inputs
        bare = Model(result.surrogate.predict_encoded, inputs, thread_safe=True)
        groups = result.question.groups(inputs.names)
        own = shapley(bare, groups=groups, confidence=1 - self._risk_each, rng=self._rng).effects
        parts = np.nan_to_num(own._parts).reshape(3, len(groups), -1)
        return self._settled(bounds.by_angle(Estimate(*self.residuals.with_aggregate(parts)), self._angle))

    def _settled(self, estimate: Estimate) -> Estimate:
        """A constant has no share, whatever the error."""
        varying = self._result.inputs._varying
        acting = (self._result.question.masks @ varying)[:, None]
        value = np.clip(estimate.value, estimate.low, estimate.high)
        return Estimate(value * acting, estimate.low * acting, estimate.high * acting)


def _index_fields(result: Analysis, found: dict[str, Estimate], confidence: float) -> dict[str, Any]:
    scalar = result.y.ndim == 1
    common: dict[str, Any] = {"names": result.names, "outputs": result.outputs, "confidence": confidence}
    of_all: dict[str, Any] = common | {"outputs": ("all outputs",)}
    each: dict[str, Any] = {kind: part[:, 0] if scalar else part[:, :-1] for kind, part in found.items()}
    overall: dict[str, Any] = {kind: part[:, -1] for kind, part in found.items()}
    if result.shapley is None:
        return common | each | {"aggregate": None if scalar else SobolIndices(**of_all, **overall)}
    aggregate = None if scalar else ShapleyEffects(**of_all, **overall, method=result.shapley.method)
    effects = replace(result.shapley, **each, aggregate=aggregate, confidence=confidence, warnings=[], notes=[])
    unknown = {kind: Estimate(own.value, 0 * own.value, 1 + 0 * own.value) for kind, own in result.estimates().items()}
    return common | unknown | {"shapley": effects}


def _assumption_warnings(result: Analysis) -> list[Diagnostic]:
    if result.dependence.declared:
        return []
    text = (
        "The analysis inferred the inputs' distributions from its runs. These intervals hold for those distributions, "
        "and leave out their error. Declare what you know of the inputs."
    )
    return [Diagnostic(text, "inferred-distributions")]


def _scope_note(runs: int, confidence: float) -> Diagnostic:
    text = (
        f"From {runs:,} fresh runs, all these intervals hold together with {100 * confidence:g}% confidence. That "
        "assumes a random sample, and errors without extreme tails: a region that no run met could hide any error."
    )
    return Diagnostic(text, "validation-scope")


def _index_contradictions(claimed: Result, found: dict[str, Estimate]) -> list[Diagnostic]:
    """Intervals of the analysis that lie wholly outside those `found`, whose shapes are (g, m)."""
    cases = []
    inputs = np.zeros(len(claimed.names), dtype=bool)
    outputs = np.zeros(len(claimed.outputs), dtype=bool)
    for kind, fresh in found.items():
        own = claimed.estimates()[kind]
        own = own[:, None] if own.value.ndim == 1 else own
        gaps = np.nan_to_num(np.maximum(fresh.low - own.high, own.low - fresh.high))
        apart = gaps > _VISIBLE
        inputs |= apart.any(axis=1)
        outputs |= apart.any(axis=0)
        k, j = np.unravel_index(gaps.argmax(), gaps.shape)
        label = "the Shapley effect" if kind == "effects" else f"the {kind} index"
        text = f"{label} of {claimed.names[k]} for {claimed.outputs[j]} is {fresh[k, j]}, not {own[k, j]}"
        cases.append((gaps[k, j], text, int(apart.sum())))
    if not inputs.any():
        return []
    others = sum(count for _, _, count in cases) - 1
    more = f", and {others:,} more of its intervals are ruled out" if others else ""
    text = f"The fresh runs contradict the analysis: {max(cases)[1]}{more}. {_REMEDY}"
    return [Diagnostic(text, "contradicted", np.array(claimed.names)[inputs], np.array(claimed.outputs)[outputs])]


def _fit_contradictions(outputs: tuple[str, ...], claimed: Array, allowed: Array, q2: Estimate) -> list[Diagnostic]:
    """`claimed` is the analysis's Q², and `allowed` the unexplained share that its intervals allow for."""
    excess = np.nan_to_num(1 - q2.high - np.maximum(allowed, 1 - claimed))
    if excess.max() <= _MATERIAL_Q2:
        return []
    j = int(excess.argmax())
    names = np.array(outputs)[excess > _MATERIAL_Q2].tolist()
    more = f" So it is for {len(names) - 1:,} more outputs." if len(names) > 1 else ""
    text = (
        f"The fresh runs contradict the analysis: its surrogate is worse than it said. On them Q² of {outputs[j]} is "
        f"{q2[j]}, not {claimed[j]:.3f}.{more} {_REMEDY}"
    )
    return [Diagnostic(text, "contradicted", outputs=names)]


def _constant_contradictions(outputs: list[str]) -> list[Diagnostic]:
    if not outputs:
        return []
    text = f"The fresh runs contradict the analysis: {listed(outputs, 6)} varies in them, but did not before. {_REMEDY}"
    return [Diagnostic(text, "contradicted", outputs=outputs)]


def _error_warnings(outputs: tuple[str, ...], squares: Array) -> list[Diagnostic]:
    """`squares` are the squared errors over the surrogate's variance, with a last column for all outputs."""
    n = len(squares)
    warnings = []
    if n < _ENOUGH_RUNS:
        text = f"{n} fresh runs can easily miss a region where the surrogate is wrong. Use about 100."
        warnings.append(Diagnostic(text, "few-fresh-runs"))
    carriers = np.square(squares.sum(axis=0)) / np.maximum(np.square(squares).sum(axis=0), 1e-300)
    dominated = (carriers < min(_FEWEST_CARRIERS, n / 10)) & (squares.mean(axis=0) > _VISIBLE**2)
    names = np.array(outputs)[dominated[:-1]].tolist() if len(outputs) <= _MOST_NAMED else []
    if names or dominated[-1]:
        column = squares[:, outputs.index(names[0]) if names else -1]
        text = (
            f"A few runs dominate the error of {listed(names, 6) or 'the outputs'}: one alone holds "
            f"{column.max() / column.sum():.0%} of it. Larger errors may lie where no run fell, and then these "
            "intervals are too narrow. Check that run, and add more."
        )
        warnings.append(Diagnostic(text, "few-runs-dominate", outputs=names))
    return warnings
