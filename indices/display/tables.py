"""Results as text for a terminal and as HTML for a notebook."""

import textwrap
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from indices.display.codes import by_importance
from indices.display.estimate import Estimate

_WIDTH = 100
# These columns are in the output's units, where three decimals may show nothing but zeros.
_ON_ONE_SCALE = {"effect", "at_low", "at_high", "mu_star", "sigma", "mu"}
_ON_MANY_SCALES = {"estimate", "std_left", "nu"}


class Listing(NamedTuple):
    """A table whose first row is its header, with an `answer` to print above it and `remarks` below."""

    heading: str
    rows: list[list[str]]
    remarks: Sequence[str] = ()
    answer: Sequence[str] = ()


def estimate_rows(
    label: str, names: Sequence[str], estimates: dict[str, Estimate], order: Sequence[int]
) -> list[list[str]]:
    """The header, then a row for each position in `order`."""
    rows = [[label, *estimates]]
    largest = max(estimate._magnitude for estimate in estimates.values())
    for i in order:
        rows.append([names[i], *(_cell(column, part[i], largest) for column, part in estimates.items())])
    return rows


def _cell(column: str, estimate: Estimate, largest: float) -> str:
    if column in _ON_ONE_SCALE:
        return in_units(estimate, largest)
    if column in _ON_MANY_SCALES:
        return in_units(estimate, estimate._magnitude)
    return str(estimate)


def in_units(estimate: Estimate, scale: float) -> str:
    """With enough decimals to show three digits of a number as large as `scale`."""
    if not 0 < scale < 0.1:
        return str(estimate)
    decimals = 2 - int(np.floor(np.log10(scale)))
    rounded = Estimate(*(part.round(min(decimals, 300)) for part in (estimate.value, estimate.low, estimate.high)))
    return format(rounded, f".{decimals}f" if decimals <= 6 else ".3g")


def q2_digits(q2: float) -> int:
    """Enough decimals to show how far from 1 it is."""
    return int(np.clip(1 - np.floor(np.log10(max(1 - q2, 1e-9))), 2, 6))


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
