"""Signs that a table of runs is not what the analysis assumes."""

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.association import FALSE_ALARM
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.inference import misfit_pvalue
from surrogates.inputs.joint import Inputs


def numbered_rows(rows: Array) -> str:
    numbers = (np.flatnonzero(rows) + 1).tolist()
    if len(numbers) == 2:
        return f"rows {numbers[0]} and {numbers[1]}"
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers, 8)}"


def stray_values(table: Array) -> Array:
    """Values cut off from the rest of their column by a gap that is many times the range of that rest."""
    stray = np.zeros(table.shape, dtype=bool)
    for j, column in enumerate(table.T):
        values = np.sort(column[np.isfinite(column)])
        if len(np.unique(values)) < 8:
            continue
        for sign in (1, -1):
            ordered = sign * values[::sign]
            start = len(ordered) // 5  # strays may lie on the other side too
            ends = np.arange(len(ordered) - 1 - start, len(ordered) - 1)
            gaps = ordered[ends + 1] - ordered[ends]
            ranges = ordered[ends] - ordered[start]
            cut = (gaps > 6 * ranges) & (ranges > 0)
            if ordered[start] > 0:  # a long-tailed positive quantity has such gaps, but not in its logarithm
                cut &= np.log(ordered[ends + 1] / ordered[ends]) > 1.5 * np.log(ordered[ends] / ordered[start])
            if cut.any():
                stray[:, j] |= sign * column > ordered[ends[cut.argmax()]]
    return stray


def distribution_warnings(inputs: Inputs, x: Array, usable: Array) -> list[Diagnostic]:
    """Runs outside the declared distributions, or clearly drawn from others."""
    warnings = []
    for name, distribution, column in zip(inputs.names, inputs.distributions, x.T, strict=True):
        outside = _outside(distribution, column) & usable
        values = column[usable]
        if outside.any():
            text = (
                f"{name} lies outside its declared distribution, {distribution}, in {numbered_rows(outside)}: "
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


def _outside(distribution: Distribution, column: Array) -> Array:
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


def failure_warnings(inputs: Inputs, x: Array, failed: Array) -> list[Diagnostic]:
    """Name the inputs on which failing depends."""
    warnings = []
    for name, distribution, column in zip(inputs.names, inputs.distributions, x.T, strict=True):
        if failed.all() or np.ptp(column) == 0:
            continue
        if isinstance(distribution, Discrete) and len(distribution.values) <= 20:
            levels, counts = np.unique(column, return_counts=True)
            hits = np.array([failed[column == level].sum() for level in levels])
            chances = stats.hypergeom.sf(hits - 1, len(column), counts, failed.sum())
            chance = chances.min() * len(levels)
            worst = levels[chances.argmin()]
            where = f"mostly where it is {distribution.labels[int(worst)] if distribution.labels else f'{worst:g}'}"
        else:
            chance = stats.ks_2samp(column[failed], column[~failed]).pvalue
            where = f"all between {column[failed].min():.4g} and {column[failed].max():.4g}"
        if chance < 0.01 / len(inputs):
            text = (
                f"Failure depends on {name}: the failed runs lie {where}. The surrogate extrapolates there, so the "
                "indices describe a simulator that would not have failed."
            )
            warnings.append(Diagnostic(text, "failure-depends-on-input", inputs=[name]))
    return warnings
