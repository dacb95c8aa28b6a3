"""Runs that gave no output, and the inputs on which that depends."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs
from surrogates.runs.wording import numbered_rows, runs_were


def find_failures(
    inputs: Inputs, x: Array, y: Array, outputs: Sequence[str], usable: Array
) -> tuple[Array, Array, list[Diagnostic]]:
    """The outputs, the usable rows that lack one, and the warnings.

    An output that most runs lack becomes a constant, so that it does not take those runs from the other outputs.
    """
    warnings = []
    finite = np.isfinite(y)
    counts = finite[usable].sum(axis=0)
    present = counts >= counts.max() / 2
    if not present.all():
        absent = np.array(outputs)[~present].tolist()
        text = f"Too many runs have no value of {listed(absent)} to analyse it."
        warnings.append(Diagnostic(text, "missing-output", outputs=absent))
        y = np.where(present, y, 0.0)
    failed = usable & ~(finite | ~present).all(axis=1)
    if failed.any():
        where = numbered_rows(failed)
        text = f"{runs_were(failed)} dropped, out of {len(x):,}, for a NaN, infinite or blank output ({where})."
        warnings.append(Diagnostic(text, "failed-runs"))
        warnings += failure_warnings(inputs, x[usable], failed[usable])
    return y, failed, warnings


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
