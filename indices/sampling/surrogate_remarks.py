"""What a result must say when its model is a surrogate, and how that error enters its shares of variance."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from indices.display.codes import coded, has_code
from indices.display.estimate import Estimate, with_independent_error
from indices.results.result import Result
from indices.results.sobol_indices import SobolIndices, variance_weights
from indices.sampling.intervals import normal_factor
from indices.sampling.observed import standardised
from indices.sampling.surrogate_error import propagated, widened
from surrogates.compute.arguments import Array, listed
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import Description, ErrorShares
from surrogates.fitted.model import Model
from surrogates.inputs.groups import largest_in_groups
from surrogates.inputs.joint import Inputs

Finding = TypeVar("Finding", bound=Result)

_POOR_Q2 = 0.8  # below it, intervals that include the error seldom rank the inputs
_GOOD_Q2 = 0.99  # below it, the error moves an index by more than sampling does
_POINTS_FOR_WEIGHTS = 256  # the outputs' variances only weigh their errors in the aggregate


def with_model_remarks(result: Finding, model: Model) -> Finding:
    """For a method that cannot include a surrogate's error."""
    if model.is_surrogate:
        result.warnings.extend(left_out_warnings(model))
    return result


def included_warnings(model: Model, unexplained: ErrorShares) -> list[Diagnostic]:
    """For a method whose intervals include the `unexplained` part of `model`."""
    warnings = [*fit_warnings(model.description, included=True), *unexplained.warnings]
    if model.description is not None and model.description.inferred and model.keeps_marginals:
        text = (
            "The runs gave the inputs' distributions. The intervals leave out the error of that fit, and so may be "
            "far too narrow. Declare what you know of the inputs."
        )
        warnings.append(Diagnostic(text, "inferred-distributions"))
    return list(dict.fromkeys(warnings))


def included_note() -> Diagnostic:
    text = "The intervals include the surrogate's error, as its validation shows it."
    return Diagnostic(text, "surrogate-error-included")


def left_out_warnings(model: Model) -> list[Diagnostic]:
    """For a result on a surrogate, whose intervals do not include its error."""
    warnings = fit_warnings(model.description)
    if has_code(warnings, "surrogate-error-left-out"):
        return warnings
    unexplained = model.unexplained()
    if unexplained is not None:
        warnings += unexplained.warnings
        remedy = "Check it against the total indices of analyze, whose intervals include that error."
    elif model.evaluate_with_bound is not None:
        remedy = "For intervals that include it, use certified_sobol."
    else:
        remedy = "Fit the runs with analyze, whose result brings an estimate of it to the methods that can use one."
    text = f"This result describes the surrogate, whose own error is not included. {remedy}"
    return list(dict.fromkeys([Diagnostic(text, "surrogate-error-left-out"), *warnings]))


def fit_warnings(description: Description | None, *, included: bool = False) -> list[Diagnostic]:
    """The surrogate's own warnings, and one for a poor fit unless they say so already."""
    if description is None:
        return []
    warnings = [coded(warning) for warning in description.warnings]
    if description.validation is None or any(warning.code in ("poor-fit", "no-fit") for warning in warnings):
        return warnings
    q2 = np.nan_to_num(description.validation.q2, nan=1.0)
    poor = np.array(description.outputs)[q2 < (_POOR_Q2 if included else _GOOD_Q2)].tolist()
    if poor:
        effect = "Do not rank inputs whose intervals overlap" if included else "The truth may lie outside the intervals"
        text = f"The surrogate misses part of {listed(poor, 6)} (Q² = {q2.min():.3f}). {effect}; more runs would help."
        warnings.append(Diagnostic(text, "poor-fit", outputs=poor))
    return warnings


def with_surrogate_error(result: Finding, model: Model, sampled: Inputs, masks: Array) -> Finding:
    """`result` is that of `model` under the `sampled` distributions. `masks` mark the inputs behind its names."""
    unexplained = model.unexplained(sampled)
    if unexplained is None:
        return with_model_remarks(result, model)
    acting = masks @ sampled._varying
    fields = _widened_fields(result, unexplained, masks, acting)
    if isinstance(result, SobolIndices) and result.aggregate is not None:
        pooled = _pooled(unexplained, model, sampled)
        fields["aggregate"] = replace(result.aggregate, **_widened_fields(result.aggregate, pooled, masks, acting))
    warnings = [*result.warnings, *included_warnings(model, unexplained)]
    return replace(result, **fields, warnings=warnings, notes=[*result.notes, included_note()])


def with_unreached_tails(
    shares: Estimate, totals: Array, unexplained: ErrorShares, masks: Array, confidence: float
) -> Estimate:
    """Allow for the variance that each group causes in tails that no run reached. Shapes are (g, m)."""
    tails = np.broadcast_to(unexplained.tails, (masks.shape[1], totals.shape[1]))
    of_groups = largest_in_groups(tails, masks)
    error = propagated(np.nan_to_num([shares.value, totals]), of_groups)[0]
    margin = normal_factor(confidence) * error
    return with_independent_error(shares, margin, margin)


def _widened_fields(result: Result, unexplained: ErrorShares, masks: Array, acting: Array) -> dict[str, Any]:
    estimates = result.estimates()
    totals = estimates.get("total", estimates["first"]).value.reshape(len(masks), -1)

    def widen(shares: Estimate, acts: Array) -> Estimate:
        if shares.value.ndim == acts.ndim:  # there is no axis for the outputs
            return widen(shares[..., None], acts)[..., 0]
        if acts.ndim == 1:
            shares = with_unreached_tails(shares, totals, unexplained, masks, result.confidence)
        return widened(shares, unexplained, result.confidence, acts[..., None])

    fields: dict[str, Any] = {name: widen(shares, acting) for name, shares in estimates.items()}
    if isinstance(result, SobolIndices) and result.second is not None:
        fields["second"] = widen(result.second, np.outer(acting, acting))
    if isinstance(result, SobolIndices) and result.closed is not None:
        fields["closed"] = {names: widen(shares, np.array(True)) for names, shares in result.closed.items()}
    return fields


def _pooled(unexplained: ErrorShares, model: Model, sampled: Inputs) -> ErrorShares:
    """The error of all outputs, weighted by their variance."""
    points = sampled.from_unit(SobolPoints(len(sampled), 0).next(_POINTS_FOR_WEIGHTS))
    std = standardised(model(points))[1]
    parts = variance_weights(std)
    return replace(
        unexplained,
        tested=unexplained.tested @ parts,
        untested=(unexplained.untested * parts).sum(),
        systematic=(unexplained.systematic * parts).sum(),
        tails=np.broadcast_to(unexplained.tails, (len(sampled), len(parts))) @ parts[:, None],
    )
