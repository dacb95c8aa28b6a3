"""What counts as a failure, how likely it is, and how far a surrogate may misplace it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import stats

from indices.display.estimate import Estimate
from indices.results.result import Result
from indices.sampling.sampler import ModelSampler
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic

FEWEST_FAILURES = 100  # they give the probability to within a fifth


@dataclass(frozen=True)
class Event:
    """An output fails over `above` or under `below`. Each holds one value an output."""

    above: Array
    below: Array
    text: str

    @classmethod
    def check(cls, above: Any, below: Any, y: Array) -> Self:
        """`y`, of shape (n, m), holds outputs already seen."""
        if above is None and below is None:
            if not np.isin(y[np.isfinite(y)], (0, 1)).all():
                raise ValueError("Say what a failure is, with above= or below=, or give an output that is 0 or 1.")
            return cls(np.full(y.shape[1], 0.5), np.full(y.shape[1], -np.inf), "is 1")
        ends = []
        words = []
        for name, given, default in (("above", above, np.inf), ("below", below, -np.inf)):
            end = np.asarray(default if given is None else given)
            if end.dtype.kind not in "fiu" or end.shape not in ((), y.shape[1:]) or np.isnan(end).any():
                raise ValueError(
                    f"{name} must be a number, or one for each of the {y.shape[1]} outputs, not {given!r}."
                )
            ends.append(np.broadcast_to(end.astype(float), y.shape[1:]))
            words += [] if given is None else [f"{name} {listed([f'{value:g}' for value in end.ravel()], 6)}"]
        if (ends[0] < ends[1]).any():
            raise ValueError("Every output is above the one limit or below the other. Swap above and below.")
        return cls(ends[0], ends[1], "is " + " or ".join(words))

    @classmethod
    def of_model(cls, above: Any, below: Any, sampler: ModelSampler) -> Self:
        """A surrogate of a 0/1 output predicts values in between, so an analysis is judged by its runs."""
        validation = sampler.validation
        event = cls.check(above, below, sampler.pilot if validation is None else validation.y)
        sampler.notes.append(event.note)
        return event

    @property
    def note(self) -> Diagnostic:
        return Diagnostic(f"A failure is a run whose output {self.text}.", "failure-event")

    def __call__(self, y: Array) -> Array:
        """1 for a failure, 0 for none, and NaN for a run without a value."""
        return np.where(np.isnan(y), np.nan, (y > self.above) | (y < self.below))

    def distance(self, y: Array) -> Array:
        """From each output to its nearer limit."""
        return np.minimum(np.abs(y - self.above), np.abs(y - self.below))

    def grown(self, margin: Array | float) -> Self:
        """With the limits moved so that more runs fail: by one amount an output, or one a run and output."""
        return replace(self, above=self.above - margin, below=self.below + margin)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FailureResult(Result):
    """A result that also holds the `probability` of failure, and how many `failures` were seen, for each output."""

    title: ClassVar[str] = "Failure"

    probability: Estimate
    failures: Any

    def _remarks(self, output: int) -> list[str]:
        own = self.probability[output] if self.probability.value.ndim else self.probability
        count = np.ravel(self.failures)[output]
        return [f"Probability of failure: {own.value:.4g} [{own.low:.4g}, {own.high:.4g}], from {count:,} sampled."]


def failure_probability(failures: Array, runs: Array, confidence: float) -> Estimate:
    """With Clopper and Pearson's interval, which also holds when nothing failed."""
    risk = (1 - confidence) / 2
    low = np.where(failures > 0, stats.beta.ppf(risk, np.maximum(failures, 1), runs - failures + 1), 0)
    high = np.where(failures < runs, stats.beta.isf(risk, failures + 1, np.maximum(runs - failures, 1)), 1)
    return Estimate(failures / np.maximum(runs, 1), low, high)


def scarcity_warnings(failures: Array, runs: Array, outputs: Sequence[str], remedy: str) -> list[Diagnostic]:
    names = np.array(outputs)
    rarer = np.minimum(failures, runs - failures)
    warnings = []
    for which, word in ((failures == 0, "No"), (failures == runs, "Every")):
        if which.any():
            text = (
                f"{word} run failed in {listed(names[which].tolist(), 6)}, so the indices are undefined. "
                f"Check the limit, or {remedy}."
            )
            warnings.append(Diagnostic(text, "one-outcome", outputs=names[which]))
    few = (rarer > 0) & (rarer < FEWEST_FAILURES)
    if few.any():
        j = np.where(few, rarer, np.inf).argmin()
        text = (
            f"Too few runs {'failed' if rarer[j] == failures[j] else 'passed'} in {listed(names[few].tolist(), 6)} "
            f"({rarer[j]:.0f} of {runs[j]:,.0f}) for firm indices. For {FEWEST_FAILURES} of them, {remedy}: about "
            f"{float(f'{FEWEST_FAILURES * runs[j] / rarer[j]:.2g}'):,.0f} points."
        )
        warnings.append(Diagnostic(text, "few-failures", outputs=names[few]))
    return warnings
