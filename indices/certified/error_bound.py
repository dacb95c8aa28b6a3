"""The plot that checks a reduced basis's error bound."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from indices.display import style
from indices.display.names import Output, column_of, output_of
from indices.display.presentable import require
from surrogates.compute.arguments import Seed, check_count
from surrogates.reduced.basis import ReducedBasis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def error_bound(
    reduced: ReducedBasis | Sequence[ReducedBasis],
    *,
    n: int = 40,
    output: Output = None,
    rng: Seed = 0,
    ax: Axes | None = None,
) -> Axes:
    """A reduced basis's error bound against its true error. No point may lie below the diagonal.

    Parameters
    ----------
    reduced : ReducedBasis, or a list of them to compare sizes
        Fitted.
    n : int
        The number of random points. Each costs one solve of the full problem.
    output : str or int, optional
        Its name or position. By default the first; of a series or a field, the one whose bound varies most.
    rng : int or Generator
        The seed of the points.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> pieces = [np.eye(9), np.diag(np.arange(1.0, 10))]
    >>> problem = sb.AffineProblem(pieces, lambda x: x, loads=[np.ones(9)], output=np.ones(9))
    >>> reduced = sb.ReducedBasis(problem, {"a": "uniform(1, 9)", "b": "uniform(1, 2)"}, size=2).fit()
    >>> sb.plots.error_bound(reduced).get_title()
    'The bound holds at 40 of 40 points'
    """
    bases = list(reduced) if isinstance(reduced, Sequence) else [reduced]
    if not bases:
        raise ValueError("Give at least one fitted ReducedBasis.")
    for basis in bases:
        require(basis, ReducedBasis, "error_bound", "a fitted ReducedBasis")
        if not hasattr(basis, "inputs_"):
            raise ValueError("This ReducedBasis is not fitted yet. Call its fit method first.")
    x = bases[0].inputs_.sample(check_count("n", n), rng=rng)
    full = bases[0].problem(x)
    position = output_of(bases[0].predict(x, return_bound=True)[1], bases[0].outputs_, output)
    truth = column_of(full, position)
    round_off = 4 * np.finfo(float).eps * (np.abs(truth).max() or 1.0)  # a logarithmic axis has no zero
    ax = style.axes(ax)
    entries = []
    pairs = []
    for k, basis in enumerate(bases):
        value, bound = (column_of(part, position) for part in basis.predict(x, return_bound=True))
        pairs.append(np.maximum([np.abs(value - truth), bound], round_off))
        look = {"color": style.COLOURS[k % 6], "marker": style.MARKERS[k % 6], **style.dots(len(truth))}
        entries.append((ax.scatter(*pairs[-1], zorder=3, **look), f"{basis.size_} modes"))
    error, bound = np.hstack(pairs)
    ax.set(xscale="log", yscale="log")
    style.legend(ax, [*entries, (style.diagonal(ax, np.r_[error, bound]), "bound = error")], loc="lower right")
    title = f"The bound holds at {np.count_nonzero(error <= bound):,} of {len(error):,} points"
    return style.label(ax, title=title, x=f"true error of {bases[0].outputs_[position]}", y="error bound")
