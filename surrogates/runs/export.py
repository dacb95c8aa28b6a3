"""Write a table at full precision, with text that a spreadsheet shows and never computes."""

import csv
import io
import os
import re
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet")
# A spreadsheet set to another separator starts a new cell after a semicolon, comma or tab, too.
_FORMULA = re.compile(r"(^|[;,\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_GUARD = re.compile(r"(^|[;,\t\r\n])'(?=[\s\"]*[=+\-@＝＋－＠])")


def guard(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)


def unguard(text: str) -> str:
    return _GUARD.sub(r"\1", text) if "'" in text else text


def as_csv(frame: "pd.DataFrame", separator: str = ",") -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return guard(value)
        return "" if value != value else value  # only NaN differs from itself

    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    names = [guard(str(name)) for name in frame.columns]
    writer.writerow(names)
    writer.writerows(map(cell, row) for row in frame.itertuples(index=False, name=None))
    return text.getvalue()


def check_place(path: Path) -> None:
    """Whether a file can be made there, so that a command can fail before its long work."""
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"{path} cannot be written. Name a file in a folder that exists.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"{path} cannot be written, for lack of permission. Name a file elsewhere.")


def check_table_name(path: Path) -> str:
    """Returns the ending, which decides the format."""
    check_place(path)
    suffix = path.suffix.lower()
    if suffix not in TABLE_SUFFIXES:
        raise ValueError(f"{path.name} must end in .csv, .tsv, .txt or .parquet. Spreadsheets open .csv.")
    if suffix == ".parquet" and find_spec("pyarrow") is None:
        raise ValueError(f"Writing {path} needs pyarrow: pip install 'sobolith[parquet]'.")
    return suffix


def write_table(frame: "pd.DataFrame", path: Path) -> None:
    """An interrupted write leaves any earlier file as it was."""
    suffix = check_table_name(path)
    partial = path.with_name(f".{path.name}.partial")
    try:
        if suffix == ".parquet":
            frame.to_parquet(partial, index=False)
        else:
            text = as_csv(frame, "\t" if suffix == ".tsv" else ",")
            partial.write_text(text, "utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark for accents
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
