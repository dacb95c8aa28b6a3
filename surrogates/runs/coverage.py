"""Whether the runs cover the declared distributions."""

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.association import FALSE_ALARM
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.inference import misfit_pvalue
from surrogates.runs.runs import Runs
from surrogates.runs.wording import numbered_rows


def distribution_warnings(runs: Runs[Array]) -> list[Diagnostic]:
    """Runs outside the declared distributions, or clearly drawn from others."""
    inputs = runs.inputs
    tried = np.vstack([runs.x, runs.failed])
    warnings = []
    for name, distribution, values in zip(inputs.names, inputs.distributions, tried.T, strict=True):
        beyond = np.zeros_like(runs.kept)
        beyond[runs.kept] = outside(distribution, values[: len(runs)])
        if beyond.any():
            text = (
                f"{name} lies outside its declared distribution, {distribution}, in {numbered_rows(beyond)}: "
                f"the runs span {values.min():.6g} to {values.max():.6g}. Check the distribution and the units."
            )
            warnings.append(Diagnostic(text, "outside-distribution", inputs=[name]))
        elif len(values) and _misfit(distribution, values) < FALSE_ALARM / len(inputs):
            found = (
                ""
                if is_categorical(distribution)
                else f": they have mean {values.mean():.4g} and std {values.std():.3g}"
            )
            text = (
                f"The runs of {name} do not follow its declared distribution, {distribution}{found}. "
                "The indices are for the declared distribution, so Q² and the intervals may be optimistic."
            )
            warnings.append(Diagnostic(text, "distribution-mismatch", inputs=[name]))
    return warnings


def outside(distribution: Distribution, column: Array) -> Array:
    low, high = distribution.support
    slack = 1e-3 * distribution.std + 1e-9 * abs(distribution.mean) * distribution.is_constant  # tables are rounded
    if isinstance(distribution, Discrete):
        return np.abs(distribution.quadrature[0][distribution.level(column)] - column) > slack
    rarest = distribution.from_normal(np.array([-6.0, 6.0]))
    return (column < (low if np.isfinite(low) else rarest[0]) - slack) | (
        column > (high if np.isfinite(high) else rarest[1]) + slack
    )


def _misfit(distribution: Distribution, values: Array) -> float:
    if distribution.is_constant:
        return 1.0
    if is_categorical(distribution) and isinstance(distribution, Discrete):
        counts = np.bincount(distribution.level(values), minlength=len(distribution.values))
        return float(stats.chisquare(counts, len(values) * distribution.quadrature[1]).pvalue) if counts.all() else 0.0
    if isinstance(distribution, Discrete):
        counts = np.bincount(distribution.level(values), minlength=len(distribution.values))
        distance = np.abs(np.cumsum(counts / len(values) - distribution.quadrature[1])).max()
        return float(stats.kstwobign.sf(np.sqrt(len(values)) * distance))
    distinct = np.unique(values)
    sample = distinct if len(distinct) > 20 else values  # structured designs repeat their coordinates
    # Kolmogorov's test is weak on a wrong spread, which matters most here: test the variance of the scores too.
    spread = np.square(np.clip(distribution.to_normal(sample), -3.5, 3.5)).sum()
    too_narrow = stats.chi2.cdf(spread, len(sample))
    return min(
        misfit_pvalue(sample, distribution),
        2 * too_narrow,
        2 * stats.chi2.sf(spread, len(sample)) + 1e-6 * distribution.is_bounded,
    )
