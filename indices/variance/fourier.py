"""The Fourier amplitude sensitivity test, classical (Cukier et al. 1973) and extended (Saltelli et al. 1999)."""

from __future__ import annotations

from functools import partial
from typing import TypedDict, Unpack

import numpy as np

from indices.display.estimate import Estimate
from indices.results.sobol_indices import SobolIndices, variance_weights
from indices.sampling.design import check_size, count_within
from indices.sampling.intervals import jackknife
from indices.sampling.observed import Observed
from indices.variance.curves import Curves, free_frequencies
from indices.variance.first_order import FirstOrderIndices
from surrogates.compute.arguments import Array, Seed
from surrogates.fitted.model import ModelLike, inputs_of
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

_MOST_CLASSICAL_INPUTS = 60  # beyond this, the search for free frequencies is slow and the curves are huge


class FastOptions(TypedDict, total=False):
    n: int | None
    runs: int | None
    harmonics: int
    replicates: int
    groups: Groups | None
    confidence: float
    rng: Seed


class FastDesign(Curves[FirstOrderIndices]):
    """The runs of `fast`, whose options it takes.

    Examples
    --------
    >>> import sobolith as sb
    >>> design = sb.screening.plan("fast", {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}, rng=0)
    >>> design.analyze(design.x @ [1, 2]).first.value.round(2)
    array([0.2, 0.8])
    """

    def _choose_curves(self, n: int | None, runs: int | None) -> tuple[int, Array]:
        d = len(self.inputs)
        if d > _MOST_CLASSICAL_INPUTS:  # the frequencies' differences are distinct even numbers
            raise ValueError(f"FAST on {d} inputs has over {8 * d * (d - 1):,} runs a curve, too many. Use rbd_fast.")
        frequencies = free_frequencies(d)
        least = 2 * self.harmonics * int(frequencies[-1]) + 1
        n = count_within("n", n, runs, cost=self.replicates, default=max(2 * least - 1, 257), least=least)
        check_size(n * self.replicates, d, "Use rbd_fast, or fewer replicates.")
        return n, np.array([[self._generator(2 + k).permutation(frequencies)] for k in range(self.replicates)])

    def _analyze(self, observed: Observed) -> FirstOrderIndices:
        first = self._first(self._coefficients(observed), np.zeros(len(self.inputs), dtype=int))
        return FirstOrderIndices(first=observed.shaped(first), **self._fields(observed))


class EfastDesign(Curves[SobolIndices]):
    """The runs of `efast`, whose options it takes: for each replicate, one curve of n runs for each input.

    Examples
    --------
    >>> import sobolith as sb
    >>> design = sb.screening.plan("efast", {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}, rng=0)
    >>> design.analyze(design.x @ [1, 2]).total.value.round(2)
    array([0.2, 0.8])
    """

    def _choose_curves(self, n: int | None, runs: int | None) -> tuple[int, Array]:
        d = len(self.inputs)
        unit = 4 * self.harmonics**2
        n = count_within("n", n, runs, cost=self.replicates * d, default=unit * max(16, d) + 1, least=unit + 1)
        check_size(n * self.replicates * d, d, "Lower n, or screen the inputs first.")
        self._driving = (n - 1) // (2 * self.harmonics)
        rng = self._generator(2)
        slow = np.arange(1, self._driving // (2 * self.harmonics) + 1)
        others = [np.resize(rng.permutation(slow), d - 1) for _ in range(self.replicates * d)]
        frequencies = [np.insert(rng.permutation(rest), k % d, self._driving) for k, rest in enumerate(others)]
        return n, np.reshape(frequencies, (self.replicates, d, d))

    def _analyze(self, observed: Observed) -> SobolIndices:
        coefficients = self._coefficients(observed)
        half = self._driving // 2
        first = self._first(coefficients, np.arange(len(self.inputs)))
        power = 2 * np.abs(coefficients[:, :, : (self.n + 1) // 2]) ** 2
        mean = coefficients[:, :, 0].real
        bands = power[:, :, 1:], power[:, :, half + 1 :], power[:, :, half + 1 : half + half // 2 + 1]
        sums = np.stack([np.ones_like(mean), mean, mean**2, *(band.sum(axis=2) for band in bands)], axis=1)

        def total(s: Array, near_cut: float = 0.0) -> Array:
            between = (s[:, 2] - s[:, 1] ** 2 / s[:, 0]) * s[:, 0] / (s[:, 0] - 1)
            return (s[:, 4] + near_cut * s[:, 5]) / (s[:, 3] + between)

        # Power just above the cut may belong to either side: its amount measures the bias.
        value = jackknife(lambda s: s[:, 4] / s[:, 3], sums, self.confidence).value
        low = self._spanning(value, partial(total, near_cut=-2.0), sums)
        high = self._spanning(value, partial(total, near_cut=1.0), sums)
        totals = Estimate(low.value, low.low, high.high)
        return SobolIndices(
            first=observed.shaped(first),
            total=observed.shaped(totals),
            aggregate=None if observed.is_scalar else self._aggregate(observed, first, totals),
            **self._fields(observed),
        )

    def _aggregate(self, observed: Observed, *parts: Estimate) -> SobolIndices:
        weights = variance_weights((np.nanstd(observed.standard, axis=0) * observed.units[1])[observed.moving])
        first, total = (part._map(lambda values: values[:, observed.moving] @ weights) for part in parts)
        return SobolIndices(
            names=self.names, outputs=("all outputs",), confidence=self.confidence, first=first, total=total
        )


def fast(model: ModelLike, inputs: InputsLike | None = None, **options: Unpack[FastOptions]) -> FirstOrderIndices:
    """First-order indices from one curve on which each input has its own frequency.

    Parameters
    ----------
    model : callable, fitted surrogate or regressor, or the result of `analyze`
        Maps x of shape (n, d) to y of shape (n,) or (n, m).
    inputs : Inputs, optional
        By default the model's own.
    n : int, optional
        The runs on one curve.
    runs : int, optional
        A budget for all the curves, in place of `n`.
    harmonics : int, default 4
        More follow a rougher effect, and need more runs.
    replicates : int, default 5
        Curves with other phases, from which the intervals come.
    groups : None
        This method takes none.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    FirstOrderIndices
        With `first`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> sb.screening.fast(lambda x: x @ [1, 2], inputs, rng=0).first.value.round(2)
    array([0.2, 0.8])
    """
    return FastDesign(inputs_of(model, inputs), **options).run(model)


def efast(model: ModelLike, inputs: InputsLike | None = None, **options: Unpack[FastOptions]) -> SobolIndices:
    """First and total indices by the extended FAST, in replicates·n·d runs.

    Parameters
    ----------
    model : callable, fitted surrogate or regressor, or the result of `analyze`
        Maps x of shape (n, d) to y of shape (n,) or (n, m).
    inputs : Inputs, optional
        By default the model's own.
    n : int, optional
        The runs on one curve.
    runs : int, optional
        A budget for all the curves, in place of `n`.
    harmonics : int, default 4
        More follow a rougher effect, and need more runs.
    replicates : int, default 5
        Curves with other phases, from which the intervals come.
    groups : None
        This method takes none.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    SobolIndices
        With `first` and `total`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> sb.screening.efast(lambda x: x @ [1, 2], inputs, rng=0).total.value.round(2)
    array([0.2, 0.8])
    """
    return EfastDesign(inputs_of(model, inputs), **options).run(model)
