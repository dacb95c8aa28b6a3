"""The base of every result."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from indices.display.estimate import Estimate
from indices.display.outputs import position_of
from indices.display.tables import Listing, as_html, as_text, estimate_rows, remark_lines
from indices.results.leaders import leaders
from surrogates.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MOST_OUTPUTS_SHOWN = 6


class Presentable:
    """What prints as tables, draws itself and writes a page.

    The plots and the report sit above the results and know their types. The two late imports here are the only way up.
    """

    def _tables(self) -> tuple[list[Listing], list[str]]:
        """The tables, and the lines that close them."""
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
        from indices.plots import plot_result

        return plot_result(self, ax=ax, output=output)  # type: ignore[arg-type]  # it knows both subclasses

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
        from indices.report.writing import write_report

        return write_report(self, path, title, times, points)

    def __repr__(self) -> str:
        return as_text(*self._tables())

    def _repr_html_(self) -> str:
        return as_html(*self._tables())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Presentable):
    """Per-input estimates that print as a table, and convert to a DataFrame or a plot.

    A method's result is a frozen dataclass below this one, declared with ``kw_only=True, eq=False, repr=False``.
    It names its per-input `Estimate` fields in `columns`; the table is ranked by `ranked_by`, or else the first.

    Attributes
    ----------
    names : tuple of str
        The inputs, or the groups, in the order of the values.
    outputs : tuple of str
    confidence : float
        The level of the intervals.
    warnings : list of Diagnostic
        Reasons to doubt the result. Each is a str with a `code`.
    notes : list of Diagnostic
        What was assumed, and what the intervals include.
    """

    title: ClassVar[str] = "Sensitivity"
    columns: ClassVar[tuple[str, ...]] = ()
    ranked_by: ClassVar[str] = ""
    row_label: ClassVar[str] = "input"
    has_verdict: ClassVar[bool] = False  # the lines of a section are its answer, and so stand above its table

    names: tuple[str, ...]
    outputs: tuple[str, ...] = ("y",)
    confidence: float = 0.95
    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)

    def estimates(self) -> dict[str, Estimate]:
        """The per-input quantities that this result holds, by name."""
        return {name: getattr(self, name) for name in self.columns if getattr(self, name) is not None}

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with a row for each input, or for each output and input, and `_low` and `_high` columns."""
        import pandas as pd

        estimates = self.estimates()
        data: dict[str, ArrayLike] = {}
        for name, estimate in estimates.items():
            data |= {column: values.T.reshape(-1) for column, values in estimate._columns(name).items()}
        if next(iter(estimates.values())).value.ndim == 1:
            return pd.DataFrame(data, index=pd.Index(self.names, name=self.row_label))
        index = pd.MultiIndex.from_product([self.outputs, self.names], names=["output", self.row_label])
        return pd.DataFrame(data, index=index)

    def _headline(self) -> Result:
        """The result to read first: this one, unless it holds another that supersedes it."""
        return self

    def _per_output(self, position: int) -> dict[str, Estimate]:
        return {name: part[:, position] if part.value.ndim == 2 else part for name, part in self.estimates().items()}

    def _leading(self, estimates: dict[str, Estimate]) -> str:
        """The column that ranks the inputs."""
        return self.ranked_by if self.ranked_by in estimates else next(iter(estimates))

    def _ranking(self, estimates: dict[str, Estimate]) -> list[int]:
        leading = estimates[self._leading(estimates)]
        sizes = np.abs(leading.value).round(12)  # round-off must not break a tie
        return np.argsort(-np.nan_to_num(sizes, nan=-1), kind="stable").tolist()

    def _rows(self, estimates: dict[str, Estimate]) -> list[list[str]]:
        """The header, then one row an input with the most influential first."""
        return estimate_rows(self.row_label, self.names, estimates, self._ranking(estimates))

    def _answer(self, estimates: dict[str, Estimate]) -> list[str]:
        """What stands above a table that has no verdict of its own."""
        if self.row_label != "input":
            return []
        column = self._leading(estimates)
        return leaders(self._rows(estimates), column, estimates[column][self._ranking(estimates)])

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        """What a table or plot shows: a heading, estimates of shape (d,), and what to conclude from them."""
        shown = self.outputs[:MOST_OUTPUTS_SHOWN]
        return [(f"{self.title} of {name}", self._per_output(j), []) for j, name in enumerate(shown)]

    def _section(self, output: str | int | None) -> tuple[str, dict[str, Estimate]]:
        """The heading and estimates of one output; by default those of the first table that has any values."""
        if output is None:
            sections = [section[:2] for section in self._sections()]
            return next((part for part in sections if has_values(part[1])), sections[0])
        position = self._output_position(output)
        headline = self._headline()
        return f"{headline.title} of {self.outputs[position]}", headline._per_output(position)

    def _output_position(self, output: str | int) -> int:
        return position_of(output, self.outputs)

    def _tables(self) -> tuple[list[Listing], list[str]]:
        listings = []
        for heading, estimates, remarks in self._sections():
            rows = self._rows(estimates)
            if self.has_verdict:
                listings.append(Listing(heading, rows, answer=remarks))
            else:
                listings.append(Listing(heading, rows, remarks, self._answer(estimates)))
        if self.warnings and listings[0].answer:
            caution = f"Read the warning{'s' * (len(self.warnings) > 1)} below before you rely on this."
            listings[0] = listings[0]._replace(answer=[*listings[0].answer, caution])
        lines = []
        if any((estimate.width > 0).any() for estimate in self.estimates().values()):
            lines.append(f"Brackets hold {100 * self.confidence:g}% intervals.")
        if len(self.outputs) > len(listings):
            lines.append(f"There are {len(self.outputs):,} outputs; to_frame() or --json lists each of them.")
        return listings, lines + remark_lines(self.notes, self.warnings)


def has_values(estimates: dict[str, Estimate]) -> bool:
    return any(not np.isnan(estimate.value).all() for estimate in estimates.values())
