"""The event of failure, and how far from its limit a surrogate may misplace a run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from indices.display.estimate import Estimate
from indices.results.result import Result
from indices.sampling.intervals import interval_factor
from indices.sampling.sampler import ModelSampler
from indices.sampling.surrogate_error import drawn_noise
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import Validation

FEWEST_FAILURES = 100  # they give the probability to within a fifth
_NEAREST_RUNS = 8  # the fewest that give a root mean square to within a quarter
_BEYOND_THE_PILOT = 2  # within the runs' reach, no error is twice the largest of thousands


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


class LimitMargin:
    """The half-width of a prediction's interval at each point; 0 for a model with no estimate of its error.

    A limit often lies in a tail, where a surrogate errs most. So the margin is never less than the held-out runs
    nearest to the limit ask for.
    """

    def __init__(self, sampler: ModelSampler, event: Event) -> None:
        self._sampler = sampler
        self._event = event
        model = sampler.model
        if model.description is None or model.validation is None or sampler.unexplained is None:
            return
        sampler.warnings += _unreached_limits(model.validation.y, event, model.outputs)
        self._quantile = interval_factor(sampler.unexplained.runs, sampler.confidence)
        noise = model.validation.error.at_draws(model.description.inputs).noise_std(model.validation.x)
        self._least = self._quantile * _error_near_limit(model.validation, noise, event)
        usual = sampler.pilot_x[~model.beyond_reach(sampler.pilot_x)]
        usual_error = self._quantile * model.error_std(usual if len(usual) else sampler.pilot_x).max(axis=0)
        self._most_within_reach = _BEYOND_THE_PILOT * np.maximum(usual_error, self._least)

    def __call__(self, z: Array, y: Array, rng: np.random.Generator) -> tuple[Array, Array | float]:
        """The outputs `y`, (n, m), with the noise of one run each, and the margin. `z` are their scores, (d, n).

        An error costs more to estimate than a prediction, so it is left at 0 where it could not change the outcome.
        """
        model = self._sampler.model
        shares = self._sampler.unexplained
        if shares is None:
            return y, 0.0
        x = self._sampler.points(z)
        noise, error = drawn_noise(model, shares, x, rng)
        y = y + noise
        needed = (self._event.distance(y) <= self._most_within_reach + self._quantile * error).any(axis=1)
        needed |= model.beyond_reach(x)
        margin = np.zeros(y.shape)
        if needed.any():
            std = np.hypot(model.error_std(x[needed]), error[needed])
            margin[needed] = np.maximum(self._quantile * std, self._least)
        return y, margin


def _error_near_limit(validation: Validation, noise: Array, event: Event) -> Array:
    """The held-out error of the runs nearest to it, less their `noise`, which is given as standard deviations."""
    nearest = np.argsort(event.distance(validation.y), axis=0)[:_NEAREST_RUNS]
    missed = np.hypot.reduce(np.take_along_axis(np.abs(validation.y - validation.held_out), nearest, axis=0), axis=0)
    noise = np.hypot.reduce(np.take_along_axis(noise, nearest, axis=0), axis=0)
    noise *= np.sqrt(2)  # the mean of eight squares of noise alone exceeds twice its variance one time in twenty
    return np.sqrt(np.maximum(missed - noise, 0)) * np.sqrt((missed + noise) / len(nearest))


def _unreached_limits(y: Array, event: Event, outputs: tuple[str, ...]) -> list[Diagnostic]:
    unseen = np.array(outputs)[np.ptp(event(y), axis=0) == 0].tolist()
    if not unseen:
        return []
    text = (
        f"The {len(y):,} runs all lie on one side of the limit in {listed(unseen, 6)}, so the surrogate "
        "extrapolates to it and its error there is unknown. Add runs near the limit."
    )
    return [Diagnostic(text, "limit-not-reached", outputs=unseen)]
