"""Indices along a time series."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from indices.display import style
from indices.display.domains import aggregated_over, along, axis_label, drawable, index_by_output
from indices.display.estimate import Estimate
from indices.display.tabular import Tabular
from surrogates.compute.arguments import Array, check_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LAST_NUMBER = re.compile(r"(\d+\.?\d*(?:[eE][-+]?\d+)?)\D*$")
_MOST_DRAWN = 2000  # longer curves become pixels, to keep files small
_MOST_NAMED = 14  # more names would touch along the axis


def along_time(
    result: Tabular, times: ArrayLike | None = None, *, index: str | None = None, top: int = 6, ax: Axes | None = None
) -> Axes:
    """An index of each leading input along a series of outputs, with bands for the intervals.

    Parameters
    ----------
    result : Result
        Of any method, with several outputs.
    times : array_like, shape (m,), optional
        By default the time axis that the analysed outputs came with; over a mesh, the index is then aggregated.
        Without one, the numbers in the outputs' names if they rise, and otherwise their positions.
    index : str, optional
        A column of the result, such as "first", or "shapley" for dependent inputs. By default the one that
        ranks it.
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
    index, estimate = index_by_output(result, index, "along_time")
    method = result.title if index in result.columns else result._headline().title
    title = f"{method} along the outputs"
    domain = result._domain()
    if times is None and domain is not None and domain.series_dimension is not None:
        kept = [domain.series_dimension]
        at = drawable(domain.coordinates[kept[0]].values)
        what = axis_label(domain, kept[0])
        estimate = estimate._map(lambda part: along(domain, result._output_weights(), part, kept))
        title = f"{method} of {domain.name}{aggregated_over(domain, kept)}"
    else:
        at, what = output_times(result.outputs) if times is None else (np.asarray(times), "time")
    if at.shape != estimate.value.shape[1:]:
        raise ValueError(f"times has shape {at.shape}, but there are {len(result.outputs)} outputs. Give one for each.")
    order = np.argsort(-np.nan_to_num(np.abs(estimate.value)).max(axis=1), kind="stable")[: check_count("top", top)]
    ax = style.axes(ax)
    draw_curves(ax, at, estimate[order], [result.names[i] for i in order])
    if not what:
        style.name_columns(ax, result.outputs, at)
    rest = f" ({len(order)} of {len(result.names)} inputs)" if len(order) < len(result.names) else ""
    return style.label(ax, title=title + rest, x=what, y=result._column(index).label)


def draw_curves(ax: Axes, at: Array, curves: Estimate, names: Sequence[str]) -> None:
    """A line in its band for each row of `curves`. Those that get no colour are grey, with no band and no name."""
    entries = []
    steps = np.argsort(at, kind="stable")
    for k, name in enumerate(names):
        part = curves[k][steps]
        if k >= len(style.COLOURS):
            ax.plot(at[steps], part.value, color=style.GREY, linewidth=0.8, zorder=1)
            continue
        look: dict[str, Any] = {"color": style.COLOURS[k], "rasterized": len(at) > _MOST_DRAWN}
        ax.fill_between(at[steps], part.low, part.high, alpha=0.18, linewidth=0, **look)
        marker = style.MARKERS[k] if len(at) <= 24 else ""
        (line,) = ax.plot(at[steps], part.value, linestyle=style.DASHES[k], marker=marker, markersize=3.5, **look)
        entries.append((line, name))
    style.tidy_dates(ax)
    ax.grid(axis="y", color=style.FAINT)
    style.legend(ax, entries, outside=True)


def output_times(names: tuple[str, ...]) -> tuple[Array, str]:
    """Where to draw each output, and the label of that axis: none if there is room to name them all."""
    matches = map(_LAST_NUMBER.search, names)
    numbers = np.array([float(match[1]) if match else np.nan for match in matches])
    if (np.diff(numbers) > 0).all():
        return numbers, f"from {style.short(names[0])} to {style.short(names[-1])}"
    span = f"position, from {style.short(names[0])} to {style.short(names[-1])}"
    return np.arange(1, len(names) + 1), span if len(names) > _MOST_NAMED else ""
