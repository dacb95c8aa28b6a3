"""What a cell holds (a number in any common spelling, a mark of failure, a word), and a column of them as numbers."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.runs.export import unguard

_FAILED = re.compile(
    r"|[-–—?.]|-{2,}|\*+|#{2,}|[-+]?[qs]?nan[qs]?(\(\w*\))?|n/?a|n\.a\.|<na>|null|none|missing|fail(ed|ure)?|err(or)?"
    r"|crash(ed)?|time[ _-]?out|diverged|#(n/a|div/0!|value!|num!|ref!|name\?|null!)|[-+]?1\.#(qnan|snan|ind|inf)0*",
    re.IGNORECASE,
)
# Fortran writes D or Q for E, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+))?|([-+]?\d*\.\d+)([-+]\d{3})", re.IGNORECASE)
_INFINITY = re.compile(r"[-+]?(inf(inity)?|∞)", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’])\d{3}(\1\d{3})*(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’])\d{3}(\1\d{3})*(,\d*)?"),
}
_SAMPLED_CELLS = 2000  # enough to tell what a column holds
_SWITCHES = {"true": 1.0, "false": 0.0}
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,+()-][^\s]{0,11})")
_NEARLY_NUMBER = re.compile(r"[(<>~≈$€£'=]*\s?[-+]?[$€£]?\.?\d[\d.,' ]{0,40}([eE][-+]?\d+)?\D{0,10}")
_DATE = re.compile(r"\d{1,2}\.\d{1,2}\.\d{4}")


def tidy(cell: str) -> str:
    """With plain digits, spaces and minus signs."""
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").strip()


def is_failure(cell: str) -> bool:
    return _FAILED.fullmatch(cell) is not None


def read_number(cell: str, decimal: str = ".") -> float | None:
    """The value of a cell whose decimal mark is `decimal`, or None if it is no number."""
    cell = tidy(cell)
    grouped = _GROUPED[decimal].fullmatch(cell)
    if grouped:
        cell = cell.replace(grouped[1], "")
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    match = _NUMBER.fullmatch(cell)
    if match:
        return float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    if _INFINITY.fullmatch(cell):
        return -math.inf if cell.startswith("-") else math.inf
    return None


def is_number(cell: str) -> bool:
    if _NUMBER.fullmatch(cell):
        return True
    return read_number(cell) is not None or (not cell.endswith(",") and read_number(cell, ",") is not None)


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_failure(cell)


class Column(NamedTuple):
    """`fault` is the position of a cell that should be a number but is not, and what is wrong with it."""

    values: Array
    fault: tuple[int, str] | None = None
    unit: str = ""


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """The marks for which there is proof: cells that are numbers with one and not with the other."""
    marks = set()
    for cell in cells[:_SAMPLED_CELLS]:
        point = read_number(cell)
        comma = read_number(cell, ",")
        if (point is None) != (comma is None):
            marks.add("." if comma is None else ",")
    return marks


def read_column(cells: Sequence[str], table_marks: set[str]) -> Column:
    """Floats with NaN for failed runs, or text with None for blanks."""
    joined = "".join(cells)
    if "," not in table_marks and "_" not in joined:
        try:
            return Column(np.array(cells, dtype=float))
        except ValueError:
            pass
    present = [cell for cell in cells if not is_failure(cell)]
    if present and all(cell.lower() in _SWITCHES for cell in present):
        return Column(np.array([_SWITCHES.get(cell.lower(), np.nan) for cell in cells]))
    text = np.array(
        [unguard(cell) if cell and cell not in ("NA", "NaN", "#N/A") else None for cell in cells], dtype=object
    )
    numeric = sum(is_number(cell) or _is_nearly_number(cell) for cell in present[:_SAMPLED_CELLS])
    if present and numeric <= min(len(present), _SAMPLED_CELLS) / 2:
        return Column(text)
    unit = _shared_unit(present)
    if unit:
        cells = [cell.removesuffix(unit).strip() for cell in cells]
    own = decimal_marks(cells)
    marks = own or table_marks
    mark = "," if marks == {","} else "."
    values = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        value = read_number(cell, mark)
        if value is None and not is_failure(cell):
            cause = "has another decimal mark than the rest" if is_number(cell) else "is not a plain number"
            return Column(text, (i, f"{cell[:40]!r} {cause}. Mend it, or write NA for a failed run"))
        if "," in cell and not own and len(marks) != 1:
            return Column(text, (i, f"the comma in {cell!r} may mark decimals or thousands. Set the option decimal"))
        if "." in cell and not own and len(marks) > 1:
            return Column(text, (i, f"the point in {cell!r} may mark decimals or thousands. Set the option decimal"))
        values[i] = np.nan if value is None else value
    return Column(values, unit=unit)


def _is_nearly_number(cell: str) -> bool:
    if _DATE.fullmatch(cell):
        return False
    with_unit = _WITH_UNIT.fullmatch(cell[:80])
    if with_unit and " " in cell and is_number(with_unit[1]):
        return True
    return _NEARLY_NUMBER.fullmatch(tidy(cell)) is not None


def _shared_unit(cells: list[str]) -> str:
    """The unit that follows the number in every cell, if there is one."""
    if not cells or is_number(cells[0]) or len(cells[0]) > 80:
        return ""
    head, space, tail = cells[0].partition(" ")
    match = _WITH_UNIT.fullmatch(cells[0])
    if space and is_number(head) and not tail[:1].isdigit():
        unit = tail
    elif match:
        unit = match[2]
    else:
        return ""
    is_shared = all(cell.endswith(unit) and is_number(cell.removesuffix(unit).strip()) for cell in cells)
    return unit if is_shared else ""
