"""Estimates with a row for each input, and all that tables, plots and the page ask of a method's result."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from indices.display.estimate import Estimate
from indices.display.names import MOST_OUTPUTS_SHOWN, position_of
from indices.display.presentable import Presentable
from indices.display.tables import Column, Listing, remark_lines
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.files.fields.domain import Domain

_MOST_NAMED = 5  # in the sentence that opens a table; a judgement, as is the next
_LEAST_NAMED = 0.1  # of the leader's value


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tabular(Presentable):
    """The base of `Result`, which documents the fields. A method overrides the hooks that do not suit it.

    A method's result is a frozen dataclass, declared with ``kw_only=True, eq=False, repr=False``. It names its
    per-input `Estimate` fields in `columns`; the table is ranked by `ranked_by`, or else the first.
    """

    title: ClassVar[str] = "Sensitivity"
    columns: ClassVar[tuple[str, ...]] = ()
    ranked_by: ClassVar[str] = ""
    row_label: ClassVar[str] = "input"
    has_verdict: ClassVar[bool] = False  # the lines of a section are its answer, and so stand above its table
    _legend: ClassVar[dict[str, Column]] = {}  # what there is to say of the `columns`

    names: tuple[str, ...]
    outputs: tuple[str, ...] = ("y",)
    confidence: float = 0.95
    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)

    def estimates(self) -> dict[str, Estimate]:
        """The per-input quantities that this result holds, by name."""
        return {name: getattr(self, name) for name in self.columns if getattr(self, name) is not None}

    # Hooks.

    def _headline(self) -> Tabular:
        """The result to read first: this one, unless it holds another that supersedes it."""
        return self

    def _ranking(self, estimates: dict[str, Estimate]) -> list[int]:
        leading = estimates[self._leading(estimates)]
        sizes = np.abs(leading.value).round(12)  # round-off must not break a tie
        return np.argsort(-np.nan_to_num(sizes, nan=-1), kind="stable").tolist()

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        """What a table or plot shows: a heading, estimates of shape (d,), and what to conclude from them."""
        shown = self.outputs[:MOST_OUTPUTS_SHOWN]
        return [(f"{self.title} of {name}", self._per_output(j), self._remarks(j)) for j, name in enumerate(shown)]

    def _remarks(self, output: int) -> list[str]:
        """The lines that go with the table of one output."""
        return []

    def _indices_by_output(self) -> dict[str, Estimate]:
        """What a curve or a map of the outputs may show."""
        return self.estimates()

    def _domain(self) -> Domain | None:
        """The times, grid or mesh of the outputs."""
        return None

    def _output_weights(self) -> Array:
        """Each output's part in an index that is aggregated over some dimensions of the domain."""
        return np.ones(len(self.outputs))

    def _is_series(self) -> bool:
        return len(self.outputs) > MOST_OUTPUTS_SHOWN

    def _sample(self) -> Array | None:
        """The outputs of the runs, if they were kept."""
        return None

    def _quantiles(self) -> dict[float, Estimate]:
        """Those to mark on a histogram of the sample."""
        return {}

    # What follows from them.

    def _column(self, name: str) -> Column:
        column = (self._headline()._legend | self._legend).get(name, Column())
        return replace(column, label=column.label or name.replace("_", " "))

    def _per_output(self, position: int) -> dict[str, Estimate]:
        return {name: part[:, position] if part.value.ndim == 2 else part for name, part in self.estimates().items()}

    def _leading(self, estimates: dict[str, Estimate]) -> str:
        """The column that ranks the inputs."""
        return self.ranked_by if self.ranked_by in estimates else next(iter(estimates))

    def _rows(self, estimates: dict[str, Estimate]) -> list[list[str]]:
        """The header, then one row an input with the most influential first."""
        largest = _largest(estimates)
        parts = [(self._column(name), estimate) for name, estimate in estimates.items()]
        rows = [[self.row_label, *estimates]]
        for i in self._ranking(estimates):
            rows.append([self.names[i], *(column.cell(estimate[i], largest) for column, estimate in parts)])
        return rows

    def _answer(self, estimates: dict[str, Estimate]) -> list[str]:
        """What stands above a table that has no verdict of its own: the leading inputs."""
        if self.row_label != "input":
            return []
        leading = self._leading(estimates)
        order = self._ranking(estimates)
        ranked = estimates[leading][order]
        sizes = np.nan_to_num(np.abs(ranked.value))
        if not sizes[0] > 0:
            return [
                "No input shows an influence." if np.isfinite(ranked.value).any() else "This output has no indices."
            ]
        count = min(int(np.count_nonzero(sizes >= _LEAST_NAMED * sizes[0])), _MOST_NAMED)
        column = self._column(leading)
        values = [column.cell(ranked[k], _largest(estimates), with_interval=False) for k in range(count)]
        named = [f"{self.names[i]} ({value})" for i, value in zip(order, values, strict=False)]
        lines = [f"Most influential, by {leading.replace('_', ' ')}: {', then '.join(named)}."]
        least = np.maximum(np.maximum(ranked.low[0], -ranked.high[0]), 0)
        if (np.maximum(-ranked.low[1:], ranked.high[1:]) > least).any():
            lines.append(f"The intervals overlap, so {self.names[order[0]]} is not surely the first.")
        return lines

    def _section(self, output: str | int | None) -> tuple[str, dict[str, Estimate]]:
        """The heading and estimates of one output; by default those of the first table that has any values."""
        if output is None:
            sections = [section[:2] for section in self._sections()]
            return next((part for part in sections if has_values(part[1])), sections[0])
        position = position_of(output, self.outputs)
        headline = self._headline()
        return f"{headline.title} of {self.outputs[position]}", headline._per_output(position)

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


def _largest(estimates: dict[str, Estimate]) -> float:
    return max(estimate._magnitude for estimate in estimates.values())
