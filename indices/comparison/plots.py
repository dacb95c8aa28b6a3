"""The methods of a comparison, side by side and against their cost."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from indices.comparison.agreement import AlignedEntries
from indices.display import style
from indices.display.names import Output, position_of
from indices.display.presentable import require
from surrogates.compute.arguments import check_choice, check_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


_TITLES = {"first": "First-order", "total": "Total"}
_FINEST = 1e-4  # an exact surrogate must not stretch the axis


def convergence(
    comparison: AlignedEntries,
    *,
    input: str | int | None = None,
    index: str = "total",
    output: Output = None,
    ax: Axes | None = None,
) -> Axes:
    """Each method's widest interval against the simulator runs that it used.

    Parameters
    ----------
    comparison : Comparison
        From `compare`.
    input : str or int, optional
        Draw the index of this input instead, with its intervals.
    index : {"total", "first"}
        Which Sobol index to draw.
    output : str or int, optional
        The output whose index is drawn, with `input`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> comparison = sb.compare(lambda x: x @ [1, 2], inputs, budgets=[200, 800], methods=["direct"], rng=0)
    >>> sb.plots.convergence(comparison).lines[0].get_xdata().tolist()
    [200, 800]
    """
    require(comparison, AlignedEntries, "convergence", "the result of compare")
    row = None if input is None else position_of(input, comparison.names, "input")
    ax = style.axes(ax)
    legend = []
    index = check_choice("index", index, ("first", "total"))
    name, view = comparison._view(output)
    for k, method in enumerate(comparison.methods):
        own = [entry for entry in comparison.entries if entry.method == method and entry.runs]
        if not own:
            continue
        runs = np.array([entry.runs for entry in own])
        look = _look(k)
        if row is None:
            values = np.maximum([entry.width for entry in own], _FINEST)
        else:
            parts = [comparison._column(entry, index, view)[0][row] for entry in own]
            values = np.array([part.value for part in parts])
            runs = runs * 1.04**k  # set apart, or one method's whiskers would hide another's
            ax.vlines(runs, [part.low for part in parts], [part.high for part in parts], color=look["color"])
        (line,) = ax.plot(runs, values, linestyle=style.DASHES[k % 6], **look)
        legend.append((line, method))
    if not legend:
        raise ValueError("None of these results knows its number of runs. Use side_by_side.")
    ax.set_xscale("log")
    _count_ticks(ax.xaxis)
    ax.grid(color=style.FAINT)
    style.legend(ax, legend, outside=True)
    if row is not None:
        ax.set_ylim(*np.clip(ax.get_ylim(), -0.25, 1.25))
        title = f"{_TITLES[index]} index of {style.short(comparison.names[row], 18)} in {name}"
        return style.label(ax, title=title, x="simulator runs", y="share of the variance")
    ax.set_yscale("log")
    _count_ticks(ax.yaxis)
    what = f"width of the widest {100 * comparison.confidence:g}% interval"
    return style.label(ax, title="Precision against cost", x="simulator runs", y=what)


def side_by_side(
    comparison: AlignedEntries, *, index: str = "total", output: Output = None, top: int = 8, ax: Axes | None = None
) -> Axes:
    """Each method's indices and intervals at its largest budget. Estimates that disagree are ringed.

    Parameters
    ----------
    comparison : Comparison
        From `compare`.
    index : {"total", "first"}
        Which Sobol index to draw.
    output : str or int, optional
        Its name or position. By default the first, or the aggregate of many.
    top : int
        How many of the leading inputs to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> comparison = sb.compare(lambda x: x @ [1, 2], inputs, budgets=[800], methods=["direct"], rng=0)
    >>> [name.get_text() for name in sb.plots.side_by_side(comparison).get_yticklabels()]
    ['b', 'a']
    """
    require(comparison, AlignedEntries, "side_by_side", "the result of compare")
    name, view = comparison._view(output)
    final = comparison.final
    index = check_choice("index", index, ("first", "total"))
    order = comparison._order(view)[: check_count("top", top)]
    ax = style.axes(ax, height=style.height_of(len(order) * max(len(final), 2) // 2))
    legend: list[tuple[Any, str]] = []
    rings: list[tuple[float, float]] = []
    for k, entry in enumerate(final):
        estimate, flags = comparison._column(entry, index, view)
        part = estimate[order]
        flagged = flags[order]
        look = _look(k)
        rows = np.arange(len(order)) + 0.7 * ((k + 0.5) / len(final) - 0.5)
        ax.hlines(rows, part.low, part.high, color=look["color"], linewidth=1.5)
        (marks,) = ax.plot(part.value, rows, linestyle="none", **look)
        if np.isfinite(part.value).any():
            legend.append((marks, entry.method))
        rings += zip(part.value[flagged], rows[flagged], strict=True)
    if rings:
        ring_x, ring_y = np.transpose(rings)
        circles = ax.scatter(ring_x, ring_y, s=110, facecolor="none", edgecolor=style.INK)
        legend.append((circles, "disagrees"))
    style.name_rows(ax, [comparison.names[i] for i in order])
    for row in range(1, len(order)):
        ax.axhline(row - 0.5, color=style.FAINT, linewidth=0.8)
    ax.set_xlim(*np.clip(ax.get_xlim(), -0.25, 1.25))
    style.legend(ax, legend, outside=True)
    rest = f"the first {len(order)} of {len(comparison.names)}" if len(order) < len(comparison.names) else ""
    what = f"share of the variance, with {100 * comparison.confidence:g}% intervals"
    return style.label(ax, title=f"{_TITLES[index]} indices of {name}", x=what, y=rest)


def _look(k: int) -> dict[str, Any]:
    return {"color": style.COLOURS[k % 6], "marker": style.MARKERS[(k + k // 6) % 6], "markersize": 4.5}


def _count_ticks(axis: Axis) -> None:
    """Plain numbers, and enough of them when the axis spans little."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_formatter(NullFormatter())
