"""Runs that gave no output, and the inputs on which that depends."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array, listed, numbered_rows, runs_were
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.inference import independent_values
from surrogates.inputs.joint import Inputs

MOST_SEPARATE_OUTPUTS = 24  # more are a series or a field, whose cells are not reported one by one
_MOST_UNMASKED = 4  # among so few outputs, an empty one is a fault and no mask
_FALSE_ALARM = 0.01  # a judgement
_MOST_LEVELS = 20  # up to here, each level of a discrete input is tested by itself


def fill_missing_outputs(y: Array, outputs: Sequence[str], usable: Array) -> tuple[Array, list[Diagnostic]]:
    """An output that most runs lack becomes a constant, so that it does not take those runs from the others."""
    counts = np.isfinite(y).sum(axis=0, where=usable[:, None])
    present = counts >= counts.max() / 2
    if present.all():
        return y, []
    names = np.array(outputs)
    masked = (counts == 0) & (len(outputs) > _MOST_UNMASKED)
    remarks = []
    if masked.any():
        text = (
            f"{masked.sum():,} outputs have no value in any run, and are masked: {listed(names[masked].tolist(), 6)}."
        )
        remarks.append(Diagnostic(text, "masked-outputs", outputs=names[masked].tolist()))
    absent = names[~present & ~masked].tolist()
    if absent:
        text = f"Too many runs have no value of {listed(absent)} to analyse it."
        remarks.append(Diagnostic(text, "missing-output", outputs=absent))
    return np.where(present, y, 0.0), remarks


def filled_outputs(remarks: Iterable[str]) -> set[str]:
    """The outputs that `fill_missing_outputs` made constant, by its remarks among these."""
    coded = [remark for remark in remarks if isinstance(remark, Diagnostic)]
    return {name for remark in coded if remark.code in ("masked-outputs", "missing-output") for name in remark.outputs}


def failed_run_warnings(inputs: Inputs, x: Array, failed: Array, usable: Array, *, marked: bool) -> list[Diagnostic]:
    """Count the failed runs, and name the inputs on which failing depends."""
    if not failed.any():
        return []
    cause = "a failed, NaN or blank output" if marked else "a NaN, infinite or blank output"
    text = f"{runs_were(failed)} dropped, out of {len(x):,}, for {cause} ({numbered_rows(failed)})."
    return [Diagnostic(text, "failed-runs"), *failure_warnings(inputs, x[usable], failed[usable])]


def failure_warnings(inputs: Inputs, x: Array, failed: Array) -> list[Diagnostic]:
    """Name the inputs on which failing depends."""
    warnings = []
    for name, distribution, column in zip(inputs.names, inputs.distributions, x.T, strict=True):
        if failed.all() or np.ptp(column) == 0:
            continue
        if isinstance(distribution, Discrete) and len(distribution.values) <= _MOST_LEVELS:
            chance, where = _worst_level(distribution, column, failed)
        else:
            chance = stats.ks_2samp(independent_values(column[failed]), independent_values(column[~failed])).pvalue
            where = f"all between {column[failed].min():.4g} and {column[failed].max():.4g}"
        if chance < _FALSE_ALARM / len(inputs):
            text = (
                f"Failure depends on {name}: the failed runs lie {where}. The result says nothing of the simulator "
                "where it fails. Mend those runs, or narrow that range."
            )
            warnings.append(Diagnostic(text, "failure-depends-on-input", inputs=[name]))
    return warnings


def _worst_level(distribution: Discrete, column: Array, failed: Array) -> tuple[float, str]:
    """Fisher's exact test of each level against the rest, with Bonferroni's correction."""
    levels, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
    hits = np.bincount(codes, failed)
    chances = stats.hypergeom.sf(hits - 1, len(column), counts, failed.sum())
    worst = levels[chances.argmin()]
    label = distribution.labels[int(worst)] if distribution.labels else f"{worst:g}"
    return chances.min() * len(levels), f"mostly where it is {label}"
