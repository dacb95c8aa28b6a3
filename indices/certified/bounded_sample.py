"""A pick-freeze sample of values with their bounds, and the indices that it certifies."""

from typing import Any

import numpy as np

from indices.certified.certificate import certificate
from indices.certified.janon import janon_intervals
from indices.certified.results import CertifiedIndices
from indices.results.estimate import Estimate
from indices.results.sobol_indices import SobolIndices
from indices.sampling.observed import Observed
from indices.sampling.tails import heavy_tail_warnings
from indices.variance.base_points import BasePoints, PointBlocks
from indices.variance.scheme import Scheme
from indices.variance.streaming import runs_of
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, map_threads, serial_blas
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
        self._is_scalar = True
        self.n = 0
        self._both = np.empty((2, 0, 1))

    @property
    def most_points(self) -> int:
        return LARGEST_SAMPLE // (self._cost * max(1, len(self._model.outputs)))

    def extend(self, n: int, drawn: Array | None = None) -> None:
        """Bring the sample to `n` base points, with new ones from the source unless they are already `drawn`."""
        cuts = blocks(n - self.n, max(1, RUNS_PER_CALL // self._cost))
        parts: Any = PointBlocks(self._source, cuts) if drawn is None else [(cut.start, drawn[cut]) for cut in cuts]

        def work(block: tuple[int, Array]) -> tuple[int, Array]:
            value, bound = self._model.with_bound(runs_of(block[1], self._inputs, self._scheme))
            self._is_scalar = value.ndim == 1
            return (self.n + block[0]) * self._cost, np.stack([value, bound]).reshape(2, len(value), -1)

        for start, both in map_threads(work, parts, label="Sampling", parallel=self._model.thread_safe):
            if n > self.most_points:
                raise ValueError(f"The certificate holds all runs in memory. Lower n to {self.most_points:,} or less.")
            if start == self.n * self._cost:
                earlier = self._both
                self._both = np.empty((2, n * self._cost, both.shape[2]))
                self._both[:, :start] = earlier
            self._both[:, start : start + both.shape[1]] = both
        self.n = n

    def result(self, bounds: str = "certificate") -> CertifiedIndices:
        scheme = self._scheme
        (y, bound) = self._both
        observed = Observed.check(y[:, 0] if self._is_scalar else y, self._model.outputs, (), y)
        runs = observed.standard.reshape(self.n, self._cost, -1)
        scale = observed.units[1]
        tally = scheme.tally(self.n, y.shape[1])
        tally.add(tally.block(observed.standard, 0))
        warnings = observed.warnings + heavy_tail_warnings(tally.extremes.kurtosis(), 2 * self.n, observed.names)
        with serial_blas():
            sampled = scheme.result(tally, scale, observed)
        groups = len(scheme.names)
        sets = self._cost - 2
        closed = [part[None] for part in (sampled.closed or {}).values()]
        plain = np.concatenate([[p.value, p.low, p.high] for p in (sampled.first, *closed, sampled.total)], axis=1)
        plain = plain.reshape(3, sets + groups, -1)

        def parts(task: tuple[int, int]) -> Array:
            """The whole interval, the bounds alone and sampling alone. Closed indices pair C with B, totals with A."""
            k, j = task
            is_total = k >= sets
            errors = bound[:, j].reshape(self.n, -1)
            columns = (0, 2 + k - sets) if is_total else (1, 2 + k)
            pair = tuple(part for run in columns for part in (runs[:, run, j].copy(), errors[:, run] / scale[j]))
            if bounds == "janon":
                found = janon_intervals(pair, scheme.confidence, scheme.resamples, scheme.seed)
                return 1 - found[:, [0, 2, 1]] if is_total else found
            (low, high) = certificate(*pair)
            sampling = plain[:, k, j]
            proven = np.array([sampling[0], *((1 - high, 1 - low) if is_total else (low, high))])
            return np.array([proven + (sampling - sampling[0]), proven, sampling])

        tasks = [(k, int(j)) for k in range(sets + groups) for j in np.flatnonzero(observed.moving)]
        ends = np.full((3, *plain.shape), np.nan)
        for (k, j), found in zip(tasks, map_threads(parts, tasks, label="Certifying"), strict=True):
            ends[:, :, k, j] = found
        whole, proven, sampling = (self._fields(observed.shaped(Estimate(*part))) for part in ends)
        moving = observed.moving
        return CertifiedIndices(
            **whole,
            certificate=SobolIndices(**proven),
            sampling=SobolIndices(**sampling),
            n=self.n,
            runs=len(y),
            basis=self._basis,
            relative_bound=float((bound.mean(axis=0)[moving] / scale[moving] / runs.std(axis=(0, 1))[moving]).max()),
            warnings=warnings,
        )

    def _fields(self, estimate: Estimate) -> dict[str, Any]:
        scheme = self._scheme
        groups = len(self._scheme.names)
        return {
            "names": scheme.names,
            "outputs": self._model.outputs,
            "confidence": scheme.confidence,
            "first": estimate[:groups],
            "total": estimate[-groups:],
            "closed": {members: estimate[groups + k] for k, members in enumerate(scheme.closed)} or None,
        }
