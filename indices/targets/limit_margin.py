"""How far the simulator's output may lie from a surrogate's, where that decides a failure."""

import numpy as np

from indices.sampling.factors import interval_factor
from indices.sampling.sampler import ModelSampler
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
        if model.validation is None or sampler.unexplained is None:
            return
        sampler.warnings += _unreached_limits(model.validation.y, event, model.outputs)
        self._quantile = interval_factor(sampler.unexplained.runs, sampler.confidence)
        self._least = self._quantile * _error_near_limit(model.validation, event)
        usual = sampler.pilot_x[~model.beyond_reach(sampler.pilot_x)]
        self._most_within_reach = _BEYOND_THE_PILOT * self._at(usual if len(usual) else sampler.pilot_x).max(axis=0)

    def _at(self, x: Array) -> Array:
        return np.maximum(self._quantile * self._sampler.model.error_std(x), self._least)

    def __call__(self, z: Array, y: Array) -> Array | float:
        """At scores of shape (d, n), whose outputs `y` have shape (n, m).

        An error costs more to estimate than a prediction, so it is left at 0 where it could not change the outcome.
        """
        if self._sampler.unexplained is None:
            return 0.0
        x = self._sampler.points(z)
        needed = (self._event.distance(y) <= self._most_within_reach).any(axis=1) | self._sampler.model.beyond_reach(x)
        margin = np.zeros(y.shape)
        if needed.any():
            margin[needed] = self._at(x[needed])
        return margin


def _error_near_limit(validation: Validation, event: Event) -> Array:
    y = validation.y
    nearest = np.argsort(event.distance(y), axis=0)[:_NEAREST_RUNS]
    errors = np.take_along_axis(np.abs(y - validation.held_out), nearest, axis=0)
    return np.hypot.reduce(errors, axis=0) / np.sqrt(len(errors))


def _unreached_limits(y: Array, event: Event, outputs: tuple[str, ...]) -> list[Diagnostic]:
    unseen = np.array(outputs)[np.ptp(event(y), axis=0) == 0].tolist()
    if not unseen:
        return []
    text = (
        f"The {len(y):,} runs all lie on one side of the limit in {listed(unseen, 6)}, so the surrogate "
        "extrapolates to it and its error there is unknown. Add runs near the limit."
    )
    return [Diagnostic(text, "limit-not-reached", outputs=unseen)]
