"""From a validated surrogate and the inputs' distributions to indices with intervals."""

from dataclasses import dataclass

import numpy as np

from indices.analysis.dependence import Dependence, group_sampler, joint_distribution
from indices.analysis.intervals import index_intervals, inference_errors, propagated
from indices.analysis.joint_effects import joint_effects
from indices.analysis.question import Question
from indices.analysis.remarks import fit_warnings, tail_warnings
from indices.analysis.shares import surrogate_shares
from indices.dependent.effects import ShapleyEffects
from indices.results.estimate import Estimate
from indices.results.sobol_indices import SobolIndices
from indices.variance.integration import variance_weights
from surrogates.compute.arguments import Array
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_FEW_REPLICATES = 1.3  # Student's quantile for the integration's error, over the normal one
_SAID_ALREADY = {"no-fit", "poor-fit", "poor-design", "constant-output", "evaluations", "interval-scope"}


@dataclass(frozen=True, eq=False)
class Findings:
    """The fields of an analysis that depend on the distributions."""

    inputs: Inputs
    joint_inputs: Inputs
    tied: tuple[str, ...]
    first: Estimate
    total: Estimate
    aggregate: SobolIndices | None
    shapley: ShapleyEffects | None
    q2: Array | float
    variance_parts: Array
    warnings: list[Diagnostic]
    notes: list[Diagnostic]


def find_indices(
    surrogate: AutoSurrogate,
    inputs: Inputs,
    dependence: Dependence,
    question: Question,
    rng: np.random.Generator,
    *,
    inferred: bool = False,
) -> Findings:
    """`inferred` distributions were fitted to the runs, and have an error of their own."""
    error = surrogate.error_
    masks = question.masks
    q2 = np.atleast_1d(surrogate.q2_)
    defined = np.isfinite(q2)

    sampler = group_sampler(inputs, error.x, masks, dependence)
    with serial_blas():
        shares = surrogate_shares(surrogate, masks, sampler, error.independent_runs, rng)
    unexplained = error.under(inputs.independent(), sampler=sampler, rng=rng)

    of_inputs = np.hypot(unexplained.tails, inference_errors(inputs, error.x)[:, None] if inferred else 0)
    of_groups = np.array([of_inputs[mask].max(axis=0) for mask in masks])
    other_errors = np.hypot(_FEW_REPLICATES * shares.error, propagated(shares.value, of_groups))
    both = index_intervals(shares.value, unexplained, other_errors, question.confidence)

    loose = dependence.across(masks).any(axis=1)
    both = _settled(both, inputs, masks, dependence.tied & loose, defined)

    std = np.where(shares.std > 0, shares.std, np.ptp(error.y, axis=0) / 4)
    parts = variance_weights(std * defined, question.weights)
    warnings = [
        *dependence.warnings(inputs, masks),
        *unexplained.warnings,
        *tail_warnings(inputs, masks, unexplained.tails, shares.value[1]),
        *fit_warnings(surrogate.outputs_, q2, parts),
    ]

    joint = joint_distribution(inputs, error.x, dependence)
    effects = joint_effects(surrogate, joint, question, of_groups, parts, rng) if loose.any() else None
    scalar = surrogate.output_ndim_ == 1
    return Findings(
        inputs=inputs,
        joint_inputs=joint,
        tied=() if dependence.declared else tuple(np.array(inputs.names)[dependence.tied].tolist()),
        first=both[0, :, 0] if scalar else both[0],
        total=both[1, :, 0] if scalar else both[1],
        aggregate=None if scalar else _aggregate(both, parts, question),
        shapley=effects,
        q2=float(q2[0]) if scalar else q2,
        variance_parts=parts,
        warnings=[*warnings, *_beyond_the_analysis(effects.warnings if effects else [])],
        notes=_beyond_the_analysis(effects.notes if effects else []),
    )


def _settled(both: Estimate, inputs: Inputs, masks: Array, unknowable: Array, defined: Array) -> Estimate:
    """Constants have index 0, `unknowable` inputs could have any, and an output that does not vary has none."""
    varying = np.array([not distribution.is_constant for distribution in inputs.distributions])
    value, low, high = (part.copy() for part in (both.value, both.low, both.high))
    open_ended = masks @ (unknowable & varying)
    low[:, open_ended] = 0
    high[:, open_ended] = 1
    for part in (value, low, high):
        part[:, ~(masks @ varying)] = 0
        part[..., ~defined] = np.nan
    return Estimate(value, low, high)


def _aggregate(both: Estimate, parts: Array, question: Question) -> SobolIndices:
    mean = Estimate(*(np.nan_to_num(part) @ parts for part in (both.value, both.low, both.high)))
    return SobolIndices(
        names=question.names, first=mean[0], total=mean[1], outputs=("all outputs",), confidence=question.confidence
    )


def _beyond_the_analysis(remarks: list[Diagnostic]) -> list[Diagnostic]:
    """Those of the Shapley effects that the analysis does not make itself."""
    return [remark for remark in remarks if getattr(remark, "code", "") not in _SAID_ALREADY]
