"""What one cell holds: a number in any common spelling, a mark of failure, or a word."""

import math
import re
import unicodedata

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
