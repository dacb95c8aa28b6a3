"""Text to rows of cells: find the separator, and tell comments from data."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from surrogates.files.tables.cells import is_failure, is_number

SPACES = " "
_COMMENT = re.compile(r"\s*(#+|%+|!+|//+)")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_TECPLOT = re.compile(r"\s*(?:(VARIABLES\s*=)|TITLE\s*=|ZONE\s+\w+\s*=)", re.IGNORECASE)
# A full fixed-width field touches its neighbour. Few decimals are left alone, since 1.5-2.5 may be a range.
_TOUCHING = re.compile(
    r"(?:(?<=\d[EeDd][-+]\d\d)|(?<=\.\d{3})|(?<=\d{4})|(?<=\*{3}))(?=-\d*\.\d{3})"
    r"|(?<=\d[EeDd][-+]\d\d)(?=-\d*\.\d)|(?<=\d)(?=\*{4})"
)
_MAY_TOUCH = re.compile(r"[\d*]-[\d.]|\d\*")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|\'([^\']*)\'(?!\S)|(\S+)')


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    """The rows that hold something, and the text of the lines for a second look at the header."""

    rows: list[Row]
    comments: dict[int, str]
    lines: list[str]
    separator: str


def split_text(text: str, decimal: str | None = None) -> Grid:
    lines = text.split("\n")
    comments = {}
    separator = None
    for i, line in enumerate(lines):
        mark = _COMMENT.match(line)
        declared = _DECLARED.fullmatch(line) if i < 5 else None
        tecplot = _TECPLOT.match(line) if i < 10 else None
        if declared:
            separator = declared[1]
            lines[i] = ""
        elif mark and not _starts_with_failure(line):
            comments[i + 1] = line[mark.end() :]
            lines[i] = ""
        elif tecplot:
            lines[i] = ""
            if tecplot[1]:
                comments[i + 1] = line.replace(",", " ")
        elif len(line) < 5000 and _is_rule(line):
            lines[i] = ""
    separator = separator or _find_separator([line for line in lines if line.strip()], decimal)
    return Grid([row for row in _split_lines(lines, separator) if any(row.cells)], comments, lines, separator)


def _is_rule(line: str) -> bool:
    return not line.strip("-=_+|: \t") and any(stroke * 3 in line for stroke in "-=_")


def _starts_with_failure(line: str) -> bool:
    first = re.split(r"[\s,;|]", line.strip(), maxsplit=1)[0]
    return bool(first.strip("#")) and is_failure(first)


def split_line(line: str, separator: str) -> list[str]:
    if separator != SPACES:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    line = re.split(r"\s[#!]\s", line, maxsplit=1)[0]
    if '"' not in line and "'" not in line and line.isascii():
        return [part for cell in line.split() for part in _apart(cell)] if _MAY_TOUCH.search(line) else line.split()
    line = re.sub(r"(?<=\d)[\xa0\u202f](?=\d{3})", "", line)  # these spaces group thousands
    return ["".join(parts).replace('""', '"').strip() for parts in _SPACED_CELL.findall(line)]


def _apart(cell: str) -> list[str]:
    parts = _TOUCHING.split(cell)
    return parts if all(is_number(part) or is_failure(part) for part in parts) else [cell]


def _split_lines(lines: list[str], separator: str) -> list[Row]:
    """A quoted cell may span lines, but a stray quote must not swallow the rows below it."""
    if separator != SPACES:
        reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            return [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            pass
    return [Row(i + 1, split_line(line, separator)) for i, line in enumerate(lines)]


def _find_separator(lines: list[str], decimal: str | None) -> str:
    """The one that lays bare the most numbers. A comma loses ties, since it may be a decimal mark."""
    sample = [line[:2000] for line in lines[len(lines) // 3 :: max(1, len(lines) // 40)]]
    rows = {separator: [split_line(line, separator) for line in sample] for separator in ("\t", ";", "|", SPACES, ",")}
    numbers = {
        separator: sum(is_number(cell) for cells in split if len(cells) > 1 for cell in cells)
        for separator, split in rows.items()
    }
    if decimal == "," and not any('"' in line for line in sample):
        numbers[","] = 0
    if _spaces_also_separate(rows["\t"], rows[SPACES]):
        numbers["\t"] = 0
    marked = max("\t;|", key=numbers.__getitem__)
    if numbers[marked] >= max(numbers[","], numbers[SPACES] / 4, 1):
        return marked
    # "1,5 mm" or "1 , 5" is split at its comma if the header is.
    width = len(rows[","][-1]) if sample else 0
    commas_only = any(line.count(",") == width - 1 > 0 and not re.search(r"\d,\d", line) for line in lines[:20])
    if numbers[SPACES] >= max(numbers[","] + commas_only, 1):
        return SPACES
    return "," if numbers[","] else ";"


def _spaces_also_separate(by_tabs: list[list[str]], by_spaces: list[list[str]]) -> bool:
    """Columns lined up by eye mix tabs with spaces, or use several tabs in a row."""
    if len(Counter(map(len, by_tabs))) > len(Counter(map(len, by_spaces))) == 1:
        return True
    cells = [cell for row in by_tabs for cell in row if " " in cell and not is_number(cell)]
    return sum(all(map(is_number, cell.split())) for cell in cells) > len(by_tabs) / 2
