"""Indices along a time series and over a field."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from indices.plots import style
from indices.plots.bars import words
from indices.plots.sources import Panels, position_of, require
from indices.results.estimate import Estimate
from indices.results.result import Result
from surrogates.compute.arguments import Array, check_choice, check_count

_LAST_NUMBER = re.compile(r"(\d+\.?\d*(?:[eE][-+]?\d+)?)\D*$")
_MOST_DRAWN = 2000
_MOST_NAMED = 14


def along_time(
    result: Result, times: ArrayLike | None = None, *, index: str | None = None, top: int = 6, ax: Axes | None = None
) -> Axes:
    """An index of each leading input along a series of outputs, with bands for the intervals.

    Parameters
    ----------
    result : Result
        Of any method, with several outputs.
    times : array_like, shape (m,), optional
        By default the numbers in the outputs' names if they rise, and otherwise their positions.
    index : str, optional
        A column of the result, such as "first". By default the one that ranks it.
    top : int
        How many inputs to draw: those that reach the highest. The first six are named, and the others grey.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> result = sb.pick_freeze(lambda x: x @ [[1, 2, 3], [1, 4, 9]], inputs, rng=0)
    >>> sb.plots.along_time(result, [1, 2, 3]).lines[0].get_ydata().round(2)
    array([0.5, 0.8, 0.9])
    """
    index, estimate = _across_outputs(result, index, "along_time")
    at, what = _times(result.outputs) if times is None else (np.asarray(times), "time")
    if at.shape != (len(result.outputs),):
        raise ValueError(f"times has shape {at.shape}, but there are {len(result.outputs)} outputs. Give one for each.")
    order = np.argsort(-np.nan_to_num(np.abs(estimate.value)).max(axis=1), kind="stable")[: check_count("top", top)]
    ax = style.axes(ax)
    entries = []
    steps = np.argsort(at, kind="stable")
    for k, i in enumerate(order):
        part = estimate[i][steps]
        if k >= len(style.COLOURS):
            ax.plot(at[steps], part.value, color=style.GREY, linewidth=0.8, zorder=1)
            continue
        look: dict[str, Any] = {"color": style.COLOURS[k], "rasterized": len(at) > _MOST_DRAWN}
        ax.fill_between(at[steps], part.low, part.high, alpha=0.18, linewidth=0, **look)
        marker = style.MARKERS[k] if len(at) <= 24 else ""
        (line,) = ax.plot(at[steps], part.value, linestyle=style.DASHES[k], marker=marker, markersize=3.5, **look)
        entries.append((line, result.names[i]))
    if not what:
        style.name_columns(ax, result.outputs, at)
    ax.grid(axis="y", color=style.FAINT)
    style.legend(ax, entries, outside=True)
    rest = f" ({len(order)} of {len(result.names)} inputs)" if len(order) < len(result.names) else ""
    return style.label(ax, title=f"{result.title} along the outputs{rest}", x=what, y=words(index))


def over_field(
    result: Result,
    points: ArrayLike,
    *,
    input: str | int | None = None,
    index: str | None = None,
    triangles: ArrayLike | None = None,
    top: int = 4,
    ax: Panels | None = None,
) -> Panels:
    """Maps of an index over a 2-D field: a panel for each leading input, on one colour scale.

    Parameters
    ----------
    result : Result
        Of any method. Its m outputs are the values of a field.
    points : (rows, columns), or array_like of shape (m, 2)
        The shape of a grid that was flattened row by row, or each output's coordinates.
    input : str or int, optional
        Draw this input alone.
    index : str, optional
        As in `along_time`.
    triangles : array_like, shape (k, 3), optional
        The mesh, if the domain has holes or is not convex.
    top : int
        The most panels.
    ax : axes or array of axes, optional
        One input is drawn in each.

    Returns
    -------
    axes, or an array of them if there are several panels. Where an index is undefined, the map is grey.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> result = sb.pick_freeze(lambda x: x @ [[1, 1, 1, 1], [0, 1, 2, 3]], inputs, rng=0)
    >>> sb.plots.over_field(result, (2, 2), input="a").images[0].get_array().data.round(1)
    array([[1. , 0.5],
           [0.2, 0.1]])
    """
    index, estimate = _across_outputs(result, index, "over_field")
    values = estimate.value
    mesh = _mesh(points, triangles, len(result.outputs))
    order = np.argsort(-np.nan_to_num(np.abs(values)).mean(axis=1), kind="stable")[: check_count("top", top)].tolist()
    order = order if input is None else [position_of(input, result.names, "input")]
    panels = style.panels(ax, len(order), columns=2, height=2.2)
    shown = np.nan_to_num(values[order[: len(panels)]], posinf=0, neginf=0)
    largest = np.abs(shown).max() or 1.0
    signed = shown.min() < -0.2 * np.abs(shown).max()
    scale: dict[str, Any] = {
        "cmap": "PuOr" if signed else "viridis",
        "vmin": -largest if signed else 0,
        "vmax": largest,
    }
    image: Any
    for panel, i in zip(panels, order, strict=False):
        panel.set_facecolor(style.GREY)
        if isinstance(mesh, tuple):
            image = panel.imshow(values[i].reshape(mesh), origin="lower", aspect="auto", **scale)
            panel.locator_params(integer=True)
        else:
            image = panel.tripcolor(mesh, values[i], rasterized=True, **scale)
            panel.margins(0)
        cell = panel.get_subplotspec()
        if panel is panels[-1] or cell is None or cell.is_last_col():
            style.colour_bar(panel, image, words(index))
        style.label(panel, title=style.short(result.names[i]))
    return panels[0] if len(panels) == 1 else np.array(panels)


def _across_outputs(result: Result, index: str | None, plot: str) -> tuple[str, Estimate]:
    require(result, Result, plot, "the result of a method")
    estimates = result.estimates()
    if len(result.outputs) < 2 or not estimates:
        raise ValueError(f"{plot} needs a result with several outputs. For one, use ranked.")
    index = check_choice("index", index or result._leading(estimates), estimates)
    return index, estimates[index]


def _times(names: tuple[str, ...]) -> tuple[Array, str]:
    """Where to draw each output, and the label of that axis: none if there is room to name them all."""
    matches = map(_LAST_NUMBER.search, names)
    numbers = np.array([float(match[1]) if match else np.nan for match in matches])
    if (np.diff(numbers) > 0).all():
        return numbers, f"from {style.short(names[0])} to {style.short(names[-1])}"
    span = f"position, from {style.short(names[0])} to {style.short(names[-1])}"
    return np.arange(1, len(names) + 1), span if len(names) > _MOST_NAMED else ""


def _mesh(points: ArrayLike, triangles: ArrayLike | None, outputs: int) -> tuple[int, ...] | Triangulation:
    given = np.asarray(points, dtype=float)
    if given.shape == (2,) and given.prod() == outputs and (given == given.round()).all() and given.min() > 0:
        return tuple(given.astype(int))
    if given.shape != (outputs, 2) or not np.isfinite(given).all():
        raise ValueError(
            f"points must be (rows, columns) whose product is {outputs}, or finite coordinates of shape ({outputs}, 2)."
        )
    try:
        return Triangulation(given[:, 0], given[:, 1], triangles)
    except RuntimeError:
        raise ValueError("These points lie on one line, so they span no field. Use along_time.") from None
