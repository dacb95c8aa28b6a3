"""The Fourier amplitude sensitivity test, classical (Cukier et al. 1973) and extended (Saltelli et al. 1999).

Both read the spectra of replicated search curves.
"""

from __future__ import annotations

from abc import abstractmethod
from functools import partial
from typing import TypedDict, Unpack

import numpy as np
from scipy.fft import fft

from indices.display.estimate import Estimate
from indices.results.sobol_indices import SobolIndices, variance_weights
from indices.sampling.design import Answer, Design, check_size, count_within, refuse_groups
from indices.sampling.intervals import Statistic, jackknife
from indices.sampling.observed import Observed
from indices.variance.first_order import FirstOrderIndices
from surrogates.compute.arguments import Array, Seed, check_count, listed
from surrogates.compute.threads import blocks
from surrogates.designs.unit_cube import inside
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, inputs_of
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike, as_inputs

_FEWEST_REPLICATES = 3  # the jackknife leaves one out, and a product of curves needs two
_REACH = 4  # the intervals read this many times more harmonics than the estimates
_LEAST_KNOWN = 0.8  # with more gaps, interpolation rules the spectrum
_MOST_CLASSICAL_INPUTS = 60  # beyond this, the search for free frequencies is slow and the curves are huge


def free_frequencies(d: int) -> Array:
    """Odd frequencies of which no five, with signs and repeats, sum to zero: free of interference to order 4.

    Being odd rules out sums of three or five, and the search takes the smallest that leave no sum of four.
    """
    chosen = np.array([5])
    while len(chosen) < d:
        signed = np.concatenate([chosen, -chosen])
        pairs = np.unique(signed[:, None] + signed)
        taken = np.zeros(3 * chosen[-1] + 3, dtype=bool)
        for frequency in chosen:
            taken[np.abs(frequency + pairs)] = True
        taken[np.abs(pairs) // 2] = True
        candidates = np.arange(chosen[-1] + 2, len(taken), 2)
        chosen = np.append(chosen, candidates[~taken[candidates]][0])
    return chosen


def curve(n: int, frequencies: Array, phases: Array) -> Array:
    """Saltelli et al. (1999): triangular waves in the unit cube, of shape (n, d)."""
    angles = 2 * np.pi / n * (np.arange(n)[:, None] * frequencies % n) + phases
    return inside(0.5 + np.arcsin(np.sin(angles)) / np.pi)


def bridge_gaps(y: Array) -> Array:
    """Fill failed runs from their neighbours along each curve; y has shape (curves, n, m)."""
    filled = y.copy()
    steps = np.arange(y.shape[1])
    for k, j in np.argwhere(np.isnan(y).any(axis=1)):
        known = ~np.isnan(y[k, :, j])
        if known.mean() < _LEAST_KNOWN:
            raise ValueError(
                "Over a fifth of a search curve failed, and FAST needs it whole. Use pick_freeze or morris."
            )
        filled[k, :, j] = np.interp(steps, steps[known], y[k, known, j], period=len(steps))
    return filled


def first_order_sums(coefficients: Array, frequencies: Array, phases: Array, harmonics: int, reach: int) -> Array:
    """What each curve adds to an input's first-order variance, stacked on the second axis.

    `coefficients` has shape (curves, n, m), and each curve drives the input at one of `frequencies` and `phases`.
    Turned back by its phase, a harmonic is the same cosine coefficient on every curve, while whatever interferes with
    it turns at random. Products between different curves are thus unbiased, even far beyond `harmonics`.
    """
    orders = np.arange(1, reach + 1)
    n = coefficients.shape[1]
    found = coefficients[np.arange(len(phases))[:, None], frequencies[:, None] * orders % n]
    aligned = np.sqrt(2) * (found * np.exp(-1j * (phases[:, None] - np.pi / 2) * orders)[..., None]).real
    # A harmonic that folds back below the input's own frequency lands among the other inputs, and is mostly noise.
    folded = np.abs((frequencies[:, None] * orders + n // 2) % n - n // 2)
    aligned[2 * folded < frequencies[:, None]] = 0
    classical = 2 * (np.abs(found[:, :harmonics]) ** 2).sum(axis=1, keepdims=True)
    return np.concatenate([classical, (aligned**2).sum(axis=1, keepdims=True), aligned], axis=1)


class _Curves(Design[Answer]):
    """`frequencies` and `phases` have shape (replicates, curves, d)."""

    _gives_shares = True

    def __init__(
        self,
        inputs: InputsLike,
        *,
        n: int | None = None,
        runs: int | None = None,
        harmonics: int = 4,
        replicates: int = 5,
        groups: Groups | None = None,
        confidence: float = 0.95,
        rng: Seed = None,
    ) -> None:
        super().__init__(inputs, as_inputs(inputs).names, confidence, rng)  # even a field's terms stay apart
        refuse_groups(groups, "it tells inputs apart by one frequency each")
        self.harmonics = check_count("harmonics", harmonics)
        self.replicates = check_count("replicates", replicates)
        self.n, self.frequencies = self._choose_curves(n, runs)
        self._phases = self._generator(1).uniform(0, 2 * np.pi, self.frequencies.shape)
        self.points = np.empty((self.n * self.frequencies[..., 0].size, len(self.inputs)))
        for rows, k in zip(blocks(len(self.points), self.n), np.ndindex(self.frequencies.shape[:2]), strict=True):
            self.points[rows] = self._sampled.from_unit(curve(self.n, self.frequencies[k], self._phases[k]))

    @abstractmethod
    def _choose_curves(self, n: int | None, runs: int | None) -> tuple[int, Array]:
        """The runs on one curve, and the frequencies."""

    def _coefficients(self, observed: Observed) -> Array:
        """Shape (replicates, curves, n, m)."""
        y = observed.standard.reshape(-1, self.n, len(observed.names))
        if not observed.complete.all():
            text = "Failed runs were interpolated along their curves, which biases the indices."
            observed.warnings.append(Diagnostic(text, "failed-runs-interpolated"))
        named = zip(self.names, self.inputs.distributions, strict=True)
        discrete = [name for name, each in named if isinstance(each, Discrete) and not each.is_constant]
        if discrete:
            text = f"FAST underestimates discrete inputs ({listed(discrete)}). Prefer pick_freeze."
            observed.warnings.append(Diagnostic(text, "discrete-inputs-in-fast", inputs=discrete))
        if self.replicates < _FEWEST_REPLICATES:
            text = f"Intervals need at least {_FEWEST_REPLICATES} replicates."
            observed.notes.append(Diagnostic(text, "no-intervals"))
        return fft(bridge_gaps(y), axis=1, norm="forward").reshape(self.replicates, -1, *y.shape[1:])

    def _first(self, coefficients: Array, curve_of: Array) -> Estimate:
        reach = _REACH * self.harmonics
        parts = []
        for i, k in enumerate(curve_of):
            frequencies = self.frequencies[:, k, i]
            phases = self._phases[:, k, i]
            parts.append(first_order_sums(coefficients[:, k], frequencies, phases, self.harmonics, reach))
        variance = (np.abs(coefficients[:, :, 1:]) ** 2).sum(axis=2)[:, curve_of, None]
        mean = coefficients[:, curve_of, :1].real
        sums = np.concatenate([np.ones_like(mean), variance, mean, mean**2, np.stack(parts, axis=1)], axis=2)
        classical = jackknife(lambda s: s[:, :, 4] / s[:, :, 1], sums, self.confidence)
        return self._spanning(classical.value, _unbiased_first, sums)

    def _spanning(self, value: Array, statistic: Statistic, sums: Array) -> Estimate:
        """An interval that holds both the classical estimate and that of a statistic with less bias."""
        constant = np.array([[distribution.is_constant] for distribution in self.inputs.distributions])
        value = np.where(constant, 0 * value, value)
        if self.replicates < _FEWEST_REPLICATES:
            return Estimate(value, value * np.nan, value * np.nan)
        other = jackknife(statistic, sums, self.confidence)
        low = np.minimum(other.low, value)
        high = np.maximum(other.high, value)
        return Estimate(value, np.where(constant, value, low), np.where(constant, value, high))


def _unbiased_first(sums: Array) -> Array:
    """Products of the harmonics of different curves, whose interferences are independent, over the variance."""
    count, within, mean, mean_square, _, own_products = np.moveaxis(sums[:, :, :6], 2, 0)
    variance = within / count + (mean_square - mean**2 / count) / (count - 1)
    return ((sums[:, :, 6:] ** 2).sum(axis=2) - own_products) / (count * (count - 1)) / variance


class FastOptions(TypedDict, total=False):
    n: int | None
    runs: int | None
    harmonics: int
    replicates: int
    groups: Groups | None
    confidence: float
    rng: Seed


class FastDesign(_Curves[FirstOrderIndices]):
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


class EfastDesign(_Curves[SobolIndices]):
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
