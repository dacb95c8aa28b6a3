"""Maps of an index over a 2-D field."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from indices.display import style
from indices.display.domains import aggregated_over, along, index_by_output, plane_of_domain, plane_of_points
from indices.display.names import position_of
from indices.display.style import Panels
from indices.display.tabular import Tabular
from surrogates.compute.arguments import check_count


def over_field(
    result: Tabular,
    points: ArrayLike | None = None,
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
    points : (rows, columns), or array_like of shape (m, 2), optional
        The shape of a grid that was flattened row by row, or each output's coordinates. By default the mesh or
        the grid that the analysed outputs came with; over time, the index is then aggregated.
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
    from matplotlib import colormaps

    index, estimate = index_by_output(result, index, "over_field")
    domain = result._domain() if points is None else None
    plane = plane_of_domain(domain) if points is None else plane_of_points(points, triangles, len(result.outputs))
    if plane is None:
        raise ValueError("These outputs lie on no 2-D mesh or grid. Give points, or write a 3-D mesh with to_file.")
    values = estimate.value
    what = result._column(index).label
    if domain is not None:
        values = along(domain, result._output_weights(), values, plane.dimensions).reshape(len(values), -1)
        what += aggregated_over(domain, plane.dimensions)
    order = np.argsort(-np.nan_to_num(np.abs(values)).mean(axis=1), kind="stable")[: check_count("top", top)].tolist()
    order = order if input is None else [position_of(input, result.names, "input")]
    panels = style.panels(ax, len(order), columns=2, height=2.2)
    shown = np.nan_to_num(values[order[: len(panels)]], posinf=0, neginf=0)
    largest = np.abs(shown).max() or 1.0
    signed = shown.min() < -0.2 * np.abs(shown).max()
    scale: dict[str, Any] = {
        "cmap": colormaps["PuOr" if signed else "viridis"].with_extremes(bad=style.GREY),
        "vmin": -largest if signed else 0,
        "vmax": largest,
    }
    for panel, i in zip(panels, order, strict=False):
        image = plane.draw(panel, values[i], **scale)
        cell = panel.get_subplotspec()
        if panel is panels[-1] or cell is None or cell.is_last_col():
            style.colour_bar(panel, image, what)
        leftmost = cell is None or cell.is_first_col()
        style.label(panel, title=style.short(result.names[i]), x=plane.labels[0], y=plane.labels[1] if leftmost else "")
        style.tidy_dates(panel)
    return panels[0] if len(panels) == 1 else np.array(panels)
