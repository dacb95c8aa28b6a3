"""What the classical and the extended FAST share: replicated search curves, and first-order indices from them."""

import numpy as np

from indices.display.estimate import Estimate
from indices.sampling.design import Answer, Design, refuse_groups
from indices.sampling.observed import Observed
from indices.sampling.resampling import Statistic, jackknife
from indices.variance.frequencies import bridge_gaps, curve, first_order_sums, spectrum
from surrogates.compute.arguments import Array, check_count, listed
from surrogates.compute.threads import blocks
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.groups import Groups

_FEWEST_REPLICATES = 3  # the jackknife leaves one out, and a product of curves needs two
_REACH = 4  # the intervals read this many times more harmonics than the estimates


class Curves(Design[Answer]):
    """`frequencies` and `phases` have shape (replicates, curves, d)."""

    _gives_shares = True

    def _prepare(self, groups: Groups | None, harmonics: int, replicates: int) -> None:
        refuse_groups(groups, "it tells inputs apart by one frequency each")
        self.harmonics = check_count("harmonics", harmonics)
        self.replicates = check_count("replicates", replicates)

    def _trace(self, n: int, frequencies: Array) -> None:
        self.n = n
        self.frequencies = frequencies
        self._phases = self._generator(1).uniform(0, 2 * np.pi, frequencies.shape)
        self.points = np.empty((n * frequencies[..., 0].size, len(self.inputs)))
        for rows, k in zip(blocks(len(self.points), n), np.ndindex(frequencies.shape[:2]), strict=True):
            self.points[rows] = self._sampled.from_unit(curve(n, frequencies[k], self._phases[k]))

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
        return spectrum(bridge_gaps(y)).reshape(self.replicates, -1, *y.shape[1:])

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
