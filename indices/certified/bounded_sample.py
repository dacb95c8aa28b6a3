"""A pick-freeze sample of values with their bounds, and the indices that it certifies."""

from typing import Any

import numpy as np

from indices.certified.certificate import aggregate_certificate, certificate
from indices.certified.janon import janon_intervals
from indices.certified.results import CertifiedIndices
from indices.display.estimate import Estimate
from indices.results.sobol_indices import SobolIndices
from indices.sampling.checks import heavy_tail_warnings
from indices.sampling.observed import Observed
from indices.variance.scheme import BasePoints, PointBlocks, Scheme
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, map_threads, serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import RUNS_PER_CALL, as_model
from surrogates.inputs.joint import Inputs
from surrogates.reduced.basis import ReducedBasis

LARGEST_SAMPLE = 5 * 10**7  # values, each with its bound: 800 MB


class BoundedSample:
    """The points are those of `pick_freeze` with the same seed, and a longer sample starts with the shorter."""

    def __init__(self, model: Any, inputs: Inputs, scheme: Scheme, source: BasePoints) -> None:
        self._model = as_model(model, inputs, bounded=True)
        self._inputs = inputs
        self._scheme = scheme
        self._source = source
        self._cost = len(scheme.from_b)
        self._basis = model if isinstance(model, ReducedBasis) else None
        self._singular = [] if self._basis is None else _singularities(self._basis, inputs)
        self._is_scalar = True
        self.n = 0
        self._values_and_bounds = np.empty((2, 0, 1))

    @property
    def most_points(self) -> int:
        return LARGEST_SAMPLE // (self._cost * max(1, len(self._model.outputs)))

    def extend(self, n: int, drawn: Array | None = None) -> None:
        """Bring the sample to `n` base points, with new ones from the source unless they are already `drawn`."""
        cuts = blocks(n - self.n, max(1, RUNS_PER_CALL // self._cost))
        parts: Any = PointBlocks(self._source, cuts) if drawn is None else [(cut.start, drawn[cut]) for cut in cuts]

        def work(block: tuple[int, Array]) -> tuple[int, Array]:
            value, bound = self._model.with_bound(self._scheme.runs(block[1], self._inputs))
            self._is_scalar = value.ndim == 1
            return (self.n + block[0]) * self._cost, np.stack([value, bound]).reshape(2, len(value), -1)

        for start, both in map_threads(work, parts, label="Sampling", parallel=self._model.thread_safe):
            if n > self.most_points:
                raise ValueError(f"The certificate holds all runs in memory. Lower n to {self.most_points:,} or less.")
            if start == self.n * self._cost:
                earlier = self._values_and_bounds
                self._values_and_bounds = np.empty((2, n * self._cost, both.shape[2]))
                self._values_and_bounds[:, :start] = earlier
            self._values_and_bounds[:, start : start + both.shape[1]] = both
        self.n = n

    def result(self, bounds: str = "certificate") -> CertifiedIndices:
        y, bound = self._values_and_bounds
        observed = Observed.check(y[:, 0] if self._is_scalar else y, self._model.outputs, (), y)
        moving = observed.moving
        scale = observed.units[1]
        runs = observed.standard.reshape(self.n, self._cost, -1)
        tally = self._scheme.tally(self.n, y.shape[1])
        tally.add(tally.block(observed.standard, 0))
        warnings = observed.warnings + heavy_tail_warnings(tally.extremes.kurtosis(), 2 * self.n, observed.names)
        with serial_blas():
            sampled = self._scheme.result(tally, scale, observed)
        ends = self._ends(_stacked(sampled), runs, observed, bounds)
        aggregates: list[SobolIndices | None] = [None] * 3
        if sampled.aggregate is not None and bounds == "certificate":
            aggregates = self._aggregates(sampled.aggregate, ends[1], runs, scale)
        whole, proven, sampling = (
            self._scheme.fields(observed.shaped(Estimate(*part)), outputs=observed.names, aggregate=aggregate)
            for part, aggregate in zip(ends, aggregates, strict=True)
        )
        return CertifiedIndices(
            **whole,
            certificate=SobolIndices(**proven),
            sampling=SobolIndices(**sampling),
            n=self.n,
            runs=len(y),
            basis=self._basis,
            relative_bound=float((bound.mean(axis=0)[moving] / scale[moving] / runs.std(axis=(0, 1))[moving]).max()),
            warnings=self._singular + warnings,
        )

    def _ends(self, sampled: Array, runs: Array, observed: Observed, bounds: str) -> Array:
        """Shape (3, 3, indices, m): for the whole interval, the bounds alone and sampling alone, (value, low, high)."""
        scheme = self._scheme
        sets = self._cost - 2
        errors = self._values_and_bounds[1].reshape(runs.shape)

        def work(task: tuple[int, int]) -> Array:
            k, j = task
            is_total = k >= sets
            columns = (0, 2 + k - sets) if is_total else (1, 2 + k)  # totals pair C with A, closed indices with B
            unit = observed.units[1][j]
            pair = tuple(part for run in columns for part in (runs[:, run, j].copy(), errors[:, run, j] / unit))
            if bounds == "janon":
                found = janon_intervals(pair, scheme.confidence, scheme.resamples, scheme.seed)
                return 1 - found[:, [0, 2, 1]] if is_total else found
            low, high = certificate(*pair)
            return _widened(sampled[:, k, j], *((1 - high, 1 - low) if is_total else (low, high)))

        tasks = [(k, int(j)) for k in range(sampled.shape[1]) for j in np.flatnonzero(observed.moving)]
        ends = np.full((3, *sampled.shape), np.nan)
        for (k, j), found in zip(tasks, map_threads(work, tasks, label="Certifying"), strict=True):
            ends[:, :, k, j] = found
        return ends

    def _aggregates(self, sampled: SobolIndices, proven: Array, runs: Array, scale: Array) -> list[SobolIndices | None]:
        """The three kinds of interval, from each output's certificate. The variances are those of the runs A and B."""
        bound = self._values_and_bounds[1].reshape(runs.shape)[:, :2]
        unit = max(scale.max(), bound.max())
        spreads = runs[:, :2].std(axis=(0, 1)) * (scale / unit)
        errors = np.sqrt(np.square(bound / unit).mean(axis=(0, 1)))
        ends = []
        for k, sampling in enumerate(_stacked(sampled)[..., 0].T):
            # Where the surrogate is constant, the full model's estimate may be anything that the estimator can give.
            middle = float(k >= self._cost - 2)
            low = np.nan_to_num(proven[1, k], nan=middle - 1)
            high = np.nan_to_num(proven[2, k], nan=middle + 1)
            ends.append(_widened(sampling, *aggregate_certificate(low, high, spreads, errors)))
        estimates = (Estimate(*part) for part in np.stack(ends, axis=-1))
        return [SobolIndices(outputs=sampled.outputs, **self._scheme.fields(each)) for each in estimates]


def _stacked(indices: SobolIndices) -> Array:
    """(value, low, high) of the first-order, closed and total indices in turn; shape (3, indices, m)."""
    parts = indices.first, *(part[None] for part in (indices.closed or {}).values()), indices.total
    stacked = np.concatenate([part._parts for part in parts], axis=1)
    return stacked.reshape(*stacked.shape[:2], -1)


def _widened(sampling: Array, low: float, high: float) -> Array:
    """(value, low, high) of the whole interval, of the certificate, and of sampling alone."""
    proven = np.array([sampling[0], low, high])
    return np.array([proven + (sampling - sampling[0]), proven, sampling])


def _singularities(basis: ReducedBasis, inputs: Inputs) -> list[Diagnostic]:
    """A sample may miss the singular points, but its sampling interval would mean nothing."""
    found = [warning for warning in basis.warnings_ if warning.code == "singular-in-range"]
    if found and all(inputs[name] == basis.inputs_[name] for name in set(inputs.names) & set(basis.inputs_.names)):
        raise ValueError(f"Cannot certify. {found[0]}")
    return found
