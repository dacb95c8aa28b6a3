"""One entry to every kind of table."""

import csv
import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from surrogates.compute.arguments import check_choice, listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice
from surrogates.files.limits import MOST_BYTES, MOST_CELLS, check_bytes, check_cells
from surrogates.files.opening import Opened
from surrogates.files.tables.arrays import read_parquet
from surrogates.files.tables.assembly import table_from_grid
from surrogates.files.tables.cells import is_number
from surrogates.files.tables.decoding import decode
from surrogates.files.tables.splitting import Grid, Row, split_text
from surrogates.files.tables.table import Table

_DECIMAL_MARKS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>')


def table_in(file: Opened, path: Path, choice: Choice) -> Table:
    """From text, a workbook or Parquet."""
    if choice.decimal not in _DECIMAL_MARKS:
        raise ValueError(f"decimal must be 'point' or 'comma', not {choice.decimal!r}.")
    decimal = _DECIMAL_MARKS[choice.decimal]
    if file.kind == "parquet":
        return read_parquet(file.stream, path)
    check_bytes(path, file.stream.seek(0, io.SEEK_END))
    file.stream.seek(0)
    data = file.stream.read()
    if file.kind == "workbook":
        return _read_workbook(data, path, choice.sheet, decimal)
    check_cells(path, max(map(data.count, b",;\t\n")))  # on the bytes, since decoding takes seconds at this size
    if len(data) > 2 * MOST_CELLS:
        check_cells(path, int(len(data[-100_000:].replace(b"\0", b"").split()) * len(data) / 100_000))
    text, notes = decode(data, path.name, choice.encoding)
    table = table_from_text(text, path.name, decimal)
    table.notes[:0] = notes
    return table


def table_from_text(text: str, source: str, decimal: str | None = None) -> Table:
    try:
        grid = split_text(text, decimal)
    except csv.Error as error:
        raise ValueError(f"{source} is not a table ({error}). It needs one row a run.") from None
    return table_from_grid(grid, source, decimal)


def _read_workbook(data: bytes, path: Path, sheet: str | None, decimal: str | None) -> Table:
    """The named sheet, or else the one with the most numbers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _check_extent(zipfile.ZipFile(io.BytesIO(data)), path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names if sheet is None else [check_choice("sheet", sheet, book.sheet_names)]
        sheets = {name: _rows(book.get_sheet_by_name(name), path) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV.") from None
    numbers = {name: sum(is_number(cell) for row in rows[:500] for cell in row.cells) for name, rows in sheets.items()}
    chosen = max(numbers, key=numbers.__getitem__)
    table = table_from_grid(Grid(sheets[chosen], {}, [], "\t"), path.name, decimal)
    others = [name for name in sheets if name != chosen and numbers[name]]
    if others:
        remarks = table.warnings if any(numbers[name] > numbers[chosen] / 4 for name in others) else table.notes
        text = f"The sheet {chosen!r} was read, and not {listed(others)}. The option sheet picks another."
        remarks.append(Diagnostic(text, "other-sheets"))
    return table


def _check_extent(archive: zipfile.ZipFile, path: Path) -> None:
    """The reader lays a sheet out in full, so one stray cell far away would exhaust the memory."""
    check_bytes(path, sum(part.file_size for part in archive.infolist()), 3 * MOST_BYTES)
    for name in archive.namelist():
        cells = _FILLED_CELL.findall(archive.read(name)) if name.startswith("xl/worksheets/") else []
        if cells:
            letters = max({column for column, _ in cells}, key=lambda column: (len(column), column))
            width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            check_cells(path, width * max(int(row) for _, row in cells))


def _rows(sheet: Any, path: Path) -> list[Row]:
    check_cells(path, sheet.height * sheet.width)
    first_line = 1 + (sheet.start[0] if sheet.start else 0)
    rows = [Row(first_line + i, [_text(value) for value in values]) for i, values in enumerate(sheet.to_python())]
    return [row for row in rows if any(row.cells)]


def _text(value: Any) -> str:
    """A stored number must never look like one with a thousands point, as 1.234 would."""
    if not isinstance(value, float):
        return str(value).strip()
    text = repr(value).removesuffix(".0")
    return text + "0" if len(text.partition(".")[2]) == 3 and "e" not in text else text
