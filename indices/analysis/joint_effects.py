"""Shapley effects for an analysis whose inputs depend on each other."""

from dataclasses import replace

import numpy as np
from scipy import stats

from indices.analysis.dependence import copula_misses
from indices.analysis.intervals import distribution_error
from indices.analysis.result import Analysis
from indices.dependent.effects import ShapleyEffects
from indices.dependent.neighbours import shapley_from_runs
from indices.dependent.shapley import shapley
from indices.results.estimate import Estimate
from indices.sampling.table import FEWEST_RUNS
from surrogates.compute.arguments import Array
from surrogates.inputs.groups import Groups

_WORK, _OUTPUT_VALUES = 3e8, 2e7  # evaluations of one input's covariance, and values held
_MOST_CHECKED_OUTPUTS = 50


def joint_effects(analysis: Analysis, groups: Groups | None, doubt: Array, rng: np.random.Generator) -> ShapleyEffects:
    """`doubt` is that of the variance that each group causes, from inferred distributions and heavy tails."""
    inputs = analysis._joint
    x = analysis.x
    g = len(analysis.names)
    m = len(analysis.outputs)
    evaluations = min(_WORK / (len(inputs) * min(len(x), 2000)), _OUTPUT_VALUES / m)
    n = int(np.clip(evaluations / (2**g if g <= 4 else g + 1), 256, 2**15))
    result = shapley(analysis, inputs, groups=groups, n=n, confidence=analysis.confidence, rng=rng)

    value, low, high = (part.reshape(g, m) for part in (result.effects.value, result.effects.low, result.effects.high))
    extra = stats.norm.ppf((1 + analysis.confidence) / 2) * distribution_error(np.array([value, value]), doubt)[0]
    low = value - np.hypot(value - low, extra)
    high = value + np.hypot(high - value, extra)
    warnings = result.warnings
    if copula_misses(inputs, x):
        low, high = _without_copula(analysis, groups, low, high, rng)
        warnings = [
            *warnings,
            "A Gaussian copula does not reproduce the dependence in these runs, so the Shapley effects are rough. "
            "Their intervals were widened for that; groups give a firmer answer.",
        ]
    effects = Estimate(value, np.minimum(low.clip(0, 1), value), np.maximum(high.clip(0, 1), value))
    std = np.sqrt(analysis._variance_parts) * np.isfinite(value).all(axis=0)
    fields = {name: getattr(result, name) for name in ("names", "outputs", "confidence", "method", "inputs", "notes")}
    return replace(ShapleyEffects.assemble(effects, std, analysis.y.ndim == 1, **fields), warnings=warnings)


def _without_copula(
    analysis: Analysis, groups: Groups | None, low: Array, high: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Stretch the intervals over those of the nearest-neighbour estimate, which assumes no form of dependence."""
    if analysis.runs < FEWEST_RUNS or low.shape[1] > _MOST_CHECKED_OUTPUTS:
        return 0 * low, 1 + 0 * high
    inputs = analysis.inputs
    y = analysis.y.reshape(analysis.runs, -1)
    other = shapley_from_runs(
        inputs.decode(analysis.x), y, inputs, groups=groups, confidence=analysis.confidence, rng=rng
    ).effects
    return np.minimum(low, other.low), np.maximum(high, other.high)
