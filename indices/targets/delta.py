"""Borgonovo's delta and the Kullback–Leibler index of any model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.results.result import Result
from indices.sampling.intervals import as_share, half_width
from indices.sampling.sampler import ModelSampler
from indices.targets.conditioning import Comparison, conditional_means, inner_points
from indices.targets.normal_link import normal_delta, normal_kullback_leibler, with_surrogate_error
from indices.targets.separation import between, divergence, rises_by_row, shares
from surrogates.compute.arguments import Array, Seed, listed
from surrogates.compute.jit import kernel
from surrogates.compute.threads import blocks, serial_blas
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

_BINS = 512  # of the output; a judgement
_LEVELS = ndtr(np.linspace(-3.7, 3.7, _BINS - 1))  # even in the normal score, so that the tails are resolved too
_LARGEST_BIN = float(np.diff(_LEVELS).max())
_REFERENCE = 64  # times as many points as half a conditional sample
_POINTS_PER_BIN = 4  # on average, at least
_UNRESOLVED = 0.2  # nats: where an input fixes the output, each halving of the bins reveals ln 2


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DeltaIndices(Result):
    """How much knowing an input changes the output's whole distribution. A monotone map of the output changes neither.

    Attributes
    ----------
    delta : Estimate, shape (d,) or (d, m)
        Half the mean area between the output's density and its density given the input: from 0 to 1.
    kullback_leibler : Estimate
        The mean divergence of the two, that is the mutual information, in nats: from 0 to infinity.
    noise_floor : ndarray or None
        For a given sample: the delta that an input with no influence could reach by chance.
    """

    title: ClassVar[str] = "Delta and Kullback–Leibler indices"
    columns: ClassVar[tuple[str, ...]] = ("delta", "kullback_leibler")
    _legend: ClassVar[dict[str, Column]] = {
        "delta": Column(
            meaning="Delta, from 0 to 1, is how much knowing an input shifts the whole distribution of the output."
        ),
        "kullback_leibler": Column(
            label="Kullback–Leibler",
            meaning="The Kullback–Leibler index measures the same in nats, with no upper limit.",
        ),
    }

    delta: Estimate
    kullback_leibler: Estimate
    noise_floor: Array | None = None


def delta(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    groups: Groups | None = None,
    n: int | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> DeltaIndices:
    """Borgonovo's delta and the Kullback–Leibler index, by drawing the other inputs given each one.

    Parameters
    ----------
    model : callable, fitted surrogate or regressor, or the result of `analyze`
        With the result of `analyze`, or its surrogate, the intervals include the surrogate's error.
    inputs : Inputs, optional
        The joint distribution. By default that of the surrogate or the analysis.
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
    DeltaIndices
        With `delta` and `kullback_leibler`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)", "c": "uniform(0, 1)"}
    >>> sb.delta(lambda x: x[:, 0] + 2 * x[:, 1], inputs, rng=0).delta.value.round(1)
    array([0.2, 0.6, 0. ])
    """
    with serial_blas():
        sampler = ModelSampler(model, inputs, groups, confidence, rng)
        sampler.require_variation()
        half = inner_points(sampler, n)
        bins = _Bins(sampler, half)
        means = conditional_means(sampler, half, bins.against, "Delta indices")
    over, under, fine, coarse = np.moveaxis(means, 1, 0)

    value = between(over, under).mean(axis=0)
    level = sampler.confidence
    high = (over.mean(axis=0) + half_width(over, level)) * (1 + 2 * _LARGEST_BIN)
    distance = Estimate(value, under.mean(axis=0) - half_width(under, level), high)
    # Bins hide a part of the divergence. What halving their width reveals is a measure of that part.
    hidden = (fine - coarse).mean(axis=0).clip(0)
    margin = half_width(fine, level)
    unresolved = hidden > _UNRESOLVED
    found = fine.mean(axis=0)
    # For a smooth density the hidden part falls fourfold with each halving, so a third of the last gain is left.
    information = Estimate(found + hidden / 3, (found - margin).clip(0), found + margin + 3 * hidden)
    information = with_surrogate_error(sampler, information, normal_kullback_leibler)
    names = np.array(list(sampler.groups))[unresolved.any(axis=1)].tolist()
    if names:
        text = f"The Kullback–Leibler index of {listed(names)} is a lower bound: it may be infinite."
        sampler.notes.append(Diagnostic(text, "lower-bound", inputs=names))
    low = np.minimum(information.low, information.value)
    high = np.where(unresolved, np.inf, information.high)
    return DeltaIndices(
        delta=sampler.shaped(as_share(with_surrogate_error(sampler, distance, normal_delta))),
        kullback_leibler=sampler.shaped(Estimate(information.value, low, np.maximum(high, 0))),
        **sampler.remarks(),
    )


class _Bins:
    """Bins between quantiles of a large sample of each output, so that only the order of its values matters."""

    def __init__(self, sampler: ModelSampler, half: int) -> None:
        # The correction for noise fails in bins that are mostly empty, so a small sample gets wider ones.
        width = max(2, 2 ** (_POINTS_PER_BIN * _BINS // half - 1).bit_length())
        self.widths = (width, 2 * width)
        size = _REFERENCE * max(half, 1024)
        sequence = SobolPoints(len(sampler.inputs), sampler.rng)
        parts = blocks(size, sampler.block_size(1))
        y = np.vstack([sampler.evaluate(sampler.dependence.scores(sequence.next(p.stop - p.start))) for p in parts])
        ordered = [np.sort(column[np.isfinite(column)]) for column in y.T]
        self.edges = np.array([v[(_LEVELS * len(v)).astype(int)] if len(v) else 0 * _LEVELS for v in ordered])
        counts = count_in_bins(y[None], self.edges)[:, 0]
        self.references = [np.maximum(shares(_merged(counts, width)), 0.5 / size) for width in self.widths]

    def against(self, unconditional: Array) -> Comparison:
        base = count_in_bins(unconditional, self.edges)
        # The unconditional sample should diverge by 0. What it shows instead is noise that the others share.
        offset = self._divergences(base)

        def compare(conditional: Array) -> Array:
            counts = count_in_bins(conditional, self.edges)
            curves = np.cumsum(shares(counts) - shares(base), axis=-1)
            least = np.ptp(curves[:, 0] - curves[:, 1], axis=1).repeat(2) / 2
            gains = rises_by_row(curves.reshape(-1, _BINS), curves[:, ::-1].reshape(-1, _BINS), least)
            return np.vstack([gains.reshape(2, -1, 2).mean(axis=2), self._divergences(counts) - offset])

        return compare

    def _divergences(self, counts: Array) -> Array:
        """On fine and on coarse bins. Noise adds twice as much to a half as to the whole, and so is taken out."""
        found = []
        for width, reference in zip(self.widths, self.references, strict=True):
            halves = _merged(counts, width)
            found.append(2 * divergence(halves.sum(1), reference) - divergence(halves, reference[:, None]).mean(axis=1))
        return np.array(found)


def _merged(counts: Array, width: int) -> Array:
    return counts.reshape(*counts.shape[:-1], -1, width).sum(axis=-1)


@kernel
def count_in_bins(y: Array, edges: Array) -> Array:
    """From values (samples, n, m) and edges (m, 2^k − 1) to counts (m, samples, 2^k). NaN is not counted."""
    bins = edges.shape[1] + 1
    counts = np.zeros((len(edges), len(y), bins))
    for j in range(len(edges)):
        for sample in range(len(y)):
            for value in y[sample, :, j]:
                position = 0
                step = bins // 2
                while step:  # a bisection without branches
                    position += step * (edges[j, position + step - 1] < value)
                    step //= 2
                counts[j, sample, position] += value == value
    return counts
