"""Columns that hold the nodes of a quadrature rule, from which no distribution can be inferred."""

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.designs.rows import row_labels
from surrogates.diagnostics import Diagnostic
from surrogates.runs.replicates import is_whole
from surrogates.runs.runs import Runs

_SAME = 0.01  # of a spacing: tables are rounded
# The outer nodes of the Gauss rules of 2 and 3 points, per unit of half-range or of standard deviation.
_SMALL_RULES = {2: [3**-0.5], 3: [0.6**0.5, 3**0.5]}


def quadrature_warnings(runs: Runs[Array]) -> list[Diagnostic]:
    """For inferred distributions, which give each node the same weight."""
    tried = np.vstack([runs.x, runs.failed])
    names = [name for j, name in enumerate(runs.inputs.names) if not runs.categorical[j] and _holds_nodes(tried, j)]
    if not names:
        return []
    text = (
        f"The values of {listed(names)} look like the nodes of a quadrature rule or a sparse grid. Nodes have unequal "
        "weights, so the distributions that were assumed from them are wrong, and the indices and even their order "
        "may be too. Declare the distributions (with --study on the command)."
    )
    return [Diagnostic(text, "quadrature-nodes", inputs=names)]


def _holds_nodes(x: Array, j: int) -> bool:
    """A few computed values, unevenly spaced, that are symmetric or are each run with the same other values."""
    column = x[:, j]
    levels = np.unique(column)
    levels = levels[np.diff(levels, prepend=-np.inf) > 1e-9 * np.ptp(levels)]  # rules differ in their round-off
    if not 2 <= len(levels) <= len(column) / 2 or is_whole(levels) or _are_round(levels, np.ptp(levels)):
        return False
    if _is_even(levels):
        half = np.ptp(levels) / 2
        scales = [half / node for node in _SMALL_RULES.get(len(levels), [])]
        return any(_are_round(np.array([scale]), scale) for scale in scales)
    if levels[0] > 0 and _is_even(np.log(levels)):
        return False
    gaps = np.diff(levels)
    if np.allclose(gaps, gaps[::-1], rtol=_SAME, atol=0):
        return True
    if np.count_nonzero(np.diff(np.sign(np.diff(gaps)))) > 1:
        return False  # the spacings of a rule change smoothly, and those of random values do not
    # On a tensor grid or a sparse one, some setting of the other inputs is run at every node or nearly.
    lines = row_labels(np.delete(x, j, axis=1))
    on_longest = column[lines == np.bincount(lines).argmax()]
    return len(np.unique(on_longest)) >= max(3, len(levels) / 3)


def _is_even(levels: Array) -> bool:
    gaps = np.diff(levels)
    return bool(np.ptp(gaps) <= _SAME * gaps.mean())


def _are_round(values: Array, size: float) -> bool:
    """Whether the values need no more than three digits on the scale of `size`, as typed ones do."""
    steps = values / 10.0 ** (np.floor(np.log10(size * 1.001)) - 2)
    is_short = np.array([float(f"{value:.2g}") == value for value in values])
    return bool((is_short | (np.abs(steps - steps.round()) < 0.02)).all())
