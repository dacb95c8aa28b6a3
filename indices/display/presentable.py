"""The three ways in which an answer shows itself: as text, as a plot and as a page."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from indices.display.names import Output
from indices.display.page import Page, check_destination
from indices.display.tables import Listing, as_html, as_text
from surrogates.compute.arguments import kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Presentable:
    """What prints as tables, draws itself and writes a page. A subclass says what, in three methods."""

    def _tables(self) -> tuple[list[Listing], list[str]]:
        """The tables, and the lines that close them."""
        raise NotImplementedError

    def _plot(self, ax: Axes | None, output: Output) -> Axes:
        raise NotImplementedError

    def _page(self, times: ArrayLike | None, points: ArrayLike | None) -> Page:
        raise NotImplementedError

    def plot(self, *, ax: Axes | None = None, output: str | int | None = None) -> Axes:
        """Draw the plot that suits this result: for most, the ranked estimates with their intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        output : str or int, optional
            A name or a position. By default the first output that varies.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return self._plot(ax, output)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        times: ArrayLike | None = None,
        points: ArrayLike | None = None,
    ) -> Path:
        """Write one self-contained HTML page: findings, warnings, plots, tables, and how to reproduce them.

        Parameters
        ----------
        path : path
            An .html file that exists is replaced.
        title : str, optional
            The page's heading.
        times : array_like, shape (m,), optional
            If the outputs are a series, the time of each.
        points : (rows, columns), or array_like of shape (m, 2), optional
            If the outputs are a 2-D field, its grid or its coordinates.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Examples
        --------
        >>> import sobolith as sb
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     page = sb.linear_shapley([1, 2], [[1, 0], [0, 1]]).report(f"{folder}/page.html").read_text("utf-8")
        >>> "0.800" in page
        True
        """
        destination = check_destination(path)
        page = self._page(times, points)
        return replace(page, title=str(title or page.title)).write(destination)

    def __repr__(self) -> str:
        return as_text(*self._tables())

    def _repr_html_(self) -> str:
        return as_html(*self._tables())


def require(result: object, kind: type, plot: str, wanted: str) -> None:
    if not isinstance(result, kind):
        raise TypeError(f"{plot} draws {wanted}, not {kind_of(result)}.")
