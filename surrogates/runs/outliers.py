"""Values that lie far from the rest of their column."""

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs
from surrogates.runs.wording import numbered_rows


def outlying_inputs(inputs: Inputs, x: Array, usable: Array) -> tuple[Array, list[Diagnostic]]:
    """The rows to leave out because they come from another study, and a warning about any far value of an input."""
    continuous = np.array([not isinstance(distribution, Discrete) for distribution in inputs.distributions])
    stray = stray_values(x) & continuous & usable[:, None]
    # One far value may be a real tail; a run that is far off in several inputs is not from the same study.
    foreign = stray.sum(axis=1) > 1
    if not stray.any():
        return foreign, []
    far = foreign if foreign.any() else stray.any(axis=1)
    names = np.array(inputs.names)[stray[far].any(axis=0)].tolist()
    action = "Those runs were left out." if foreign.any() else "They were kept; mend or remove them if so."
    text = (
        f"The values in {numbered_rows(far)} lie far from all other runs in {listed(names)}. "
        f"Are they in other units? {action}"
    )
    return foreign, [Diagnostic(text, "outlying-inputs", inputs=names)]


def outlier_warnings(y: Array, kept: Array) -> list[Diagnostic]:
    if y.shape[1] > 50:
        return []
    rows = np.zeros_like(kept)
    rows[kept] = stray_values(y[kept]).any(axis=1)
    if not rows.any():
        return []
    text = (
        f"The output in {numbered_rows(rows)} lies far from all others, and rules the variance. "
        "If it marks a failed run, make it blank."
    )
    return [Diagnostic(text, "outlying-output")]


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
