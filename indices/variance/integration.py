"""Partial variances of a surrogate: exact for a chaos or a power sum, and otherwise sampled far below its own error.

A surrogate is a few scalar functions, mixed linearly into any number of outputs. Variances are quadratic in the mix,
so only the small matrices of the functions' partial covariances are integrated, however large the field.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from surrogates.chaos.expansion import Expansion, merge_expansions
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.power_sum import PowerSum
from surrogates.chaos.sparse import sparse_expansion
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, map_threads
from surrogates.designs.unit_cube import SobolPoints
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.description import at_pick_freeze, pick_freeze_points
from surrogates.fitted.surrogate import side_by_side
from surrogates.inputs.distributions import Discrete, Distribution, Parametric
from surrogates.inputs.joint import Inputs
from surrogates.kriging.gradient_enhanced import GradientProcess
from surrogates.kriging.process import Process
from surrogates.selection.blend import Blend
from surrogates.selection.coarse import Corrected

_DEGREE = 8  # a judgement, like the next: a poor control costs time and no accuracy
_POINTS_A_TERM = 12
Function = Callable[[Array], Array]

REPLICATES = 6  # a judgement: few, so that each sequence is long
_FIRST_POINTS = 256  # the sample doubles from here
_BLOCK_VALUES = 2**19  # 4 MB


@dataclass(frozen=True)
class _Controls:
    """One chaos or power sum a function. In the `ranked` inputs they take the uniform behind a value, not the value."""

    expansions: Sequence[Expansion | PowerSum]
    ranked: Array

    def arguments(self, u: Array, x: Array) -> Array:
        return np.where(self.ranked, u, x)


def _share_a_basis(functions: Sequence[Callable[[Array], Array]], inputs: Inputs) -> bool:
    """Whether all are chaoses in the same polynomials, orthonormal for these distributions."""
    axes = {tuple(basis.axis for basis in f.bases) if isinstance(f, Expansion) else () for f in functions}
    return len(axes) == 1 and tuple(axis.distribution for axis in axes.pop()) == inputs.distributions


def _has_tails(distribution: Distribution) -> bool:
    uniform = isinstance(distribution, Parametric) and distribution.family == "uniform"
    return not (uniform or distribution.is_constant or isinstance(distribution, Discrete))


def _fit_controls(inputs: Inputs, u: Array, x: Array, values: Array) -> list[_Controls]:
    """Polynomials in the values suit a smooth function best, but may explode in a tail; those in the ranks cannot."""
    tailed = np.array([_has_tails(distribution) for distribution in inputs.distributions])

    def fitted(ranked: Array) -> _Controls:
        distributions = [
            "uniform(0, 1)" if rank else distribution
            for distribution, rank in zip(inputs.distributions, ranked, strict=True)
        ]
        bases = tuple(map(polynomials, coordinates(Inputs(dict(zip(inputs.names, distributions, strict=True))))))
        points = np.where(ranked, u, x)
        most = len(x) // _POINTS_A_TERM + len(inputs)

        def fit(y: Array) -> Expansion:
            return sparse_expansion(bases, points, y, degree=_DEGREE, most_terms=most, passes=1)

        return _Controls(list(map_threads(fit, list(values.T))), ranked)

    return list(map_threads(fitted, [np.zeros_like(tailed), tailed][: 1 + int(tailed.any())]))


@dataclass(frozen=True)
class Shares:
    """Closed and total indices of each set of inputs, shape (2, sets, outputs), with their standard errors."""

    value: Array
    error: Array
    std: Array  # of each output


def integrate(
    functions: Sequence[Function],
    mix: Array,
    inputs: Inputs,
    masks: Array,
    rng: np.random.Generator,
    *,
    tolerance: float,
    work: float,
    sampler: Function | None = None,
) -> Shares:
    """`mix` is (functions, outputs) and `masks` is (sets, d).

    The sample doubles until the typical output's largest standard error is under `tolerance`, or the next round would
    exceed `work`, a count of operations that take about a nanosecond. A `sampler` maps uniforms to points in which
    inputs depend on each other only within a set.
    """
    functions = [f.members[0] if isinstance(f, Blend) and len(f.predictors) == 1 else f for f in functions]
    d = len(inputs)
    to_points = sampler or inputs.from_unit
    uniforms = SobolPoints(d, rng).next(1024 if len(functions) == 1 else 512)
    pilot = to_points(uniforms)
    values = side_by_side(functions, pilot)
    centre = values.mean(axis=0)
    unit = np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), np.inf)
    mix = mix * np.where(np.isfinite(unit), unit, 0)[:, None]
    size = np.abs(mix).max(axis=0)
    mix = mix / np.where(size > 0, size, 1)
    if sampler is None and (_share_a_basis(functions, inputs) or _is_power_sum(functions)):
        return _shares(_exact_forms(functions, inputs, unit, masks)[None], mix, size)

    controls = [] if sampler else _fit_controls(inputs, uniforms, pilot, values)
    # A blend stays near its baseline in the far tails, which few points reach and where a fitted control goes astray.
    baselines: list[Any] = [getattr(function, "baseline", None) for function in functions]
    if controls and _is_power_sum(baselines):
        controls.insert(0, _Controls(baselines, np.zeros(d, dtype=bool)))
    known = np.zeros((1 + len(controls), 1, 1 + 2 * len(masks), len(functions), len(functions)))
    for forms, control in zip(known[1:], controls, strict=True):
        forms[0] = _exact_forms(control.expansions, inputs, unit, masks)
    places = _places(controls, d)

    def sampled(parts: Sequence[Function], points: Array) -> Array:
        return _sampled_forms((np.stack([at_pick_freeze(f, points, masks) for f in parts], axis=2) - centre) / unit)

    def draw(sequence: SobolPoints, n: int) -> Array:
        """The sums of the plain estimator, then of each controlled one."""
        sums = np.zeros_like(known[:, 0])
        for part in blocks(n, max(64, 2 ** int(np.log2(max(_BLOCK_VALUES / ((len(masks) + 2) * d), 1))))):
            u = sequence.next(part.stop - part.start)
            halves = u[:, 2 * places], u[:, 2 * places + 1]
            a, b = map(to_points, halves)
            points = pick_freeze_points(a, b, masks)
            sums += sampled(functions, points)
            for own, control in zip(sums[1:], controls, strict=True):
                if control.ranked.any():
                    points = pick_freeze_points(control.arguments(halves[0], a), control.arguments(halves[1], b), masks)
                own -= sampled(control.expansions, points)
        return sums

    sequences = [SobolPoints(2 * d, child) for child in rng.spawn(REPLICATES)]
    sums = np.zeros(1)
    done = 0
    cost = sum(_cost(function, d, len(masks)) for function in functions)
    while True:
        more = done or _FIRST_POINTS
        batches = map_threads(partial(draw, n=more), sequences, label="Integrating")
        sums = sums + np.stack(list(batches), axis=1)
        done = done + more
        shares = min((_shares(forms, mix, size) for forms in _credible(known + sums / done)), key=_typical_error)
        if not shares.std.any() or _typical_error(shares) <= tolerance or 2 * done * REPLICATES * cost > work:
            return shares


def _credible(estimators: Array) -> Array:
    """Those whose variances agree with the plain estimator's.

    A control that explodes beyond the sample gives one input all the variance, with a scatter of nearly zero.
    """
    variances = estimators[:, :, 0].diagonal(axis1=2, axis2=3)
    plain = variances[0].mean(axis=0)
    slack = 4 * variances[0].std(axis=0, ddof=1) / np.sqrt(REPLICATES) + 0.005 * plain
    return estimators[(np.abs(variances.mean(axis=1) - plain) <= slack).all(axis=1) | (np.arange(len(variances)) == 0)]


def _places(controls: Sequence[_Controls], d: int) -> Array:
    """The first dimensions of a Sobol' sequence are its best, so they go to the inputs that matter most."""
    weights = np.zeros(d)
    for expansion in controls[-1].expansions[:1] if controls else ():
        weights = np.hypot.reduce(expansion.coefficients[:, None] * (expansion.terms > 0), axis=0)
    return np.argsort(np.argsort(-weights, kind="stable"))


def _cost(function: Function, d: int, sets: int) -> int:
    """Of one base point with its pick-freeze points and its controls."""
    runs = _runs_in(function)
    return runs * (2 * d + 2 * sets) + (sets + 2) * (150 + 5 * d)


def _runs_in(function: Function) -> int:
    """How many correlations one prediction takes."""
    if isinstance(function, Blend):
        return sum(map(_runs_in, function.predictors))
    if isinstance(function, Corrected):
        return _runs_in(function.coarse) + _runs_in(function.correction)
    if isinstance(function, GradientProcess):
        return len(function.runs)
    return len(function.x) if isinstance(function, Process) else 0


def _typical_error(shares: Shares) -> float:
    errors = shares.error.max(axis=(0, 1))[shares.std > 0]
    return float(np.median(errors)) if len(errors) else np.inf


def chaos_shares(expansion: Expansion, masks: Array) -> Shares:
    unit = np.abs(expansion.coefficients[expansion.terms.any(axis=1)]).max(initial=0, keepdims=True)
    forms = _chaos_forms([expansion], np.where(unit > 0, unit, np.inf), masks)
    return _shares(forms[None], np.ones((1, 1)), unit)


def _is_power_sum(functions: Sequence[Any]) -> bool:
    return len(functions) == 1 and isinstance(functions[0], PowerSum)


def _exact_forms(functions: Sequence[Any], inputs: Inputs, unit: Array, masks: Array) -> Array:
    """As `_chaos_forms`, for chaoses in one basis or for one power sum."""
    if not _is_power_sum(functions):
        return _chaos_forms(functions, unit, masks)
    scaled = replace(functions[0], coefficients=functions[0].coefficients / unit)
    ends = np.repeat([[False], [True]], len(inputs), axis=1)
    moments = scaled.moments(inputs.distributions, np.vstack([ends, masks, ~masks]))
    (squared_mean, mean_square), of_sets, of_others = np.split(moments, [2, 2 + len(masks)])
    forms = np.concatenate([[mean_square - squared_mean], of_sets - squared_mean, mean_square - of_others])
    return np.maximum(forms, 0)[:, None, None]


def _chaos_forms(expansions: Sequence[Any], unit: Array, masks: Array) -> Array:
    """The covariance, then the closed and the total partial covariances of each set: shape (1 + 2·sets, r, r)."""
    terms, coefficients = merge_expansions(tuple(expansions))
    used = terms > 0
    coefficients = coefficients / unit
    moving = used.any(axis=1)
    inside = masks.astype(float) @ used.T
    selections = [moving, *((inside == used.sum(axis=1)) & moving), *(inside > 0)]
    return np.array([coefficients[rows].T @ coefficients[rows] for rows in selections])


def _sampled_forms(values: Array) -> Array:
    """Sums for Saltelli's closed and Jansen's total estimator, which both vanish for an idle input."""
    both = values[:2].reshape(-1, values.shape[2])
    steps = values[2:] - values[0]
    both = both - both.mean(axis=0)
    closed = both[len(steps[0]) :].T @ steps
    total = steps.transpose(0, 2, 1) @ steps / 2
    return np.concatenate([(both.T @ both / 2)[None], closed, total])


def _shares(forms: Array, mix: Array, size: Array) -> Shares:
    """From the forms of each replicate, shape (replicates, 1 + 2·sets, r, r)."""

    def quadratic(matrices: Array) -> Array:
        return np.array([np.einsum("rm,rm->m", matrix @ mix, mix) for matrix in matrices])

    mean = forms.mean(axis=0)
    pooled = quadratic(mean)
    variance = np.maximum(pooled[0], 0)
    divisor = np.where(variance > 0, variance, np.inf)
    value = pooled[1:] / divisor
    scatter = np.zeros_like(pooled[1:])
    if len(forms) > 1:
        for replicate in forms:
            shift = quadratic(replicate - mean)
            scatter += np.square((shift[1:] - value * shift[0]) / divisor) / (len(forms) * (len(forms) - 1))
    shape = (2, -1, mix.shape[1])
    value = value.reshape(shape)
    value[0] = np.minimum(*value)  # sampling may put a closed index above its total
    return Shares(value, np.sqrt(scatter).reshape(shape), np.sqrt(variance) * size)


def join_shares(parts: Sequence[Shares]) -> Shares:
    """Outputs side by side."""
    return Shares(*(np.concatenate([getattr(p, name) for p in parts], axis=-1) for name in ("value", "error", "std")))
