"""What the classical and the extended FAST share: replicated search curves, and what their spectra say."""

from abc import abstractmethod

import numpy as np
from scipy.fft import fft

from indices.display.estimate import Estimate
from indices.sampling.design import Answer, Design, refuse_groups
from indices.sampling.intervals import Statistic, jackknife
from indices.sampling.observed import Observed
from surrogates.compute.arguments import Array, Seed, check_count, listed
from surrogates.compute.threads import blocks
from surrogates.designs.unit_cube import inside
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike, as_inputs

_FEWEST_REPLICATES = 3  # the jackknife leaves one out, and a product of curves needs two
_REACH = 4  # the intervals read this many times more harmonics than the estimates
_LEAST_KNOWN = 0.8  # with more gaps, interpolation rules the spectrum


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


class Curves(Design[Answer]):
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
