"""The one estimate of a fitted surrogate's error, which any method can ask under any distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import serial_blas
from surrogates.designs.unit_cube import SobolPoints
from surrogates.error.blind_spots import blind_spots
from surrogates.error.gaps import Reach
from surrogates.error.grouping import Grouping
from surrogates.error.pointwise import PointwiseError, Remoteness
from surrogates.error.reference import ReferenceProcess, by_probability
from surrogates.error.tails import tail_errors
from surrogates.error.unexplained import Residuals, error_shares, residuals, steadiness, systematic_share
from surrogates.fitted.description import Predictor, Unexplained
from surrogates.fitted.modes import Modes, mixed
from surrogates.fitted.surrogate import side_by_side
from surrogates.inputs.joint import Inputs

_PROBES = 512
_FALSE_ALARM = 2e-3  # for a gap in any input of a random design
_SQUARE_OVER_TYPICAL = 2.3  # π/2 for normal errors, and a margin for longer tails
_EXACT = 1e-12
_EVERYWHERE = 0.4  # the part of the error that does not depend on the distance from the runs, as at a jump


@dataclass(frozen=True, eq=False)
class SurrogateError:
    """What validation learnt: the runs, their held-out predictions, and the surrogate as each fold fitted it.

    `y` and `held_out` have shape (n, m). There is one blend, and one tuple of `replicas`, for each output or mode.
    """

    inputs: Inputs
    x: Array
    y: Array
    held_out: Array
    grouping: Grouping
    blends: tuple[Predictor, ...]
    replicas: tuple[tuple[Predictor, ...], ...]
    modes: Modes | None

    @property
    def independent_runs(self) -> int:
        return self.grouping.independent_runs

    def under(self, inputs: Inputs, *, sampler: Callable[[Array], Array] | None = None) -> Unexplained:
        """The error under distributions of the same inputs, in the same order.

        A `sampler` maps uniforms to points, for a dependence that no copula describes.
        """
        probes = (sampler or inputs.from_unit)(SobolPoints(len(inputs), 0).next(_PROBES))
        found = self.residuals
        with serial_blas():
            steady = steadiness(self.blends, self.replicas, self.modes, found.spread, probes)
            tails = tail_errors(self._predict, inputs, self.x, probes) * (found.held_out > _EXACT)
            blind = blind_spots(self.inputs, self.x, self.grouping, self._reaches, inputs, sampler)
        runs = self.independent_runs
        likely, cautious = error_shares(found, steady, runs, blind.hidden)
        return Unexplained(
            likely, cautious, runs, blind.warnings, tails, blind.untested, systematic_share(found, steady)
        )

    def std(self, x: Array) -> Array:
        """The standard deviation of the error at encoded points; shape (n, m)."""
        with serial_blas():
            return self.pointwise.std(x)

    def beyond_reach(self, x: Array) -> Array:
        """For each encoded point, whether it lies where no run vouches for the surrogate."""
        return self.pointwise.beyond_reach(x)

    @cached_property
    def pointwise(self) -> PointwiseError:
        probes = self.inputs.from_unit(SobolPoints(len(self.inputs), 0).next(_PROBES))
        found = self.residuals
        with serial_blas():
            remoteness = Remoteness.of(self._reaches, ReferenceProcess.rough(self.inputs), self.x, probes)
            blind = blind_spots(self.inputs, self.x, self.grouping, self._reaches, self.inputs, None)
        variance = np.maximum(_SQUARE_OVER_TYPICAL * found.typical, found.noise) + _EXACT**2
        everywhere = np.clip(found.fitted, _EVERYWHERE * variance, variance)  # noise is everywhere too
        return PointwiseError(remoteness, found.spread, everywhere, variance - everywhere, blind.pairs)

    @cached_property
    def _reaches(self) -> tuple[Reach, ...]:
        false_alarm = _FALSE_ALARM / len(self.inputs)
        columns = zip(self.inputs.distributions, self.x.T, strict=True)
        return tuple(Reach.of(own, column, self.grouping.labels, false_alarm) for own, column in columns)

    @cached_property
    def residuals(self) -> Residuals:
        with serial_blas():
            at_runs = side_by_side(self.blends, self.x)
            points = by_probability(self.inputs, self.x)
            return residuals(points, self.y, self.held_out, at_runs, self.modes, self.grouping.weights)

    def _predict(self, x: Array) -> Array:
        return mixed(side_by_side(self.blends, x), self.modes)
