"""Shapley effects for an analysis whose inputs depend on each other."""

import numpy as np

from indices.analysis.links import Links, copula_misses
from indices.analysis.view import IndexOptions
from indices.dependent.effects import ShapleyEffects
from indices.dependent.neighbours import shapley_from_runs
from indices.dependent.shapley import shapley
from indices.display.estimate import Estimate, with_independent_error
from indices.sampling.given_runs import FEWEST_RUNS
from indices.sampling.intervals import as_share, normal_factor
from indices.sampling.surrogate_error import propagated
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_WORK = 3e8  # evaluations of one input's covariance
_OUTPUT_VALUES = 2e7  # held at once
_MOST_CHECKED_OUTPUTS = 50


def joint_effects(
    surrogate: AutoSurrogate,
    inputs: Inputs,
    dependence: Links,
    options: IndexOptions,
    variance_errors: Array,
    variance_parts: Array,
    rng: np.random.Generator,
) -> ShapleyEffects:
    """`variance_errors` are those of the variance that each group causes, from inferred distributions."""
    x = surrogate.error_.x
    g = len(options.names)
    m = len(surrogate.outputs_)
    evaluations = min(_WORK / (len(inputs) * min(len(x), 2000)), _OUTPUT_VALUES / m)
    n = int(np.clip(evaluations / (2**g if g <= 4 else g + 1), 256, 2**15))
    groups = options.groups(inputs.names)
    result = shapley(surrogate, inputs, groups=groups, n=n, confidence=options.confidence, rng=rng)

    value, low, high = (part.reshape(g, m) for part in (result.effects.value, result.effects.low, result.effects.high))
    extra = normal_factor(options.confidence) * propagated(np.array([value, value]), variance_errors)[0]
    effects = with_independent_error(Estimate(value, low, high), extra, extra)
    low = effects.low
    high = effects.high
    warnings = list(result.warnings)
    if not dependence.declared and copula_misses(inputs, x):
        other = _without_copula(surrogate, options, rng)
        low = np.minimum(low, other.low)
        high = np.maximum(high, other.high)
        text = (
            "A Gaussian copula does not reproduce the dependence in these runs, so the Shapley effects are rough. "
            "Their intervals were widened for that; groups give a firmer answer."
        )
        warnings.append(Diagnostic(text, "copula-misfit"))
    if dependence.declared:  # the runs cannot tell the effects of tied inputs apart
        unknowable = options.masks @ dependence.unknowable(inputs, options.masks)
        low[unknowable] = 0
        high[unknowable] = 1
    effects = as_share(Estimate(value, low, high))
    std = np.sqrt(variance_parts) * np.isfinite(value).all(axis=0)
    fields = {name: getattr(result, name) for name in ("names", "outputs", "confidence", "method", "inputs", "notes")}
    return ShapleyEffects.assemble(effects, std, surrogate.output_ndim_ == 1, warnings=warnings, **fields)


def _without_copula(surrogate: AutoSurrogate, options: IndexOptions, rng: np.random.Generator) -> Estimate:
    """The nearest-neighbour estimate, which assumes no form of dependence; [0, 1] where it cannot be had."""
    error = surrogate.error_
    if len(error.x) < FEWEST_RUNS or error.y.shape[1] > _MOST_CHECKED_OUTPUTS:
        return Estimate.around(0.5, 0.5)
    inputs = error.inputs
    groups = options.groups(inputs.names)
    return shapley_from_runs(
        inputs.decode(error.x), error.y, inputs, groups=groups, confidence=options.confidence, rng=rng
    ).effects
