"""Bring a surrogate's error into any result whose estimates are shares of variance."""

from dataclasses import replace
from typing import Any

import numpy as np

from indices.display.estimate import Estimate, with_independent_error
from indices.results.output_weights import variance_weights
from indices.results.result import Result
from indices.results.sobol_indices import SobolIndices
from indices.sampling.factors import normal_factor
from indices.sampling.observed import standardised
from indices.sampling.surrogate_error import propagated, widened
from indices.sampling.surrogate_remarks import Finding, included_note, included_warnings, with_model_remarks
from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints
from surrogates.fitted.description import ErrorShares
from surrogates.fitted.model import Model
from surrogates.inputs.groups import largest_in_groups
from surrogates.inputs.joint import Inputs

_POINTS_FOR_WEIGHTS = 256  # the outputs' variances only weigh their errors in the aggregate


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
