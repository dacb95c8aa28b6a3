"""Quantile-contrast indices (Fort, Klein and Rachdi)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.results.result import Result
from indices.sampling.intervals import as_share, ratio
from indices.sampling.sampler import ModelSampler
from indices.targets.conditioning import Comparison, conditional_means, inner_points
from indices.targets.normal_link import normal_contrast, with_surrogate_error
from surrogates.compute.arguments import Array, Seed, check_fraction
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

_FEWEST_BEYOND = 20  # draws; with fewer, the loss about the sample's own quantile is visibly too small


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class QuantileIndices(Result):
    """How much knowing an input helps to place a quantile of the output.

    Attributes
    ----------
    contrast : Estimate, shape (d,) or (d, m)
        The share of the least pinball loss that knowing the input removes: from 0 to 1.
    level : float
    """

    title: ClassVar[str] = "Quantile-contrast indices"
    columns: ClassVar[tuple[str, ...]] = ("contrast",)
    _setting_names: ClassVar[dict[str, str]] = {"level": "level"}
    _legend: ClassVar[dict[str, Column]] = {
        "contrast": Column(
            meaning="The contrast, from 0 to 1, is how much knowing an input helps to place a quantile of the output."
        )
    }

    contrast: Estimate
    level: float


def quantile_contrast(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    level: float = 0.95,
    groups: Groups | None = None,
    n: int | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> QuantileIndices:
    """Which inputs decide a quantile of the output. The inputs may depend on each other.

    Parameters
    ----------
    model : callable, fitted surrogate or regressor, or the result of `analyze`
        With the result of `analyze`, or its surrogate, the intervals include the surrogate's error.
    inputs : Inputs, optional
        The joint distribution. By default that of the surrogate or the analysis.
    level : float
        Of the quantile: 0.5 for the median.
    groups : mapping or sequence, optional
        Inputs that become known together, as ``{"name": ["a", "b"]}``.
    n : int, optional
        Draws at each of 256 values of each input: by default 4,096, or down to 1,024 for many inputs.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    QuantileIndices
        With `contrast`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "normal(20, 4)", "b": "normal(60, 8)"}
    >>> sb.quantile_contrast(lambda x: x @ [1, 2], inputs, level=0.9, rng=0).contrast.value.round(2)
    array([0.03, 0.76])
    """
    check_fraction("level", level, 0.95)

    def against(unconditional: Array) -> Comparison:
        whole = least_loss(sampler.standard(unconditional), level)
        return lambda conditional: np.stack([whole - least_loss(sampler.standard(conditional), level), whole])

    with serial_blas():
        sampler = ModelSampler(model, inputs, groups, confidence, rng)
        sampler.require_variation()
        half = inner_points(sampler, n)
        means = conditional_means(sampler, half, against, "Quantile-contrast indices")
    sampler.check_tails()
    sampler.notes.insert(0, Diagnostic(f"For the {100 * level:g}% quantile.", "quantile-level"))
    tail = min(level, 1 - level)
    if 2 * half * tail < _FEWEST_BEYOND:
        text = (
            "Too few draws lie beyond this quantile for the indices to hold. "
            f"Choose a milder level or, in Python, use n={round(2 * _FEWEST_BEYOND / tail)}."
        )
        sampler.warnings.append(Diagnostic(text, "small-sample"))
    contrast = with_surrogate_error(sampler, ratio(means[:, 0], means[:, 1], sampler.confidence), normal_contrast)
    remarks = sampler.remarks()
    return QuantileIndices(contrast=sampler.shaped(as_share(contrast)), level=float(level), **remarks)


def least_loss(y: Array, level: float) -> Array:
    """The mean pinball loss about the sample's own quantile, for each output of `y`, whose shape is (…, m)."""
    losses = np.zeros(y.shape[-1])
    for j, column in enumerate(y.reshape(-1, len(losses)).T):
        values = column[np.isfinite(column)]
        if len(values):
            rank = int(level * len(values))
            excess = values - np.partition(values, rank)[rank]
            losses[j] = np.mean(excess * (level - (excess < 0)))
    return losses
