"""Ranked estimates with their intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from indices.display import style
from indices.display.estimate import Estimate
from indices.display.names import Output
from indices.display.presentable import require
from indices.display.tabular import Tabular
from surrogates.compute.arguments import Array, check_count, kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def ranked(result: Tabular, *, output: Output = None, top: int | None = None, ax: Axes | None = None) -> Axes:
    """Bars of any result's estimates, the most influential input first, with whiskers for the intervals.

    Parameters
    ----------
    result : Result
        Of an analysis whose inputs are dependent, the Shapley effects are drawn.
    output : str or int, optional
        By default the first, or the aggregate of a series or a field.
    top : int, optional
        How many inputs to show. By default as many as can be read in `ax`, or 50 in a new figure.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> ax = sb.plots.ranked(sb.linear_shapley([1, 2], [[1, 0], [0, 1]]))
    >>> [name.get_text() for name in ax.get_yticklabels()]
    ['x2', 'x1']
    """
    require(result, Tabular, "ranked", "the result of a method")
    heading, estimates = result._section(output)
    if result.row_label != "input":
        raise TypeError(f"This is {kind_of(result)}, which ranks no inputs. Draw it with histogram, cdf or box.")
    ax, order, rest = ranked_rows(result.names, result._ranking(estimates), top, ax)
    estimates = {name: part for name, part in estimates.items() if result._column(name).is_drawn}
    columns = [result._column(name) for name in estimates]
    thickness = 0.8 / len(estimates)
    entries = []
    for k, (column, estimate) in enumerate(zip(columns, estimates.values(), strict=True)):
        rows = np.arange(len(order)) - 0.4 + (k + 0.5) * thickness
        part = estimate[order]
        colour = style.COLOURS[k % len(style.COLOURS)]
        bars = ax.barh(rows, finite(part.value), thickness, color=colour)
        entries.append((bars, column.label))
        ax.hlines(rows, finite(part.low), finite(part.high), color=style.INK, linewidth=1.1)
    if len(entries) > 1:
        shown = [estimate[order] for estimate in estimates.values()]
        style.legend(ax, entries, outside=not _corner_is_free(shown), loc="lower right")
    ax.axvline(0, color=style.INK, linewidth=0.8)
    what = ", ".join(column.label for column in columns)
    if all(column.units == "share" for column in columns):
        what = "share of the variance"
    if any((estimate.width > 0).any() for estimate in estimates.values()):
        what += f", with {100 * result.confidence:g}% intervals"
    return style.label(ax, title=heading, x=what, y=rest)


def ranked_rows(
    names: Sequence[str], order: list[int], top: int | None, ax: Axes | None
) -> tuple[Axes, list[int], str]:
    """Axes with a named row for each leading input, those inputs, and a label that owns up to the rest."""
    shown = order[: style.rows_that_fit(ax) if top is None else check_count("top", top)]
    ax = style.axes(ax, height=style.height_of(len(shown)))
    style.name_rows(ax, [names[i] for i in shown])
    ax.grid(axis="x", color=style.FAINT)
    return ax, shown, f"the first {len(shown)} of {len(order)}" if len(shown) < len(order) else ""


def _corner_is_free(estimates: list[Estimate]) -> bool:
    """Whether the lowest bars leave room for a legend beside them."""
    ends = np.nan_to_num([estimate.high for estimate in estimates], posinf=0).max(axis=0)
    covered_rows = max(len(estimates) - 1, len(ends) // 5)
    return ends[-covered_rows:].max() < 0.5 * ends.max()


def finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
