"""The result of the Morris method, and its plane of μ* against σ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from indices.display import style
from indices.display.bars import ranked
from indices.display.estimate import Estimate
from indices.display.names import Output
from indices.display.presentable import require
from indices.display.tables import Column
from indices.screening.screened import Screening
from surrogates.compute.arguments import Array, check_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_DIRECTIONS = [(1, 1), (1, -1), (-1, 1), (-1, -1)]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MorrisEffects(Screening):
    """Statistics of the elementary effects: changes of the output per full range of an input.

    Attributes
    ----------
    mu_star : Estimate
        The mean size of the effects, which ranks the inputs.
    sigma : Estimate
        Their standard deviation: large for an input that interacts or is nonlinear.
    mu : Estimate
        Their mean. Like `sigma`, it is NaN for a group or a category, whose steps have no sign.
    effects : ndarray, shape (trajectories, d) or (trajectories, d, m)
        NaN where a run failed.
    """

    title: ClassVar[str] = "Morris effects"
    columns: ClassVar[tuple[str, ...]] = ("mu_star", "sigma", "mu")
    _legend: ClassVar[dict[str, Column]] = {
        "mu_star": Column(
            label="μ*",
            meaning="μ* (mu_star) is the mean size of an input's effect, and μ its mean with the sign.",
            units="output",
        ),
        "sigma": Column(
            label="σ", meaning="σ is how much that effect varies, through curvature or interactions.", units="output"
        ),
        "mu": Column(label="μ", units="output"),
    }

    mu_star: Estimate
    sigma: Estimate
    mu: Estimate
    effects: Array

    def _plots(self) -> list[Callable[..., Any]]:
        return [ranked, morris_plane]


def morris_plane(result: MorrisEffects, *, output: Output = None, top: int = 12, ax: Axes | None = None) -> Axes:
    """Each input's mean effect μ* against its spread σ. To the right it matters; upwards it is nonlinear or interacts.

    Parameters
    ----------
    result : MorrisEffects
        From `morris`. A group or a category has no σ, and is drawn as a triangle on the axis.
    output : str or int, optional
        Its name or position. By default the first.
    top : int
        How many of the leading inputs to name, where there is room.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> ax = sb.plots.morris_plane(sb.morris(lambda x: x[:, 0] + 3 * x[:, 1] ** 2, inputs, rng=0))
    >>> [text.get_text() for text in ax.texts]
    ['b', 'a']
    """
    require(result, MorrisEffects, "morris_plane", "the result of morris")
    heading, estimates = result._section(output)
    size = estimates["mu_star"]
    spread = estimates["sigma"]
    ax = style.axes(ax, height=4.2)
    unsigned = np.isnan(spread.value)
    height = np.nan_to_num(spread.value)
    ax.hlines(height, size.low, size.high, color=style.GREY, linewidth=0.9, zorder=1)
    ax.vlines(size.value, spread.low, spread.high, color=style.GREY, linewidth=0.9, zorder=1)
    right = 1.12 * (np.nan_to_num([size.value, size.high], posinf=0).max() or 1.0)
    upper = max(1.12 * np.nan_to_num([height, spread.high], posinf=0).max(), 0.3 * right)
    ax.set(xlim=(-0.02 * right, right), ylim=(-0.03 * upper, upper))
    (diagonal,) = ax.plot([0, right], [0, right], color=style.INK, linewidth=0.8, linestyle="--")
    ax.scatter(size.value[~unsigned], height[~unsigned], s=24, color=style.BLUE, zorder=3)
    entries: list[tuple[Any, str]] = [(diagonal, "σ = μ*")]
    if unsigned.any():
        marks = ax.scatter(size.value[unsigned], height[unsigned], s=36, marker="^", color=style.ORANGE, zorder=3)
        entries.append((marks, "no σ"))
    style.legend(ax, entries, loc="upper left")
    order = [i for i in result._ranking(estimates) if np.isfinite(size.value[i])][: check_count("top", top)]
    _name_points(ax, np.column_stack([size.value, height]), order, result.names)
    return style.label(ax, title=heading, x="μ*: mean size of the effects", y="σ: nonlinearity and interactions")


def _name_points(ax: Axes, points: Array, order: list[int], names: tuple[str, ...]) -> None:
    """Each name takes the first corner of its point that covers no other name or point, or else is left out."""
    places = ax.transData.transform(points) * 72 / ax.figure.dpi
    frame = ax.bbox.get_points() * 72 / ax.figure.dpi + [[0, -2], [10, 10]]
    taken = [np.array([place - 2, place + 2]) for place in places]
    for i in order:
        name = style.short(names[i], 16)
        for direction in _DIRECTIONS:
            near = places[i] + 3 * np.array(direction)
            box = np.sort([near, near + np.multiply(direction, (5.6 * len(name), 9))], axis=0)
            inside = (box[0] >= frame[0]).all() and (box[1] <= frame[1]).all()
            if inside and not any((box[0] < other[1]).all() and (other[0] < box[1]).all() for other in taken):
                taken.append(box)
                sides: dict[str, Any] = {
                    "ha": "left" if direction[0] > 0 else "right",
                    "va": "bottom" if direction[1] > 0 else "top",
                }
                offset: dict[str, Any] = {"xytext": 3 * np.array(direction), "textcoords": "offset points"}
                ax.annotate(name, points[i], fontsize=style.SMALL, **offset, **sides, **style.PLAIN)
                break
