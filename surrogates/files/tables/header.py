"""Find where the runs start, and the names above them, among titles, comments and units."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from surrogates.diagnostics import Diagnostic
from surrogates.files.tables.cells import is_failure, is_number, is_word, read_number
from surrogates.files.tables.splitting import SPACES, Grid, Row, split_line

_BASE_UNIT = r"([pnµμumcdhkMG]?(m|g|s|N|Pa|J|W|V|A|K|Hz|L|l|Wh|mol|bar|eV|rad)|°?[CF]|deg[CF]?|in|ft|lbf?|[pk]si|h|min)"
_POWER = r"(\^?-?\d|[²³])?"
_SPELT_UNIT = (
    r"(?i:(milli|centi|kilo|mega)?(met(er|re)|gram|second|newton|pascal|joule|watt|volt|kelvin|celsius|degree|radian"
    r"|knot|hour|minute|day|year|pound|percent|unit)s?|feet|inch(es)?|rpm|ppm|none|dimensionless)"
)
_UNIT = re.compile(rf"|[\[(].*[\])]|[-–1%°]|{_SPELT_UNIT}|(1|{_BASE_UNIT}{_POWER})([/.·* ]{_BASE_UNIT}{_POWER})*")


class Layout(NamedTuple):
    """`names` is None without a header; `numeric` lists the columns that mostly hold numbers."""

    names: list[str] | None
    start: int
    width: int
    numeric: list[int]
    notes: list[Diagnostic]


def find_layout(grid: Grid, source: str) -> Layout:
    rows = grid.rows
    sample = [row.cells for row in rows[:: max(1, len(rows) // 60)] if any(map(is_number, row.cells))]
    if not sample:
        raise ValueError(f"{source} holds no rows of numbers. It needs one row a run and one column a quantity.")
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    columns = zip(*(cells for cells in sample if len(cells) == width), strict=True)
    numeric = [j for j, column in enumerate(columns) if sum(map(is_number, column)) > sum(map(is_word, column))]
    start = _first_run(rows, width, numeric)
    if _numbers_its_columns(rows):
        note = Diagnostic(f"Line {rows[0].line} of {source} only numbers the columns.", "numbered-columns")
        return Layout(None, 1, width, numeric, [note])
    names, notes = _names_in_rows(grid, rows[:start], width, source)
    if names is None:
        names = _names_in_comments(grid, rows[start].line, width)
    if names is None and start:
        above = rows[start - 1]
        if above.line == rows[start].line - 1 and grid.separator != SPACES and sum(map(bool, above.cells)) > 1:
            raise ValueError(
                f"{source}, line {above.line}: the header has {len(above.cells)} names, but the rows have {width} "
                "cells. Give each column one name; with decimal commas, separate the cells by semicolons."
            )
        text = f"Line {above.line} of {source} does not hold {width} names, so it was taken as a title."
        notes.append(Diagnostic(text, "title-line"))
    return Layout(names, start, width, numeric, notes)


def _numbers_its_columns(rows: list[Row]) -> bool:
    """pandas heads unnamed columns with 0, 1, 2, which would pass for a run."""
    labels = [cell for cell in rows[0].cells if cell]
    counts = len(labels) > 1 and labels == list(map(str, range(len(labels))))
    return counts and len(rows) > 1 and sum(not cell.isdigit() for cell in rows[1].cells) > len(labels) / 2


def _first_run(rows: list[Row], width: int, numeric: list[int]) -> int:
    """The first full row of numbers, and then any failed or damaged runs just above it."""

    def tally(row: Row) -> tuple[int, int]:
        cells = [row.cells[j] for j in numeric if j < len(row.cells)]
        return sum(map(is_number, cells)), sum(map(is_word, cells))

    def is_run(position: int) -> bool:
        row = rows[position]
        numbers, words = tally(row)
        if len(row.cells) < width:
            return numbers == len(row.cells) > 1 and position > 0
        if not words:
            return not all(map(_UNIT.fullmatch, row.cells)) and (
                numbers > 0 or any(map(is_failure, filter(None, row.cells)))
            )
        if all(map(_UNIT.fullmatch, row.cells)):
            return False
        if position and _is_plain_header(rows[position - 1].cells, width):  # a damaged run must not take its place
            return any(is_number(cell) and cell != "1" for cell in row.cells)
        return numbers >= words and not _labels_a_series(row.cells)

    counts: list[tuple[int, int]] = []
    for row in rows[:300]:
        counts.append(tally(row) if len(row.cells) >= width else (0, 1))
        if counts[-1] == (len(numeric), 0):
            break
    start = max(range(len(counts)), key=lambda i: (counts[i][1] == 0, counts[i][0]))
    while start and is_run(start - 1):
        start -= 1
    return start


def _is_plain_header(cells: list[str], width: int) -> bool:
    return len(set(cells)) == len(cells) == width and all(map(is_word, cells))


def _labels_a_series(cells: list[str]) -> bool:
    """A header such as ``a, b, 0, 0.5, 1`` names its outputs by their times."""
    first = next((j for j, cell in enumerate(cells) if is_number(cell)), 0)
    times = [read_number(cell, "," if "," in cell else ".") for cell in cells[first:]]
    if not any(re.match(r"[^\W\d]", cell) for cell in cells[:first]) or None in times:
        return False
    return all(a < b for a, b in pairwise(time for time in times if time is not None))


def _names_in_rows(grid: Grid, above: list[Row], width: int, source: str) -> tuple[list[str] | None, list[Diagnostic]]:
    def names_of(row: Row) -> list[str] | None:
        return _fitted(row.cells, grid.lines[row.line - 1] if grid.separator == SPACES else "", width)

    if not above:
        return None, []
    last = above[-1]
    names = names_of(last)
    upper = names_of(above[-2]) if len(above) > 1 else _names_in_comments(grid, last.line, width)
    if upper is None or (len(above) == 1 and not any(cell[:1] in "[(-" for cell in last.cells)):
        return names, []
    filled = [cell for cell in last.cells if cell]
    unit_like = sum(_UNIT.fullmatch(cell) is not None for cell in filled) > 0.6 * len(filled)
    if sum(map(bool, upper)) >= max(len(filled), width - 1) and (unit_like or len(set(filled)) < len(filled)):
        return upper, [Diagnostic(f"Line {last.line} of {source} was taken as units.", "units-line")]
    if grid.separator != SPACES and names is not None and all(_is_plain_header(row, width) for row in (upper, names)):
        text = f"Line {last.line} of {source} was taken as the header. If it holds units, put them in brackets."
        return names, [Diagnostic(text, "two-header-lines")]
    if names is not None and len(above) > 1:
        names = [name or heading for name, heading in zip(names, upper + [""] * len(names), strict=False)]
    return names, []


def _names_in_comments(grid: Grid, before: int, width: int) -> list[str] | None:
    """The last comment above the runs names them, unless it is a rule or holds their units."""
    texts = [text for line, text in grid.comments.items() if line < before and re.search(r"\w", text)]
    for text in reversed(texts[-2:]):
        text = re.sub(r"^\s*(columns?|fields|variables)\s*[:=]", "", text, flags=re.IGNORECASE)
        options = [split_line(text, separator) for separator in (grid.separator, ",", SPACES)]
        if len(texts) > 1 and any(cells and all(cell[:1] in "[(-" for cell in cells) for cells in options):
            continue
        for cells in options:
            names = _fitted([cell.rstrip(",") for cell in cells], text, width, indexed=False)
            if names is not None and any(map(is_word, names)) and any(names[1:] or names):
                return names
        break
    return None


def _fitted(cells: list[str], line: str, width: int, *, indexed: bool = True) -> list[str] | None:
    """The cells as one name a column, or None if they are a title."""
    if line and len(cells) > width:
        with_units = re.findall(r"\S+(?:\s[\[(][^\])]*[\])])?", line)
        cells = with_units if len(with_units) == width else re.split(r"\s{2,}|\t", line.strip())
    while len(cells) > width and not cells[-1]:
        cells = cells[:-1]
    too_few = len(cells) < (width - 1 if indexed else width)  # an index may have no name
    too_many = bool(line) and len(cells) > width
    lone_title = width > 2 and sum(map(bool, cells)) < 2
    return None if too_few or too_many or lone_title else cells
