"""From a validated surrogate and the inputs' distributions to indices with intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from indices.analysis.intervals import index_intervals
from indices.analysis.links import Links, copula_misses, group_sampler, joint_distribution
from indices.analysis.remarks import distributions_note, dominance_warnings, fit_warnings, tail_warnings
from indices.analysis.view import IndexOptions
from indices.dependent.effects import ShapleyEffects
from indices.dependent.neighbours import shapley_from_runs
from indices.dependent.shapley import shapley
from indices.display.estimate import Estimate, weighted_mean, with_independent_error
from indices.display.names import MOST_OUTPUTS_SHOWN
from indices.results.sobol_indices import SobolIndices, variance_weights
from indices.sampling.given_runs import FEWEST_RUNS
from indices.sampling.intervals import as_share, normal_factor
from indices.sampling.surrogate_error import propagated
from indices.variance.integration import Shares, integrate, join_shares
from surrogates.compute.arguments import Array
from surrogates.compute.threads import map_nested, serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import ErrorShares
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.groups import largest_in_groups
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_FEW_REPLICATES = 1.3  # Student's quantile for the integration's error, over the normal one
_MOST_DISCOUNT = 1 / 3  # of Q², for what may hide; beyond this the warning says more than a Q² could
# Remarks of the Shapley effects that the analysis makes itself.
_SAID_ALREADY = {
    "no-fit",
    "poor-fit",
    "constant-output",
    "evaluations",
    "interval-scope",
    "surrogate-error-included",
    "unreached-tail",
}
_WORK = 2.5e8  # for 100 runs: about as long as the fit took
_FINEST = 1.5e-4  # a standard error that no printed index shows
_LEAST_INTERACTION = 5e-4  # below the precision that is printed
_MOST_INTERACTING = 24
_WORK = 3e8  # evaluations of one input's covariance
_OUTPUT_VALUES = 2e7  # held at once
_MOST_CHECKED_OUTPUTS = 50


@dataclass(frozen=True, eq=False)
class SurrogateIndices:
    """The fields of an analysis that depend on the distributions."""

    inputs: Inputs
    joint_inputs: Inputs
    dependence: Links
    inference: Array
    first: Estimate
    total: Estimate
    aggregate: SobolIndices | None
    shapley: ShapleyEffects | None
    q2: Array | float
    mean_std: Array
    variance_parts: Array
    warnings: list[Diagnostic]
    notes: list[Diagnostic]

    def after(self, run_warnings: list[Diagnostic], run_notes: list[Diagnostic]) -> dict[str, Any]:
        """Those fields, with the remarks on the runs, which hold under any distributions."""
        return vars(self) | {
            "warnings": run_warnings + self.warnings,
            "notes": self.notes + run_notes,
            "run_warnings": run_warnings,
            "run_notes": run_notes,
        }


def find_indices(
    surrogate: AutoSurrogate,
    inputs: Inputs,
    dependence: Links,
    options: IndexOptions,
    inference: Array,
    rng: np.random.Generator,
) -> SurrogateIndices:
    """`inference` is the error of each distribution that was guessed from the runs, and 0 for a declared one."""
    error = surrogate.error_
    masks = options.masks
    shares, unexplained = shares_and_error(surrogate, inputs, dependence, masks, masks, rng)
    held_out_q2 = np.atleast_1d(surrogate.q2_)
    defined = np.isfinite(held_out_q2)

    unknowable = dependence.unknowable(inputs, masks)
    both = index_intervals(
        shares.value, unexplained, other_errors(shares, unexplained, inference, masks), options.confidence
    )
    both = _settled(both, inputs, masks, unknowable, _seen_at_two_levels(inputs, error.x), defined)
    parts = variance_weights(np.where(shares.std > 0, shares.std, error.residuals.spread) * defined, options.weights)

    joint = joint_distribution(inputs, error.x, dependence)
    effects = None
    if dependence.across(masks).any():
        effects = joint_effects(
            surrogate, joint, dependence, options, largest_in_groups(inference[:, None], masks), parts, rng
        )
        unexplained = error.under(joint)  # that for independent inputs is about another study
    warnings = [
        *dependence.warnings(inputs, masks),
        *unexplained.warnings,
        *tail_warnings(inputs, masks, unexplained.tails, shares.value[1]),
        *fit_warnings(surrogate.outputs_, held_out_q2, parts),
    ]
    dominated = [] if surrogate.series else dominance_warnings(surrogate.outputs_, parts, both.value[1])
    if len(parts) > MOST_OUTPUTS_SHOWN:  # the aggregate leads
        warnings += dominated
    inferred = not dependence.declared or bool(inference.any())
    notes = [distributions_note(inputs, inferred=inferred), *dependence.notes()]
    if effects is not None:
        said = _SAID_ALREADY | {warning.code for warning in warnings}
        warnings += [warning for warning in effects.warnings if warning.code not in said]
        notes += [note for note in effects.notes if note.code not in said]

    q2 = np.minimum(held_out_q2, held_out_q2 * (1 - np.minimum(unexplained.untested, _MOST_DISCOUNT)))
    scalar = surrogate.output_ndim_ == 1
    return SurrogateIndices(
        inputs=inputs,
        joint_inputs=joint,
        dependence=dependence,
        inference=inference,
        first=both[0, :, 0] if scalar else both[0],
        total=both[1, :, 0] if scalar else both[1],
        aggregate=None if scalar else _aggregate(both, parts, options, dominated),
        shapley=effects,
        q2=float(q2[0]) if scalar else q2,
        mean_std=shares.std,
        variance_parts=parts,
        warnings=warnings,
        notes=notes,
    )


def shares_and_error(
    surrogate: AutoSurrogate,
    inputs: Inputs,
    dependence: Links,
    groups: Array,
    sets: Array,
    rng: np.random.Generator,
) -> tuple[Shares, ErrorShares]:
    """The surrogate's indices of some `sets` of inputs, with inputs dependent only within their `groups`."""
    error = surrogate.error_
    sampler = group_sampler(inputs, error.x, groups, dependence)
    with serial_blas():
        shares = surrogate_shares(surrogate, inputs, sets, sampler, error.independent_runs, rng)
    return shares, error.under(inputs.independent(), sampler=sampler)


def other_errors(shares: Shares, error: ErrorShares, inference: Array, masks: Array) -> Array:
    """The standard errors of the indices from their integration, unreached tails and guessed distributions."""
    of_groups = largest_in_groups(np.hypot(error.tails, inference[:, None]), masks)
    return np.hypot(_FEW_REPLICATES * shares.error, propagated(shares.value, of_groups))


def _seen_at_two_levels(inputs: Inputs, x: Array) -> Array:
    """The inputs that take values between their only two levels, where the response may peak unseen.

    Runs within a tenth of the range from either end count as at that level, since settings are often measured.
    """
    found = np.zeros(len(inputs), dtype=bool)
    for j, (distribution, column) in enumerate(zip(inputs.distributions, x.T, strict=True)):
        inner = column.min() + np.ptp(column) * np.array([0.1, 0.9])
        if not is_categorical(distribution) and not ((inner[0] < column) & (column < inner[1])).any():
            found[j] = np.ptp(distribution.cdf(inner)) > 0.2  # unlike a long tail with one run at its end
    return found


def _settled(
    both: Estimate, inputs: Inputs, masks: Array, unknowable: Array, unbounded: Array, defined: Array
) -> Estimate:
    """Constants have index 0, and an output that does not vary has none.

    `unknowable` inputs could have any index, and `unbounded` ones any that is larger.
    """
    varying = inputs._varying
    value, low, high = (part.copy() for part in (both.value, both.low, both.high))
    open_ended = masks @ (unknowable & varying)
    low[:, open_ended] = 0
    high[:, open_ended | masks @ unbounded] = 1
    for part in (value, low, high):
        part[:, ~(masks @ varying)] = 0
        part[..., ~defined] = np.nan
    return Estimate(value, low, high)


def _aggregate(both: Estimate, parts: Array, options: IndexOptions, warnings: list[Diagnostic]) -> SobolIndices:
    mean = weighted_mean(both, parts)
    return SobolIndices(
        names=options.names,
        first=mean[0],
        total=mean[1],
        outputs=("all outputs",),
        confidence=options.confidence,
        warnings=warnings,
    )


def surrogate_shares(
    surrogate: AutoSurrogate,
    inputs: Inputs,
    masks: Array,
    sampler: Callable[[Array], Array] | None,
    runs: int,
    rng: np.random.Generator,
) -> Shares:
    run = partial(integrate, inputs=inputs.independent(), masks=masks, rng=rng, sampler=sampler)
    q2 = np.nan_to_num(np.atleast_1d(surrogate.q2_), nan=1.0)
    work = _WORK * max(runs / 100, 1) ** 0.25
    if surrogate.modes_ is not None:
        tolerance = _tolerance(float(np.median(q2)), runs)
        return run(surrogate.blends_, surrogate.modes_.loadings, tolerance=tolerance, work=work)
    streams = rng.spawn(len(q2))

    def of_output(k: int) -> Shares:
        tolerance = _tolerance(q2[k], runs)
        return run([surrogate.blends_[k]], np.ones((1, 1)), rng=streams[k], tolerance=tolerance, work=work)

    return join_shares(list(map_nested(of_output, range(len(q2)))))


def _tolerance(q2: float, runs: int) -> float:
    """A fifth of the surrogate's standard error on an index near ½, which widens an interval by 2%."""
    return max(0.2 * np.sqrt(np.clip(1 - q2, 0, 1) / runs), _FINEST)


def second_order(
    surrogate: AutoSurrogate, inputs: Inputs, dependence: Links, options: IndexOptions, excess: Array
) -> Estimate:
    """Shape (g, g, m), with NaN on the diagonal.

    `excess`, of shape (g, m), is each group's total less its first-order index, which no pair of it can exceed.
    """
    masks = options.masks
    g = len(masks)
    i, j = _interacting_pairs(excess)
    sets = np.vstack([masks, masks[i] | masks[j]])
    shares, unexplained = shares_and_error(surrogate, inputs, dependence, masks, sets, np.random.default_rng(0))
    closed = shares.value[0]
    errors = shares.error[0]

    most = np.minimum(excess[:, None], excess).clip(0)
    value = 0 * most
    error = most / 2  # of a pair that is not integrated
    value[i, j] = value[j, i] = (closed[g:] - closed[i] - closed[j]).clip(0, most[i, j])
    error[i, j] = error[j, i] = np.sqrt(errors[g:] ** 2 + errors[i] ** 2 + errors[j] ** 2)
    value[np.arange(g), np.arange(g)] = np.nan
    return index_intervals(value, unexplained, error, options.confidence)


def _interacting_pairs(excess: Array) -> tuple[Array, Array]:
    largest = np.nan_to_num(excess).max(axis=1)
    members = np.argsort(-largest, kind="stable")[:_MOST_INTERACTING]
    members = members[largest[members] > _LEAST_INTERACTION]
    first, second = np.triu_indices(len(members), 1)
    return members[first], members[second]


def joint_effects(
    surrogate: AutoSurrogate,
    inputs: Inputs,
    dependence: Links,
    options: IndexOptions,
    variance_errors: Array,
    variance_parts: Array,
    rng: np.random.Generator,
) -> ShapleyEffects:
    """`variance_errors` are those of the variance that each group causes, from inferred distributions."""
    x = surrogate.error_.x
    g = len(options.names)
    m = len(surrogate.outputs_)
    evaluations = min(_WORK / (len(inputs) * min(len(x), 2000)), _OUTPUT_VALUES / m)
    n = int(np.clip(evaluations / (2**g if g <= 4 else g + 1), 256, 2**15))
    groups = options.groups(inputs.names)
    result = shapley(surrogate, inputs, groups=groups, n=n, confidence=options.confidence, rng=rng)

    value, low, high = (part.reshape(g, m) for part in (result.effects.value, result.effects.low, result.effects.high))
    extra = normal_factor(options.confidence) * propagated(np.array([value, value]), variance_errors)[0]
    effects = with_independent_error(Estimate(value, low, high), extra, extra)
    low = effects.low
    high = effects.high
    warnings = list(result.warnings)
    if not dependence.declared and copula_misses(inputs, x):
        other = _without_copula(surrogate, options, rng)
        low = np.minimum(low, other.low)
        high = np.maximum(high, other.high)
        text = (
            "A Gaussian copula does not reproduce the dependence in these runs, so the Shapley effects are rough. "
            "Their intervals were widened for that; groups give a firmer answer."
        )
        warnings.append(Diagnostic(text, "copula-misfit"))
    if dependence.declared:  # the runs cannot tell the effects of tied inputs apart
        unknowable = options.masks @ dependence.unknowable(inputs, options.masks)
        low[unknowable] = 0
        high[unknowable] = 1
    effects = as_share(Estimate(value, low, high))
    std = np.sqrt(variance_parts) * np.isfinite(value).all(axis=0)
    fields = {name: getattr(result, name) for name in ("names", "outputs", "confidence", "method", "inputs", "notes")}
    return ShapleyEffects.assemble(effects, std, surrogate.output_ndim_ == 1, warnings=warnings, **fields)


def _without_copula(surrogate: AutoSurrogate, options: IndexOptions, rng: np.random.Generator) -> Estimate:
    """The nearest-neighbour estimate, which assumes no form of dependence; [0, 1] where it cannot be had."""
    error = surrogate.error_
    if len(error.x) < FEWEST_RUNS or error.y.shape[1] > _MOST_CHECKED_OUTPUTS:
        return Estimate.around(0.5, 0.5)
    inputs = error.inputs
    groups = options.groups(inputs.names)
    return shapley_from_runs(
        inputs.decode(error.x), error.y, inputs, groups=groups, confidence=options.confidence, rng=rng
    ).effects
