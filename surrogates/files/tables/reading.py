"""One entry to every kind of table."""

import csv
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from surrogates.diagnostics import Diagnostic
from surrogates.files.limits import MOST_CELLS, check_cells, read_bytes
from surrogates.files.tables import arrays
from surrogates.files.tables.assembly import table_from_grid
from surrogates.files.tables.decoding import decode
from surrogates.files.tables.pairing import join_tables
from surrogates.files.tables.splitting import split_text
from surrogates.files.tables.table import Table
from surrogates.files.tables.workbook import read_workbook

if TYPE_CHECKING:
    import pandas as pd

_DECIMAL_MARKS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


def read_table(
    path: str | os.PathLike[str],
    outputs: str | os.PathLike[str] | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read a table of runs, however it was saved.

    Parameters
    ----------
    path : path
        Delimited or aligned text, a workbook, Parquet, or a NumPy file, of at most 100 MB and 5 million cells.
    outputs : path, optional
        A second file with the outputs, matched by an id column that both have, or else by row.
    sheet : str, optional
        By default, the sheet with the most numbers.
    decimal : {".", ","}, optional
        Needed only where the file leaves it open, as with ``1,234`` alone.
    encoding : str, optional
        Such as ``"cp1251"``. By default it is told from the bytes.

    Returns
    -------
    DataFrame
        One row a run, with NaN for failed runs. A column that numbers the runs becomes the index, and
        ``attrs["notes"]`` says what was assumed. Columns without a header are x1, x2, … and y.

    Examples
    --------
    >>> import sobolith as sb
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     _ = path.write_text("Wing study\\na;y\\n0,5;1,0D+03\\n0,25;*****\\n")
    ...     sb.read_table(path)
          a       y
    0  0.50  1000.0
    1  0.25     NaN
    """
    import pandas as pd

    table = load_table(Path(path), sheet=sheet, decimal=decimal, encoding=encoding)
    if outputs is not None:
        table, _ = join_tables(table, load_table(Path(outputs), decimal=decimal, encoding=encoding))
    faults = [Diagnostic(f"{fault} The column was kept as text.", "kept-as-text") for fault in table.faults.values()]
    for text in table.warnings + faults:
        warnings.warn(text, stacklevel=2)
    frame = pd.DataFrame(table.columns)
    if table.ids:
        frame = frame.set_index(table.ids[0])
        if frame.index.dtype.kind == "f" and not frame.index.hasnans:
            frame.index = frame.index.astype(int)
    frame.attrs["notes"] = table.notes
    return frame


def load_table(
    path: Path, *, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Table:
    """The kind of file is told from its first bytes, since extensions mislead."""
    if decimal not in _DECIMAL_MARKS:
        raise ValueError(f"decimal must be 'point' or 'comma', not {decimal!r}.")
    decimal = _DECIMAL_MARKS[decimal]
    data = read_bytes(path)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or path.suffix == ".parquet"):
        return arrays.read_parquet(data, path)
    if data.startswith(b"\x93NUMPY") or (data.startswith(b"PK\3\4") and arrays.is_npz(data)):
        return arrays.read_numpy(data, path)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, path, sheet, decimal)
    if data.startswith(b"\x1f\x8b"):
        raise ValueError(f"{path} is compressed. Unpack it first.")
    check_cells(path, max(map(data.count, b",;\t\n")))  # on the bytes, since decoding takes seconds at this size
    if len(data) > 2 * MOST_CELLS:
        check_cells(path, int(len(data[-100_000:].replace(b"\0", b"").split()) * len(data) / 100_000))
    text, notes = decode(data, path.name, encoding)
    table = table_from_text(text, path.name, decimal)
    table.notes[:0] = notes
    return table


def table_from_text(text: str, source: str, decimal: str | None = None) -> Table:
    try:
        grid = split_text(text, decimal)
    except csv.Error as error:
        raise ValueError(f"{source} is not a table ({error}). It needs one row a run.") from None
    return table_from_grid(grid, source, decimal)
