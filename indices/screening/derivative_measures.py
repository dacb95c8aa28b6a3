"""Derivative-based global sensitivity measures, from finite differences, a chaos, or supplied gradients."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from indices.sampling.checks import complete_rows, split_dependence
from indices.sampling.design import ORDER_REMEDY, Design, check_size, count_within
from indices.sampling.observed import Observed
from indices.sampling.surrogate_remarks import with_model_remarks
from indices.screening.poincare import DerivativeMeasures, measures
from indices.screening.ranges import require_continuous
from indices.screening.taylor_expansion import check_step
from surrogates.chaos.regressor import PolynomialChaos
from surrogates.compute.arguments import Array, Seed, check_confidence
from surrogates.designs.unit_cube import unit_design
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, as_model
from surrogates.inputs import columns
from surrogates.inputs.columns import OutputsLike, PointsLike, as_outputs
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.runs.markers import FailedValues
from surrogates.runs.outliers import blank_failures
from surrogates.runs.patterns import columns_of_inputs

_FEWEST_POINTS = 4  # fewer give the jackknife no variance
_POINTS_FOR_DIFFERENCES = 64  # each costs d + 1 runs of the simulator
_POINTS_FOR_SURROGATES = 2048  # these cost no runs
# Steps of about 1% of an input's standard deviation should seldom move the output by a third of its own.
_SMALL_STEP = 0.011
_LARGE_CHANGE = 0.3
_MOST_LARGE_CHANGES = 0.25


def dgsm(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    n: int | None = None,
    runs: int | None = None,
    gradient: Callable[[Array], ArrayLike] | None = None,
    step: float = 1e-3,
    groups: Groups | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> DerivativeMeasures:
    """Bound the total indices by the mean squared derivatives at `n` Sobol' points.

    Parameters
    ----------
    model : callable, surrogate, regressor, or the result of `analyze`
        A polynomial chaos is differentiated analytically, anything else by differences in n·(d + 1) runs.
    inputs : Inputs, optional
        By default the model's own.
    n : int, optional
        By default 64, or 2,048 for a surrogate of ours.
    runs : int, optional
        A budget that the design stays within.
    gradient : callable, optional
        Maps x to derivatives of shape (n, d) or (n, d, m), in place of differences.
    step : float
        Of the differences, in standard deviations. Raise it for a code with noisy or rounded outputs.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        The seed of the random choices.

    Returns
    -------
    DerivativeMeasures
        `nu`, and the `bound` on each total index.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "normal(0, 1)", "b": "normal(0, 1)"}
    >>> sb.screening.dgsm(lambda x: x @ [1, 2], inputs, n=1024, rng=0).bound.value.round(2)
    array([0.2, 0.8])
    """
    function = as_model(model, inputs)
    inputs = function.inputs
    surrogate = function.surrogate
    default = _POINTS_FOR_DIFFERENCES
    if gradient is None and isinstance(surrogate, PolynomialChaos) and surrogate.inputs_.names == inputs.names:
        gradient = surrogate.gradient
        default = _POINTS_FOR_SURROGATES
    if gradient is None:
        if function.thread_safe and n is None and runs is None:
            n = _POINTS_FOR_SURROGATES
        return DgsmDesign(inputs, n=n, runs=runs, step=step, groups=groups, confidence=confidence, rng=rng).run(model)
    require_continuous(inputs)
    n = count_within("n", n, runs, cost=1, default=default, least=_FEWEST_POINTS)
    check_size(n, 8 * len(inputs), "Lower n.")
    sampled, _ = split_dependence(inputs, resolve_groups(inputs, groups))
    x = sampled.from_unit(unit_design(n, len(inputs), "sobol", rng))
    y = function.in_blocks(x)
    slopes = gradient(inputs.decode(x.copy()))
    result = _from_gradients(x, y, function.outputs, slopes, inputs, groups, confidence)
    return with_model_remarks(result, function)


def dgsm_from_gradients(
    x: PointsLike,
    y: OutputsLike,
    gradients: ArrayLike,
    inputs: InputsLike,
    *,
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
) -> DerivativeMeasures:
    """The same measures from runs that come with their gradients, such as those of an adjoint code.

    Parameters
    ----------
    x, y : array_like or DataFrame
        A sample of `inputs`, and its outputs.
    gradients : array_like or DataFrame, shape (n, d) or (n, d, m)
        In the order of the inputs. Columns whose names end in the inputs' names, such as dy/da, are matched by them.
    inputs : Inputs
        The inputs and their distributions.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.
    failed : float, sequence of float, "outliers" or "none", optional
        Output values that mark failed runs, as for `analyze`.
    confidence : float
        The level of the intervals.

    Returns
    -------
    DerivativeMeasures
        `nu`, and the `bound` on each total index.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(4000, 2))
    >>> inputs = {"a": "normal(0, 1)", "b": "normal(0, 1)"}
    >>> sb.screening.dgsm_from_gradients(x, x @ [1, 2], np.tile([1, 2], (4000, 1)), inputs).nu.value.round(3)
    array([1., 4.])
    """
    inputs = as_inputs(inputs)
    require_continuous(inputs)
    points = inputs.encode(x)
    values, outputs = as_outputs(y, len(points))
    blanked, markers = blank_failures(values, outputs, failed, inputs, points)
    marked = np.asarray((np.isnan(blanked) & ~np.isnan(values)).reshape(len(points), -1).any(axis=1))
    points = np.where(marked[:, None], np.nan, points)  # the derivatives of a failed run are no better than its value
    result = _from_gradients(points, blanked, outputs, gradients, inputs, groups, confidence)
    result.warnings.extend(markers)
    return result


def _from_gradients(
    x: Array,
    y: Array,
    outputs: tuple[str, ...],
    gradients: ArrayLike,
    inputs: Inputs,
    groups: Groups | None,
    confidence: float,
) -> DerivativeMeasures:
    headings = columns.column_names(gradients) or ()
    if set(inputs.names) <= set(headings):
        gradients = columns.select_columns(gradients, inputs.names)
    elif len(headings) == len(inputs):
        order = columns_of_inputs(headings, inputs.names)
        gradients = gradients if order is None else np.asarray(gradients)[:, order]
    slopes = np.asarray(gradients, dtype=float)
    members = resolve_groups(inputs, groups)
    if slopes.shape != x.shape + y.shape[1:]:
        raise ValueError(f"The gradients have shape {slopes.shape}. It must be {x.shape + y.shape[1:]}, one row a run.")
    known = complete_rows(x)
    if known.sum() < _FEWEST_POINTS:
        raise ValueError(f"Only {known.sum()} rows of x are complete. At least {_FEWEST_POINTS} runs are needed.")
    observed = Observed.check(y[known], outputs, inputs.names, x[known])
    sampled, warnings = split_dependence(inputs, members)
    observed.warnings += warnings
    lost = np.count_nonzero(~known | ~complete_rows(slopes.reshape(len(x), -1)))
    if lost:
        text = f"{lost:,} runs have a missing input or derivative, which was left out."
        observed.warnings.append(Diagnostic(text, "missing-derivatives"))
    slopes = np.where(np.isfinite(slopes), slopes, np.nan).reshape(*x.shape, -1)[known] / observed.units[1]
    confidence = check_confidence(confidence)
    return measures(inputs, sampled, members, x[known], observed.standard, slopes, observed, confidence)


class DgsmDesign(Design[DerivativeMeasures]):
    """The runs of `dgsm` by finite differences: each point, then one small step along each input.

    Examples
    --------
    >>> design = DgsmDesign({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}, n=16, rng=0)
    >>> design.analyze(design.x @ [1, 2], ids=design.ids).nu.value.round(3)
    array([1., 4.])
    """

    def __init__(
        self,
        inputs: InputsLike,
        *,
        n: int | None = None,
        runs: int | None = None,
        step: float = 1e-3,
        groups: Groups | None = None,
        confidence: float = 0.95,
        rng: Seed = None,
    ) -> None:
        super().__init__(inputs, groups, confidence, rng)
        require_continuous(self.inputs)
        distributions = self.inputs.distributions
        d = len(self.inputs)
        self.n = count_within("n", n, runs, cost=d + 1, default=_POINTS_FOR_DIFFERENCES, least=_FEWEST_POINTS)
        check_size(self.n * (d + 1), d, "Lower n.")
        base = self._sampled.from_unit(unit_design(self.n, d, "sobol", self._generator(0)))
        # Towards the mean, so that no step leaves the range.
        steps = np.copysign(
            check_step(step) * np.array([distribution.std for distribution in distributions]),
            [distribution.mean for distribution in distributions] - base,
        )
        self.points = (base[:, None] + np.eye(d + 1, d, -1) * steps[:, None]).reshape(-1, d)

    def _related_rows(self) -> Array:
        starts = (len(self.inputs) + 1) * np.arange(self.n)[:, None]
        return np.array([starts + np.array([0, k + 1]) for k in range(len(self.inputs))])

    def _check_order(self, observed: Observed) -> None:
        super()._check_order(observed)
        y = observed.standard[:, observed.moving.argmax()].reshape(self.n, -1)
        x = self.points.reshape(self.n, y.shape[1], -1)
        std = np.array([distribution.std for distribution in self.inputs.distributions])
        small = (np.ptp(x, axis=1).max(axis=0) <= _SMALL_STEP * std).all()
        if small and (np.ptp(y, axis=1) > _LARGE_CHANGE * np.nanstd(y)).mean() > _MOST_LARGE_CHANGES:
            raise ValueError(f"Tiny steps change the outputs greatly: they are noisy or misplaced. {ORDER_REMEDY}")

    def _analyze(self, observed: Observed) -> DerivativeMeasures:
        d = len(self.inputs)
        x = self.points.reshape(self.n, d + 1, d)
        y = observed.standard.reshape(self.n, d + 1, -1)
        steps = (x[:, 1:].diagonal(axis1=1, axis2=2) - x[:, 0])[..., None]
        slopes = (y[:, 1:] - y[:, :1]) / np.where(steps == 0, np.inf, steps)
        return measures(self.inputs, self._sampled, self._groups, x[:, 0], y[:, 0], slopes, observed, self.confidence)
