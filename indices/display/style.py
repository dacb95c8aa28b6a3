"""The one look of all plots. It is set on each artist, so the user's Matplotlib settings are never changed.

Here and in every plot, Matplotlib is imported only to draw: results import their plots, and must load without it.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

Panels: TypeAlias = "Axes | Array"  # one axes, or an array of them

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")  # Okabe and Ito's colour-blind-safe set
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)))  # so that lines differ in grey print too
MARKERS = "osD^vP"
BLUE = COLOURS[0]
ORANGE = COLOURS[1]
ALARM = COLOURS[5]
INK = "#222222"
GREY = "#B4B4B4"
FAINT = "#E8E8E8"
SHADES = "Blues"
WIDTH = 5.6  # inches
HEIGHT = 3.7
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # a $ in a user's name is no formula
SMALL = 9

_ROW = 0.26  # inches
_TIGHTEST_ROW = 0.16
_MOST_ROWS = 50
_off_screen_width: ContextVar[float | None] = ContextVar("off_screen_width", default=None)


@contextmanager
def off_screen(width: float) -> Iterator[None]:
    """New figures are `width` inches wide and unknown to pyplot: no window opens, and no notebook shows them."""
    token = _off_screen_width.set(width)
    try:
        yield
    finally:
        _off_screen_width.reset(token)


def _figure(height: float) -> Figure:
    from matplotlib.figure import Figure

    width = _off_screen_width.get()
    if width is not None:
        return Figure(figsize=(width, height), layout="constrained")
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(WIDTH, height), layout="constrained")


def axes(ax: Axes | None, *, height: float = HEIGHT) -> Axes:
    """The given axes, or those of a new figure."""
    from matplotlib.axes import Axes

    if ax is None:
        ax = _figure(height).subplots()
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib axes, as from plt.subplots(), not {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.tick_params(labelsize=SMALL)
    return ax


def panels(ax: Any, count: int, *, columns: int, height: float) -> list[Axes]:
    """Up to `count` axes: those given, or a new grid whose rows are `height` inches tall."""
    if ax is None:
        rows = math.ceil(count / columns)
        figure = _figure(HEIGHT if count == 1 else 0.3 + height * rows)
        ax = [figure.add_subplot(rows, min(columns, count), k + 1) for k in range(count)]
    return [axes(one) for one in np.ravel(ax)[:count]]


def height_of(rows: int) -> float:
    return 1.6 + _ROW * min(rows, 12) + 0.18 * max(rows - 12, 0)


def rows_that_fit(ax: Axes | None) -> int:
    """How many names can be read down the side of these axes."""
    if ax is None:
        return _MOST_ROWS
    return max(3, int(axes(ax).bbox.height / ax.figure.dpi / _TIGHTEST_ROW))


def short(name: str, most: int = 24) -> str:
    """A name on one line. It loses its middle, since long names tend to differ at their ends."""
    name = "".join(char if char.isprintable() else " " for char in name)
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-((most - 1) // 2) :]}"


def label(ax: Axes, *, title: str = "", x: str = "", y: str = "") -> Axes:
    """Matplotlib's layout ignores the width of a title, so it is wrapped here; sooner if long names narrow the axes."""
    from matplotlib.ticker import FixedLocator

    is_narrow = isinstance(ax.yaxis.get_major_locator(), FixedLocator) and any(
        len(name.get_text()) > 12 for name in ax.get_yticklabels()
    )
    ax.set_title(textwrap.fill(short(title, 72), 36 if is_narrow else 48), fontsize=10, **PLAIN)
    ax.set_xlabel(short(x, 72), fontsize=SMALL, **PLAIN)
    ax.set_ylabel(short(y, 44), fontsize=SMALL, **PLAIN)
    return ax


def tidy_dates(ax: Axes) -> None:
    """Dates written in full would run into each other."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, AutoDateLocator):
        locator = AutoDateLocator(minticks=3, maxticks=6)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), [short(name) for name in names], **PLAIN)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0, labelsize=_size_to_fit(ax, ax.bbox.height, len(names)))


def _size_to_fit(ax: Axes, pixels: float, names: int) -> float:
    return float(np.clip(72 * pixels / ax.figure.dpi / names, 5, SMALL))


def name_columns(ax: Axes, names: Sequence[str], at: Any = None) -> None:
    names = [short(name, 16) for name in names]
    crowded = len(names) * (max(map(len, names)) + 1) > 9 * ax.bbox.width / ax.figure.dpi
    turned: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    size = _size_to_fit(ax, 0.9 * ax.bbox.width, len(names))
    if size < SMALL or len(names) > 20:
        turned = {"rotation": 90, "fontsize": size}
    ax.set_xticks(range(len(names)) if at is None else at, names, **turned, **PLAIN)


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], *, outside: bool = False, loc: str = "best") -> None:
    """Names go in afterwards: Matplotlib would drop one that starts with an underscore."""
    where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if outside else {"loc": loc}
    handles = [handle for handle, _ in entries]
    box = ax.legend(handles, ["-"] * len(handles), fontsize=SMALL, frameon=not outside, edgecolor="none", **where)
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set(text=short(name, 18 if outside else 32), **PLAIN)


def dots(count: int) -> dict[str, Any]:
    """Markers that stay apart, and files that stay small, however many the points."""
    size = np.clip(1500 / count, 2, 16)
    alpha = np.clip(20 / np.sqrt(count), 0.2, 0.8)
    return {"s": size, "alpha": alpha, "linewidths": 0, "rasterized": count > 400}


def colour_bar(ax: Axes, image: Any, text: str) -> None:
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.04, 1)))
    bar.set_label(text, fontsize=SMALL, **PLAIN)
    bar.ax.tick_params(labelsize=SMALL)
    bar.outline.set_visible(False)


def diagonal(ax: Axes, values: Array) -> Line2D:
    finite = values[np.isfinite(values)]
    ends = [finite.min(), finite.max()]
    return ax.plot(ends, ends, color=INK, linewidth=0.8)[0]
