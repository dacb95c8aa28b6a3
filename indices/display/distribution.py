"""The distribution of an output."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from indices.display import style
from indices.display.names import Output, column_of, output_of, position_of
from indices.display.tabular import Tabular
from surrogates.compute.arguments import Array, check_confidence, kind_of
from surrogates.inputs.columns import as_outputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Source: TypeAlias = Tabular | ArrayLike

_MOST_STEPS = 1000  # more would not show
_MOST_BOXES = 24  # what one figure holds


def histogram(source: Source, *, output: Output = None, ax: Axes | None = None) -> Axes:
    """A histogram of an output, with its 5%, 50% and 95% quantiles, or those of `uncertainty` with their intervals.

    Parameters
    ----------
    source : Analysis, OutputSummary or array_like
        The result of `analyze` or `uncertainty`, or outputs of shape (n,) or (n, m).
    output : str or int, optional
        Its name or position. By default the first; of a series or a field, the one that varies most.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.plots.histogram([1.0, 2.0, 2.5, 4.0]).get_ylabel()
    'runs'
    """
    y, name, position = _one_output(source, output)
    ax = style.axes(ax)
    size = np.abs(y).max() or 1.0
    ends = (y[0], y[-1]) if y[-1] - y[0] > 1e-13 * size else (y[0] - 0.05 * size, y[0] + 0.05 * size)
    edges = np.linspace(*ends, int(np.clip(np.sqrt(len(y)), 5, 50)) + 1)
    ax.hist(y, edges.tolist(), color=style.COLOURS[4], edgecolor="white")
    entries: list[tuple[Any, str]] = []
    given = source._quantiles() if isinstance(source, Tabular) else {}
    for k, level in enumerate(given or (0.05, 0.5, 0.95)):
        line = ax.axvline(np.quantile(y, level), color=style.INK, linewidth=1.2, linestyle=style.DASHES[(k + 1) % 6])
        entries.append((line, "median" if level == 0.5 else f"{100 * level:g}% quantile"))
        if given:
            value, low, high = (np.ravel(part)[position] for part in given[level]._parts)
            line.set_xdata([value, value])
            band = ax.axvspan(max(low, y[0]), min(high, y[-1]), color=style.ORANGE, alpha=0.35, lw=0, zorder=0)
    if given and isinstance(source, Tabular):
        entries.append((band, f"{100 * source.confidence:g}% intervals"))
    ax.set_ylim(top=ax.get_ylim()[1] * (1 + 0.08 * len(entries)))  # room for the legend
    style.legend(ax, entries, loc="upper right")
    ax.locator_params(axis="y", integer=True)
    return style.label(ax, title=f"Distribution over {len(y):,} runs", x=name, y="runs")


def cdf(source: Source, *, output: Output = None, confidence: float = 0.95, ax: Axes | None = None) -> Axes:
    """The share of runs at or below each value, in a band that holds the whole true curve if the runs are random.

    Parameters
    ----------
    source, output, ax
        As in `histogram`.
    confidence : float
        The level of the band, which is that of Dvoretzky, Kiefer and Wolfowitz.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.plots.cdf([1.0, 2.0, 2.5, 4.0]).lines[0].get_ydata().tolist()
    [0.0, 0.25, 0.5, 0.75, 1.0]
    """
    y, name, _ = _one_output(source, output)
    # The Dvoretzky–Kiefer–Wolfowitz inequality, with Massart's constant.
    half = np.sqrt(np.log(2 / (1 - check_confidence(confidence))) / (2 * len(y)))
    kept = np.linspace(0, len(y) - 1, min(len(y), _MOST_STEPS)).round().astype(int)
    ax = style.axes(ax)
    values = np.r_[y[0], y[kept]]
    shares = np.r_[0, (kept + 1) / len(y)]
    low, high = np.clip([shares - half, shares + half], 0, 1)
    band = ax.fill_between(values, low, high, step="post", color=style.BLUE, alpha=0.2, linewidth=0)
    ax.step(values, shares, where="post", color=style.BLUE)
    ax.set_ylim(0, 1.01)
    ax.grid(color=style.FAINT)
    style.legend(ax, [(band, f"{100 * confidence:g}% band")], loc="lower right")
    return style.label(ax, title=f"Cumulative distribution over {len(y):,} runs", x=name, y="share of runs at or below")


def box(source: Source, *, output: Output = None, ax: Axes | None = None) -> Axes:
    """Box plots: quartiles, whiskers to the last run within 1.5 box lengths, and the runs beyond.

    Parameters
    ----------
    source, ax
        As in `histogram`.
    output : str or int, optional
        By default all outputs, on one axis; of a long series, 24 evenly spaced ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> [name.get_text() for name in sb.plots.box([[1, 2], [2, 4], [3, 5]]).get_yticklabels()]
    ['y1', 'y2']
    """
    y, names = _outputs(source)
    chosen = np.linspace(0, len(names) - 1, min(len(names), _MOST_BOXES, style.rows_that_fit(ax))).round().astype(int)
    chosen = chosen if output is None else np.array([position_of(output, names)])
    ax = style.axes(ax, height=style.height_of(len(chosen)))
    for row, j in enumerate(chosen):
        column = column_of(y, j)
        _draw_box(ax, row, column[np.isfinite(column)])
    ax.use_sticky_edges = False
    style.name_rows(ax, [names[j] for j in chosen])
    ax.grid(axis="x", color=style.FAINT)
    return style.label(ax, title=f"Quartiles over {len(y):,} runs")


def _draw_box(ax: Axes, row: int, values: Array) -> None:
    if not len(values):
        return
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    near = np.abs(values - (low + high) / 2) <= 2 * (high - low)  # Tukey's fences
    ax.hlines(row, values[near].min(initial=low), values[near].max(initial=high), color=style.INK, linewidth=1)
    ax.barh(row, high - low, 0.5, left=low, color=style.COLOURS[4], edgecolor=style.INK, zorder=3)
    ax.vlines(median, row - 0.25, row + 0.25, color=style.INK, linewidth=2, zorder=4)
    ax.scatter(values[~near], np.full((~near).sum(), row), color=style.INK, **style.dots(len(values)))


def _outputs(source: Source) -> tuple[Array, tuple[str, ...]]:
    if isinstance(source, Tabular):
        sample = source._sample()
        if sample is None:
            raise TypeError(
                f"This is {kind_of(source)}, which keeps no runs. Give the outputs, or the result of analyze."
            )
        return sample, source.outputs
    shape = np.shape(source)
    if not shape or not shape[0]:
        raise ValueError("Give the outputs of some runs, or the result of analyze.")
    return as_outputs(source, shape[0])


def _one_output(source: Source, output: Output) -> tuple[Array, str, int]:
    """Its finite values in rising order, its name and its position."""
    y, names = _outputs(source)
    position = output_of(y, names, output)
    column = column_of(y, position)
    if not np.isfinite(column).any():
        raise ValueError(f"No run has a finite value of {names[position]!r}, so there is nothing to draw.")
    return np.sort(column[np.isfinite(column)]), names[position], position
