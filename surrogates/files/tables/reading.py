"""One entry to every kind of table."""

import csv
import io
from pathlib import Path

from surrogates.files.choice import Choice
from surrogates.files.limits import MOST_CELLS, check_bytes, check_cells
from surrogates.files.opening import Opened
from surrogates.files.tables.arrays import read_parquet
from surrogates.files.tables.assembly import table_from_grid
from surrogates.files.tables.decoding import decode
from surrogates.files.tables.splitting import split_text
from surrogates.files.tables.table import Table
from surrogates.files.tables.workbook import read_workbook

_DECIMAL_MARKS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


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
        return read_workbook(data, path, choice.sheet, decimal)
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
