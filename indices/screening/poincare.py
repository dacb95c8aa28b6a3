"""From gradients to the derivative-based measure and its bound on total indices (Sobol and Kucherenko 2009)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.sampling.intervals import jackknife
from indices.sampling.observed import Observed, Quantity
from indices.screening.screened import Screening, screened_fields
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Distribution
from surrogates.inputs.groups import group_masks
from surrogates.inputs.joint import Inputs

_MOST_BATCHES = 512  # of the jackknife
_LEAST_SUM = 0.9  # total indices sum to at least 1; the rest allows for sampling
_SPIKE = 0.9  # one point's share of a measure
_FEWEST_FOR_SPIKE = 20  # among fewer points, chance gives such a share


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DerivativeMeasures(Screening):
    """Mean squared derivatives.

    Attributes
    ----------
    bound : Estimate
        An upper bound on the total Sobol index, often a loose one: small values prove an input idle.
    nu : Estimate
        E (∂y/∂x)², in the units of y and x; NaN for a group.
    """

    title: ClassVar[str] = "Derivative-based measures"
    columns: ClassVar[tuple[str, ...]] = ("bound", "nu")
    _legend: ClassVar[dict[str, Column]] = {
        "bound": Column(
            meaning="The bound is an upper limit on the total Sobol index; nu is the mean squared derivative."
        ),
        "nu": Column(units="own", is_drawn=False),
    }

    bound: Estimate
    nu: Estimate

    def _largest_shares(self) -> Array:
        """Bounds that sum to under 1 have missed some variation, which could belong to any input."""
        return self.bound.high + np.maximum(1 - np.nansum(self.bound.high, axis=0), 0)


def _length(distribution: Distribution, x: Array, *, correlated: bool) -> Array:
    """The factor on a derivative in Poincaré's inequality: (b − a)/π for a uniform distribution.

    Any other is a map of a normal score z, whose constant is 1, so the factor is dx/dz; for a normal one that is σ.
    """
    if getattr(distribution, "family", "") == "uniform" and not correlated:
        return np.full(len(x), (distribution.support[1] - distribution.support[0]) / np.pi)
    z = distribution.to_normal(x)
    return (distribution.from_normal(z + 1e-3) - distribution.from_normal(z - 1e-3)) / 2e-3


def measures(
    inputs: Inputs,
    sampled: Inputs,
    groups: dict[str, list[int]],
    x: Array,
    y: Array,
    gradients: Array,
    observed: Observed,
    confidence: float,
) -> DerivativeMeasures:
    """`y` (n, m) and `gradients` (n, d, m) are in the standard units of `observed`, with NaN for failures."""
    n, d = x.shape
    linked = sampled._dependence.linked
    std = np.array([distribution.std for distribution in inputs.distributions])[:, None]
    gradients = np.where(std > 0, gradients, 0.0)
    lengths = np.column_stack(
        [_length(distribution, x[:, j], correlated=linked[j]) for j, distribution in enumerate(inputs.distributions)]
    )
    scaled = gradients * lengths[..., None]
    plain = (gradients * std) ** 2
    rows = []
    for own in groups.values():
        square = (scaled[:, own] * sampled._dependence.among(own).covariance_with(scaled[:, own])).sum(axis=1)
        known = np.isfinite(square + y)
        rows.append(np.where(known, [known, y, y**2, square, plain[:, own[0]]], 0.0))
    terms = np.moveaxis(np.array(rows), 2, 0)[np.random.default_rng(0).permutation(n)]  # neighbours may be related
    sums = np.add.reduceat(terms, np.linspace(0, n, min(n, _MOST_BATCHES), endpoint=False).astype(int))

    def logarithms(s: Array) -> Array:
        count, first, second, square, plain = np.moveaxis(s, 2, 0)
        variance = (second - first**2 / count) / (count - 1)
        return np.log(np.maximum(np.stack([square / variance, plain], axis=1) / count[:, None], 1e-300))

    # Means of squares are skewed, so their intervals are made on a log scale.
    logs = jackknife(logarithms, sums, confidence)
    with np.errstate(over="ignore"):
        ends = np.exp(logs._parts)
    ends[:, logs.value < -600] = 0
    holds = group_masks(groups.values(), d)
    unit = np.where(holds.sum(axis=1) == 1, np.where(std > 0, std, 1.0)[holds.argmax(axis=1), 0], np.nan)[:, None]
    if (np.nansum(ends[2, 0], axis=0) < _LEAST_SUM)[observed.moving].any():
        text = (
            "The bounds sum to less than 1, which a smooth model cannot do. The output has jumps, noise or too few "
            "digits, or the gradients are wrong. Raise step, or use morris."
        )
        observed.warnings.append(Diagnostic(text, "not-smooth"))
    squares = terms[:, :, 3]
    lone = (squares.max(axis=0) > _SPIKE * squares.sum(axis=0)) & (ends[0, 0] > 0.01)
    spiked = [name for name, row in zip(groups, lone, strict=True) if row.any()]
    if spiked and n >= _FEWEST_FOR_SPIKE:
        text = f"One point holds nearly all the measure of {listed(spiked)}: a spike, or jumps."
        observed.warnings.append(Diagnostic(text, "derivative-spike", inputs=spiked))
    text = "bound is an upper bound on the total index, for a model without jumps."
    observed.notes.append(Diagnostic(text, "upper-bound"))
    with np.errstate(over="ignore"):
        nu = Quantity(*(ends[:, 1] * (observed.units[1] / unit) ** 2))
    return DerivativeMeasures(
        **screened_fields(inputs, groups),
        confidence=confidence,
        bound=observed.shaped(Estimate(*ends[:, 0])),
        nu=observed.shaped(nu),
        **observed.remarks(),
    )
