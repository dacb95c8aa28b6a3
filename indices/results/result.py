"""The base of every result."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from indices.results.estimate import Estimate

MOST_OUTPUTS_SHOWN = 6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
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
    warnings : list of str
        Reasons to doubt the result.
    notes : list of str
        What was assumed, and what the intervals include.
    """

    title: ClassVar[str] = "Sensitivity"
    columns: ClassVar[tuple[str, ...]] = ()
    ranked_by: ClassVar[str] = ""
    row_label: ClassVar[str] = "input"

    names: tuple[str, ...]
    outputs: tuple[str, ...] = ("y",)
    confidence: float = 0.95
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def estimates(self) -> dict[str, Estimate]:
        """The per-input quantities that this result holds, by name."""
        return {name: getattr(self, name) for name in self.columns if getattr(self, name) is not None}

    def _per_output(self, position: int) -> dict[str, Estimate]:
        return {name: part[:, position] if part.value.ndim == 2 else part for name, part in self.estimates().items()}

    def _leading(self, estimates: dict[str, Estimate]) -> str:
        """The column that ranks the inputs."""
        return self.ranked_by if self.ranked_by in estimates else next(iter(estimates))

    def _ranking(self, estimates: dict[str, Estimate]) -> list[int]:
        leading = estimates[self._leading(estimates)]
        return np.argsort(-np.nan_to_num(np.abs(leading.value).round(12), nan=-1), kind="stable").tolist()

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        """What a table or plot shows: a heading, estimates of shape (d,), and lines to print below them."""
        shown = self.outputs[:MOST_OUTPUTS_SHOWN]
        return [(f"{self.title} of {name}", self._per_output(j), []) for j, name in enumerate(shown)]

    def to_frame(self) -> Any:
        """A DataFrame with a row for each input, or for each output and input, and `_low` and `_high` columns."""
        import pandas as pd

        data = {
            name + suffix: getattr(estimate, part).T.reshape(-1)
            for name, estimate in self.estimates().items()
            for part, suffix in (("value", ""), ("low", "_low"), ("high", "_high"))
        }
        if next(iter(self.estimates().values())).value.ndim == 1:
            return pd.DataFrame(data, index=pd.Index(self.names, name=self.row_label))
        return pd.DataFrame(
            data, index=pd.MultiIndex.from_product([self.outputs, self.names], names=["output", self.row_label])
        )

    def plot(self, *, ax: Any = None, output: str | int | None = None) -> Any:
        """Draw the ranked estimates with their intervals, and return the axes. `indices.plots` has more."""
        from indices.plots import ranked

        return ranked(self, output=output, ax=ax)

    def report(
        self, path: str | os.PathLike[str], *, title: str | None = None, times: Any = None, points: Any = None
    ) -> Path:
        """Write one self-contained HTML page: findings, warnings, plots, tables, and how to reproduce them.

        Parameters
        ----------
        path : path
            An .html file that exists is replaced.
        title : str, optional
        times : array_like, shape (m,), optional
            If the outputs are a series, the time of each.
        points : (rows, columns), or array_like of shape (m, 2), optional
            If the outputs are a 2-D field, its grid or its coordinates.

        Examples
        --------
        >>> import tempfile
        >>> from indices import linear_shapley
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     page = linear_shapley([1, 2], [[1, 0], [0, 1]]).report(f"{folder}/page.html").read_text("utf-8")
        >>> "0.800" in page
        True
        """
        from indices.report.contents import page_of
        from indices.report.page import check_destination

        destination = check_destination(path)
        return page_of(self, title, times, points).write(destination)

    def _section(self, output: str | int | None) -> tuple[str, dict[str, Estimate]]:
        """The heading and estimates of one output; by default those of the first table that has any values."""
        if output is None:
            sections = [section[:2] for section in self._sections()]
            return next((part for part in sections if _has_values(part[1])), sections[0])
        position = self._output_position(output)
        leading = getattr(self, "shapley", None) or self
        return f"{leading.title} of {self.outputs[position]}", leading._per_output(position)

    def _output_position(self, output: str | int) -> int:
        from indices.plots.sources import position_of

        return position_of(output, self.outputs)

    def __repr__(self) -> str:
        from indices.results.tables import as_text, layout_of

        return as_text(*layout_of(self))

    def _repr_html_(self) -> str:
        from indices.results.tables import as_html, layout_of

        return as_html(*layout_of(self))


def _has_values(estimates: dict[str, Estimate]) -> bool:
    return any(not np.isnan(estimate.value).all() for estimate in estimates.values())
