"""How far the output's spread would fall if an input were known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indices.analysis.intervals import noise_share
from indices.analysis.view import IndexOptions
from indices.display.estimate import Estimate, weighted_mean
from indices.display.names import MOST_OUTPUTS_SHOWN
from indices.display.tables import Column
from indices.results.result import Result
from indices.results.sobol_indices import variance_weights
from indices.sampling.intervals import REPLICATES, as_share, ratio
from indices.sampling.sampler import ModelSampler
from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_POINTS = 512  # of each replicate


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpreadReduction(Result):
    """The fall of the output's standard deviation if each input were known exactly.

    Attributes
    ----------
    fall : Estimate, shape (d,) or (d, m)
        As a share of today's standard deviation, over the values that the input may turn out to have.
    std_left : Estimate
        The standard deviation that would remain, in the output's units.
    overall : Estimate or None
        With several outputs, the fall of the root of their summed variances; shape (d,).
    """

    title: ClassVar[str] = "If each input were known: the standard deviation"
    columns: ClassVar[tuple[str, ...]] = ("fall", "std_left")
    _legend: ClassVar[dict[str, Column]] = {
        "fall": Column(
            meaning="The fall is the share by which the standard deviation would drop, on average, if that input "
            "were known."
        ),
        "std_left": Column(units="own"),
    }
    _input_axes: ClassVar[dict[str, int]] = {"overall": 1}

    fall: Estimate
    std_left: Estimate
    overall: Estimate | None = None

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        meaning = "fall is the share of the standard deviation that would go"
        if self.overall is not None and len(self.outputs) > MOST_OUTPUTS_SHOWN:
            return [(f"{self.title} of all outputs", {"fall": self.overall}, [f"{meaning}."])]
        sections = super()._sections()
        sections[-1][2].append(f"{meaning}, and std_left what would remain, in the output's units.")
        return sections


def spread_reduction(
    surrogate: AutoSurrogate, inputs: Inputs, options: IndexOptions, first: Estimate | None, std: Array
) -> SpreadReduction:
    """`first` holds the first-order indices and `std` the mean outputs' spread, if groups are independent."""
    if first is None:
        first, std = _dependent_first_order(surrogate, inputs, options)
    first = first[:, None] if first.value.ndim == 1 else first
    # Knowing an input leaves the noise. The ends of the indices allow for it already, and their values do not.
    noise = noise_share(surrogate.error_, inputs, std, options.confidence)
    first = Estimate(np.maximum(first.value * (1 - noise.value), first.low), first.low, first.high)
    whole = np.hypot(std, surrogate.error_.noise_std_under(inputs))
    fall = _fall(first)
    scales = [
        np.sqrt(np.maximum(1 - noise.value, 1e-12) / np.maximum(1 - end, 1e-12)) for end in (noise.low, noise.high)
    ]
    left = Estimate(whole * (1 - fall.value), whole * scales[0] * (1 - fall.high), whole * scales[1] * (1 - fall.low))
    scalar = surrogate.output_ndim_ == 1
    return SpreadReduction(
        names=options.names,
        outputs=surrogate.outputs_,
        confidence=options.confidence,
        fall=fall[:, 0] if scalar else fall,
        std_left=left[:, 0] if scalar else left,
        overall=None if scalar else _fall(weighted_mean(first, variance_weights(whole, options.weights))),
    )


def _fall(first: Estimate) -> Estimate:
    """The mean variance that is left is (1 − S)·V, by the law of total variance."""
    return Estimate(*(1 - np.sqrt(1 - part.clip(0, 1)) for part in (first.value, first.low, first.high)))


def _dependent_first_order(surrogate: AutoSurrogate, inputs: Inputs, options: IndexOptions) -> tuple[Estimate, Array]:
    """Var E[y | group]/V under dependent inputs, shape (g, m), and the outputs' standard deviations.

    Knowing an input then also tells something of its partners, which are drawn from their conditional distribution.
    """
    sampler = ModelSampler(surrogate, inputs, options.groups(inputs.names), options.confidence, 0)
    sampler.require_variation()
    covariances = []
    variances = []
    for child in sampler.rng.spawn(REPLICATES):
        z, fresh = map(sampler.dependence.scores, np.hsplit(SobolPoints(2 * len(inputs), child).next(_POINTS), 2))
        y, other = (sampler.standard(sampler.evaluate(scores)) for scores in (z, fresh))
        y -= y.mean(axis=0)
        shared = (sampler.dependence.given(z, fresh, mask, child) for mask in options.masks)
        # Saltelli's estimator: `other` is independent of y, and takes most of the noise away.
        covariances.append([(y * (sampler.standard(sampler.evaluate(each)) - other)).mean(axis=0) for each in shared])
        variances.append(y.var(axis=0, keepdims=True))
    first = as_share(ratio(np.array(covariances), np.array(variances), options.confidence))
    return sampler.with_surrogate_error(first), np.sqrt(np.mean(variances, axis=(0, 1))) * sampler.units[1]
