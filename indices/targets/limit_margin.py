"""How far the simulator's output may lie from a surrogate's, where that decides a failure."""

import numpy as np

from indices.sampling.intervals import interval_factor
from indices.sampling.sampler import ModelSampler
from indices.sampling.surrogate_error import drawn_noise
from indices.targets.event import Event
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import Validation

_NEAREST_RUNS = 8  # the fewest that give a root mean square to within a quarter
_BEYOND_THE_PILOT = 2  # within the runs' reach, no error is twice the largest of thousands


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
