"""Typed files: Parquet, and NumPy's .npy and .npz."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.limits import check_bytes, check_cells
from surrogates.files.tables.columns import read_column
from surrogates.files.tables.table import Table, named_table
from surrogates.inputs.columns import is_missing


def read_parquet(data: bytes, path: Path) -> Table:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise ValueError(f"Reading {path} needs pyarrow: pip install 'sobolith[parquet]'.") from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        check_cells(path, file.metadata.num_rows * file.metadata.num_columns)
        stored = file.read(use_threads=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"{path} cannot be opened as Parquet ({error}). Write it again.") from None
    return _typed_table(path, stored.column_names, [column.to_numpy() for column in stored.columns])


def is_npz(data: bytes) -> bool:
    try:
        return all(name.endswith(".npy") for name in zipfile.ZipFile(io.BytesIO(data)).namelist())
    except zipfile.BadZipFile:
        return False


def read_numpy(data: bytes, path: Path) -> Table:
    """A matrix, a record array, or an archive whose matrix x gives the columns x1, x2, …"""
    if data.startswith(b"PK"):
        check_bytes(path, sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()))
    try:
        stored = np.load(io.BytesIO(data), allow_pickle=False)
        arrays = {"": stored} if isinstance(stored, np.ndarray) else dict(stored)
    except (ValueError, EOFError, MemoryError, zipfile.BadZipFile):
        raise ValueError(f"{path} is damaged or holds Python objects. Save plain arrays of numbers.") from None
    check_cells(path, sum(array.size for array in arrays.values()))
    names: list[str] = []
    columns: list[Array] = []
    for key, array in arrays.items():
        if array.ndim not in (1, 2) or len(array) != len(next(iter(arrays.values()))):
            raise ValueError(f"{path} holds an array of shape {array.shape}. Each must have one row a run.")
        if array.dtype.names:
            parts = {name: array[name] for name in array.dtype.names}
        else:
            parts = {key: array} if array.ndim == 1 else {f"{key}{j + 1}": part for j, part in enumerate(array.T)}
        names += parts
        columns += parts.values()
    return _typed_table(path, None if "" in arrays and not stored.dtype.names else names, columns)


def _typed_table(path: Path, names: list[str] | None, arrays: list[Array]) -> Table:
    if any(array.dtype.kind == "c" or array.ndim != 1 for array in arrays):
        raise ValueError(f"{path} holds complex or nested values. Save one real number a cell.")
    columns = [
        (array.astype(float), None) if array.dtype.kind in "fiub" else read_column(list(map(_text, array)), set())[:2]
        for array in arrays
    ]
    table = named_table(path.name, names, [values for values, _ in columns])
    for name, (_, fault) in zip(table.columns, columns, strict=True):
        if fault:
            table.faults[name] = f"{path.name}, row {fault[0] + 1}, column {name!r}: {fault[1]}."
    return table


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if not isinstance(value, np.ndarray) and is_missing(value) else str(value).strip()
