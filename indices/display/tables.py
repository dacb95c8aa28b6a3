"""Results as text for a terminal and as HTML for a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal, NamedTuple

import numpy as np

from indices.display.codes import by_importance
from indices.display.estimate import Estimate

PAIRS_SHOWN = 5  # lines under a table
VISIBLE_SHARE = 0.005  # a smaller one prints as 0.00
_WIDTH = 100


@dataclass(frozen=True)
class Column:
    """What a result says of one of its per-input quantities.

    Attributes
    ----------
    label : str
        Its name in a plot, if not that of the field.
    meaning : str
        Its explanation on the page.
    units : {"share", "none", "output", "own"}
        A share of the variance, another pure number, the output's units, or units that differ from row to row.
    is_drawn : bool
        Whether it has bars beside the others.
    """

    label: str = ""
    meaning: str = ""
    units: Literal["share", "none", "output", "own"] = "none"
    is_drawn: bool = True

    def cell(self, estimate: Estimate, largest: float, *, with_interval: bool = True) -> str:
        """`largest` is the size of the table's largest number. With units, three decimals may show only zeros."""
        scale = {"output": largest, "own": estimate._magnitude}.get(self.units, 0)
        if not 0 < scale < 0.1:
            return str(estimate) if with_interval else estimate._printed_value
        decimals = 2 - int(np.floor(np.log10(scale)))  # three digits of a number as large as the scale
        shown = estimate if with_interval else Estimate.exact(estimate.value)
        rounded = shown._map(lambda part: part.round(min(decimals, 300)))
        return format(rounded, f".{decimals}f" if decimals <= 6 else ".3g")


class Listing(NamedTuple):
    """A table whose first row is its header, with an `answer` to print above it and `remarks` below."""

    heading: str
    rows: list[list[str]]
    remarks: Sequence[str] = ()
    answer: Sequence[str] = ()


def q2_digits(q2: float) -> int:
    """Enough decimals to show how far from 1 it is."""
    return int(np.clip(1 - np.floor(np.log10(max(1 - q2, 1e-9))), 2, 6))


def q2_text(q2: float, equals: str = "") -> str:
    """With enough digits to show how far from 1 it is."""
    if np.isnan(q2):
        return "undefined"
    if q2 > 0.999999:
        return "> 0.999999"
    digits = int(np.clip(1 - np.floor(np.log10(1 - q2)), 2, 7))
    return f"{equals}{q2:z.{digits}f}"


def remark_lines(notes: Sequence[str], warnings: Sequence[str]) -> list[str]:
    return [f"Warning: {text}" for text in by_importance(warnings)] + [f"Note: {note}" for note in notes]


def printable(text: str) -> str:
    """A column's name must not steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def _wrapped(lines: Sequence[str]) -> list[str]:
    return [
        textwrap.fill(printable(line), _WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
        for line in lines
    ]


def as_text(listings: list[Listing], closing: list[str]) -> str:
    parts = []
    for listing in listings:
        rows = [[printable(cell) for cell in row] for row in listing.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        table = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        parts += [_wrapped(listing.answer), [printable(listing.heading), *table], _wrapped(listing.remarks)]
    parts.append(_wrapped(closing))
    return "\n\n".join("\n".join(part) for part in parts if part)


def as_html(listings: list[Listing], closing: list[str]) -> str:
    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    parts = []
    for heading, (header, *body), remarks, answer in listings:
        parts += [f"<p>{escape(line)}</p>" for line in answer]
        parts.append(f"<p><strong>{escape(heading)}</strong></p><table><thead>{row(header, 'th')}</thead><tbody>")
        parts += [*(row(cells, "td") for cells in body), "</tbody></table>"]
        parts += [f"<p>{escape(line)}</p>" for line in remarks]
    parts += [f"<p>{escape(line)}</p>" for line in closing]
    # These classes keep MathJax from reading a $ in a name as a formula.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"
