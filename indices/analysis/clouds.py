"""Plots of the runs themselves, with no surrogate in between."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from indices.analysis.view import AnalysisView
from indices.display import style
from indices.display.names import Output, column_of, output_of, position_of
from indices.display.style import Panels
from surrogates.compute.arguments import Array, check_count, kind_of
from surrogates.inputs.columns import as_outputs
from surrogates.inputs.distributions import is_categorical, labels_of
from surrogates.inputs.joint import Inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_THREADS = 1000  # more would only darken the picture


@dataclass(frozen=True)
class Cloud:
    """Encoded runs with one output, and the positions of the inputs that move, the most influential first."""

    inputs: Inputs
    x: Array
    y: Array
    output: str
    position: int
    order: list[int]


def cloud_of(source: AnalysisView | ArrayLike, y: ArrayLike | None, output: Output) -> Cloud:
    """From the result of `analyze`, or from a table x with its outputs y."""
    if isinstance(source, AnalysisView):
        inputs = source.inputs
        x = source.x
        values = source.y
        names = source.outputs
    elif y is None:
        raise TypeError(f"Give the result of analyze, or the runs as x and y, not {kind_of(source)} alone.")
    else:
        inputs = Inputs.infer(source)
        x = inputs.encode(source)
        values, names = as_outputs(y, len(x))
    position = output_of(values, names, output)
    column = column_of(values, position)
    usable = np.isfinite(column) & np.isfinite(x).all(axis=1)
    if usable.sum() < 2:
        raise ValueError(f"Fewer than two runs have a value of {names[position]!r} and of every input.")
    x = x[usable]
    column = column[usable]
    if isinstance(source, AnalysisView) and source.names == inputs.names:
        shares = source.total if source.shapley is None else source.shapley.effects
        influence = column_of(shares.value, position)
    else:
        influence = _binned_shares(x, column)
    order = [int(j) for j in np.argsort(-np.nan_to_num(influence), kind="stable") if np.ptp(x[:, j]) > 0]
    if not order:
        raise ValueError("No input varies in these runs, so there is nothing to draw.")
    return Cloud(inputs, x, column, names[position], position, order)


def _binned_shares(x: Array, y: Array) -> Array:
    """Rough first-order shares, only to put the inputs in order."""
    centred = (y - y.mean()) / (np.ptp(y) or 1)
    bins = int(np.clip(len(y) // 10, 2, 8))
    shares = []
    for column in x.T:
        which = (np.searchsorted(np.sort(column), column) * bins) // len(y)
        shares.append(np.sum(np.bincount(which, centred) ** 2 / np.maximum(np.bincount(which), 1)))
    return np.array(shares)


def scatter(
    source: AnalysisView | ArrayLike,
    y: ArrayLike | None = None,
    *,
    input: str | int | None = None,
    output: Output = None,
    top: int = 6,
    ax: Panels | None = None,
) -> Panels:
    """The output of each run against an input: a panel for each leading input.

    Parameters
    ----------
    source : Analysis or array_like of shape (n, d)
        The result of `analyze`, or a table of inputs.
    y : array_like, optional
        The outputs, with a table.
    input : str or int, optional
        Draw this input alone.
    output : str or int, optional
        Its name or position. By default the first; of a series or a field, the one that varies most.
    top : int
        The most panels.
    ax : axes or array of axes, optional
        One input is drawn in each.

    Returns
    -------
    axes, or an array of them if there are several panels

    Examples
    --------
    >>> import sobolith as sb
    >>> x = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}).sample(40, rng=0)
    >>> [ax.get_xlabel() for ax in sb.plots.scatter(x, x @ [1, 5])]
    ['x2', 'x1']
    """
    cloud = cloud_of(source, y, output)
    names = cloud.inputs.names
    chosen = cloud.order[: check_count("top", top)] if input is None else [position_of(input, names, "input")]
    panels = style.panels(ax, len(chosen), columns=2 if len(chosen) == 4 else 3, height=1.9)
    for panel, j in zip(panels, chosen, strict=False):
        draw_runs(panel, cloud, j, style.BLUE)
        cell = panel.get_subplotspec()
        leftmost = panel is panels[0] or cell is None or cell.is_first_col()
        several = len(panels) > 1
        text = style.short(cloud.output, 20) if several else cloud.output
        style.label(panel, x=style.short(names[j], 20) if several else names[j], y=text if leftmost else "")
        panel.tick_params(labelleft=leftmost)
    return panels[0] if len(panels) == 1 else np.array(panels)


def draw_runs(ax: Axes, cloud: Cloud, j: int, colour: str) -> None:
    distribution = cloud.inputs.distributions[j]
    values = cloud.x[:, j]
    if is_categorical(distribution):
        levels = distribution.quadrature[0]
        jitter = np.random.default_rng(0).uniform(-0.15, 0.15, len(values))
        values = values + jitter * np.diff(levels).min(initial=1)
        style.name_columns(ax, labels_of(distribution) or [f"{level:g}" for level in levels], levels)
    else:
        ax.locator_params(axis="x", nbins=3 if ax.bbox.width < 2.5 * ax.figure.dpi else 6)
    ax.scatter(values, cloud.y, color=colour, **style.dots(len(values)))


def cobweb(
    source: AnalysisView | ArrayLike,
    y: ArrayLike | None = None,
    *,
    highlight: tuple[float, float] = (0.9, 1.0),
    output: Output = None,
    top: int = 8,
    ax: Axes | None = None,
) -> Axes:
    """A thread for each run, through the percentiles of its inputs and its output: what do extreme runs share?

    Parameters
    ----------
    source, y, output
        As in `scatter`.
    highlight : (float, float)
        The runs to pick out, between two quantile levels of the output. By default the highest tenth.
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
    >>> x = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}).sample(40, rng=0)
    >>> sb.plots.cobweb(x, x @ [1, 5], highlight=(0, 0.25)).get_title()
    'In colour: y between percentiles 0 and 25'
    """
    from matplotlib.collections import LineCollection

    if np.shape(highlight) != (2,) or not 0 <= highlight[0] < highlight[1] <= 1:
        raise ValueError(f"highlight must be two rising levels from 0 to 1, such as (0.9, 1), not {highlight!r}.")
    cloud = cloud_of(source, y, output)
    chosen = cloud.order[: check_count("top", top)][::-1]  # the most influential input stands next to the output
    levels = (rankdata(np.column_stack([cloud.x[:, chosen], cloud.y]), axis=0) - 0.5) / len(cloud.y)
    stride = math.ceil(len(levels) / _MOST_THREADS)
    levels = levels[np.argsort(cloud.y, kind="stable")[::stride]]
    picked = (highlight[0] <= levels[:, -1]) & (levels[:, -1] <= highlight[1])
    ax = style.axes(ax)
    threads = np.stack(np.broadcast_arrays(np.arange(len(chosen) + 1), 100 * levels), axis=-1)
    for rows, colour, width in ((~picked, style.GREY, 0.5), (picked, style.ALARM, 1.1)):
        alpha = float(np.clip(5 / np.sqrt(rows.sum() + 1), 0.15, 0.9))
        look: dict[str, Any] = {"color": colour, "linewidth": width, "alpha": alpha, "rasterized": len(levels) > 400}
        ax.add_collection(LineCollection(list(threads[rows]), **look))
    ax.set(xlim=(0, len(chosen)), ylim=(0, 100))
    ax.grid(axis="x", color=style.INK, linewidth=0.6)
    style.name_columns(ax, [*(cloud.inputs.names[j] for j in chosen), cloud.output])
    between = f"between percentiles {100 * highlight[0]:g} and {100 * highlight[1]:g}"
    return style.label(ax, title=f"In colour: {style.short(cloud.output, 16)} {between}", y="percentile")
