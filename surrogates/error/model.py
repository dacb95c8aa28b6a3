"""The one estimate of a fitted surrogate's error: over a distribution, at a point, and across outputs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import serial_blas
from surrogates.designs.rows import repeat_labels
from surrogates.designs.unit_cube import SobolPoints
from surrogates.error.coverage import Coverage
from surrogates.error.formula import FORMULA, ErrorFormula
from surrogates.error.gaps import Gap, Projection, gap_warnings
from surrogates.error.grouping import Grouping
from surrogates.error.noise import NoiseShape, noise_shape, unless_normal
from surrogates.error.pointwise import PointwiseError
from surrogates.error.residuals import OUTPUTS_AT_ONCE, Moments, Refits, Residuals, noise_samples, outputs_at, residuals
from surrogates.error.tails import tail_errors
from surrogates.fitted.description import ErrorShares, Predictor
from surrogates.fitted.modes import Modes, mixed
from surrogates.fitted.surrogate import side_by_side
from surrogates.inputs.joint import Inputs

_PROBES = 512  # Sobol' points, which give a mean square to a few per cent
_FORM_FOUND = 1e-5  # a judgement: a held-out error so small is a sign of the right formula, which holds in a tail too
_ROUND_OFF = 1e-24  # of the variance


@dataclass(frozen=True, eq=False)
class ErrorTerms:
    """What the formula needs: from the runs, under the fit's `own` distributions, and under those `asked` about."""

    at_runs: Residuals
    runs: int
    own: Moments
    asked: Moments
    noise: Array
    gaps: list[Gap]
    tails: Array

    def shares(self, formula: ErrorFormula = FORMULA) -> ErrorShares:
        """Of the variance under the distribution, or that of the runs if it is less, since the excess may be error."""
        found = self.at_runs
        whole = np.clip(self.asked.variance + self.noise + np.maximum(found.held_out - found.noise, 0), 1e-12, 1)
        # One gap is allowed for at a time, since it is unlikely that all of them hide their worst.
        size = max((gap.size for gap in self.gaps if not gap.blind), default=0)
        untested = _curvature(formula, found, self.own, self.runs) * size
        untested += max((np.inf if gap.blind else gap.unforeseen for gap in self.gaps), default=0)

        def share(mean_square: Array) -> Array:
            return np.nan_to_num(mean_square / whole, nan=1).clip(0, 1)

        return ErrorShares(
            tested=share(self.noise + formula.tested(found.held_out, found.noise, self.asked.refits, self.runs)),
            untested=share(untested),
            runs=self.runs,
            systematic=share(found.systematic),
            tails=self.tails,
            noise=self.noise / np.maximum(self.asked.variance + self.noise, 1e-300),
            noise_error=found.noise_error,
        )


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

    def under(self, inputs: Inputs, *, sampler: Callable[[Array], Array] | None = None) -> ErrorShares:
        """The error under distributions of the same inputs, in the same order.

        A `sampler` maps uniforms to points, for a dependence that the inputs do not describe.
        """
        gaps = self.gaps(inputs, sampler)
        warnings = gap_warnings(gaps, self.inputs, inputs, self.x)
        return replace(self.terms(inputs, gaps, sampler).shares(), warnings=warnings)

    def terms(self, inputs: Inputs, gaps: list[Gap], sampler: Callable[[Array], Array] | None = None) -> ErrorTerms:
        probes, t = self._draws(inputs, sampler)
        found = self.residuals
        with serial_blas():
            asked = self.own_moments if self._is_own(inputs, sampler) else self._refits.moments(probes, t)
            tails = tail_errors(self._predict, inputs, self.x, probes)
        tails *= np.sqrt(np.minimum(found.held_out / _FORM_FOUND, 1))
        noise = np.square(self.noise_std_under(inputs, sampler) / found.spread)
        return ErrorTerms(found, self.independent_runs, self.own_moments, asked, noise, gaps, tails)

    def noise_std_under(self, inputs: Inputs, sampler: Callable[[Array], Array] | None = None) -> Array:
        """The root of the noise's mean variance under these distributions; shape (m,)."""
        t = self._draws(inputs, sampler)[1].T
        shapes = np.array([shape(t).mean() for shape in self._noise_shapes])
        return self.residuals.spread * np.sqrt(self.residuals.noise * shapes)

    def std(self, x: Array) -> Array:
        """The standard deviation of a new run about its prediction, at encoded points; shape (n, m)."""
        return self.pointwise.std(x)

    def covariance(self, x: Array, outputs: Array) -> Array:
        """The same across the k outputs at these positions; shape (n, k, k). A field costs only those.

        What was tested has the correlation of the held-out errors, and what was not has that of the outputs themselves.
        """
        y = self.y[:, outputs]
        weights = self.grouping.weights
        whole = self.pointwise.std(x, outputs)
        untested = np.minimum(self.residuals.spread[outputs] * np.sqrt(self.pointwise.untested(x, outputs)), whole)
        tested = np.sqrt(whole - untested) * np.sqrt(whole + untested)
        missed, varied = (_correlation(y - about, weights) for about in (self.held_out[:, outputs], weights @ y))
        return tested[:, :, None] * missed * tested[:, None] + untested[:, :, None] * varied * untested[:, None]

    def beyond_reach(self, x: Array) -> Array:
        """For each encoded point, whether it lies where no run vouches for the surrogate."""
        return self.pointwise.beyond_reach(x)

    @cached_property
    def pointwise(self) -> PointwiseError:
        """At any point, which may also lie beyond the distributions, or between the levels of a discrete one."""
        return self._pointwise(self._own_gaps, self._coverage.off_the_distributions())

    def at_draws(self, inputs: Inputs) -> PointwiseError:
        """At points drawn from these distributions. That a fair sample misses their rarest parts is not counted."""
        return self._pointwise(self.gaps(inputs), [])

    def _pointwise(self, gaps: list[Gap], further: list[Projection]) -> PointwiseError:
        found = self.residuals
        curvature = _curvature(FORMULA, found, self.own_moments, self.independent_runs)
        if any(gap.blind and len(gap.projection.columns) > 1 for gap in gaps):
            curvature = np.maximum(curvature, 1)  # an effect as large as the response
        projections = [gap.projection for gap in gaps] + further
        varies = np.ptp(self.y, axis=0) > 0
        return PointwiseError(
            self._coverage,
            projections,
            self._spans,
            self._refits,
            self._noise_shapes,
            found.noise,
            FORMULA.tested(found.held_out, found.noise, _ROUND_OFF * varies, np.inf),  # rare errors move no quantile
            curvature * varies,
            varies,
            self._noise_sample,
        )

    def gaps(self, inputs: Inputs, sampler: Callable[[Array], Array] | None = None) -> list[Gap]:
        if self._is_own(inputs, sampler):
            return self._own_gaps
        return self._coverage.gaps(inputs, _probes(inputs, sampler), sampler or inputs.from_unit)

    def _is_own(self, inputs: Inputs, sampler: Callable[[Array], Array] | None) -> bool:
        return sampler is None and inputs == self.inputs

    def _draws(self, inputs: Inputs, sampler: Callable[[Array], Array] | None) -> tuple[Array, Array]:
        """Points that follow the distributions, and their coordinates."""
        probes = self._own_probes if self._is_own(inputs, sampler) else _probes(inputs, sampler)
        return probes, self._coverage.place(probes)

    @cached_property
    def _own_probes(self) -> Array:
        return _probes(self.inputs)

    @cached_property
    def _own_gaps(self) -> list[Gap]:
        return self._coverage.gaps(self.inputs, self._own_probes, self.inputs.from_unit)

    @cached_property
    def _spans(self) -> list[Projection]:
        with_gaps = {gap.projection.columns for gap in self._own_gaps}
        return [self._coverage.span(j, fair=(j,) not in with_gaps) for j in range(len(self.inputs))]

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self.inputs, self.x, self.grouping)

    @cached_property
    def _placed(self) -> Array:
        return self._coverage.place(self.x)

    @cached_property
    def _refits(self) -> Refits:
        return Refits(self.blends, self.replicas, self.modes, self.residuals.spread)

    @cached_property
    def _at_runs(self) -> Array:
        with serial_blas():
            return side_by_side(self.blends, self.x)

    @cached_property
    def repeats(self) -> Array:
        """Equal for runs at the same point."""
        return repeat_labels(self.x)

    @cached_property
    def residuals(self) -> Residuals:
        weights = self.grouping.weights
        with serial_blas():
            return residuals(self._placed, self.y, self.held_out, self._at_runs, self.modes, weights, self.repeats)

    @cached_property
    def own_moments(self) -> Moments:
        with serial_blas():
            return self._refits.moments(*self._draws(self.inputs, None))

    @cached_property
    def _noise_shapes(self) -> list[NoiseShape]:
        """One for each output, or one for a whole series or field."""
        some = np.unique(np.linspace(0, self.y.shape[1] - 1, OUTPUTS_AT_ONCE).round().astype(int))
        y = self.y[:, some]
        unit = self.residuals.spread[some]
        left = (y - outputs_at(self._at_runs, self.modes, some)) / unit
        samples = noise_samples((y - self.held_out[:, some]) / unit, left, self.repeats)
        columns = samples.T if self.modes is None else [samples.mean(axis=1)]
        return [noise_shape(self._placed, column, self.grouping.weights) for column in columns]

    @cached_property
    def _noise_sample(self) -> Array | None:
        if self.y.shape[1] > OUTPUTS_AT_ONCE:
            return None
        t = self._placed.T
        sizes = self.residuals.spread * np.sqrt(np.column_stack([shape(t) for shape in self._noise_shapes]))
        return unless_normal((self.y - self.held_out) / sizes)

    def _predict(self, x: Array) -> Array:
        return mixed(side_by_side(self.blends, x), self.modes)


def _curvature(formula: ErrorFormula, at_runs: Residuals, own: Moments, runs: int) -> Array:
    tested = at_runs.noise + formula.tested(at_runs.held_out, at_runs.noise, own.refits, runs)
    return formula.curvature(own.roughness, np.fmin(tested, 1))


def _probes(inputs: Inputs, sampler: Callable[[Array], Array] | None = None) -> Array:
    return (sampler or inputs.from_unit)(SobolPoints(len(inputs), 0).next(_PROBES))


def _correlation(differences: Array, weights: Array) -> Array:
    """From second moments about zero. An output with no differences is correlated with none."""
    scaled = differences / np.maximum(np.abs(differences).max(axis=0), 1e-300)
    moments = scaled.T @ (weights[:, None] * scaled)
    sizes = np.sqrt(np.maximum(moments.diagonal(), 1e-300))
    correlation = moments / sizes / sizes[:, None]
    np.fill_diagonal(correlation, 1)
    return correlation
