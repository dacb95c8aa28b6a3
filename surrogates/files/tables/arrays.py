"""Tables whose cells have types: Parquet, and NumPy's arrays."""

from pathlib import Path
from typing import IO, Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.limits import MOST_BINARY_BYTES, check_bytes, check_values
from surrogates.files.opening import library, reading
from surrogates.files.tables.cells import read_column
from surrogates.files.tables.table import Table, named_table
from surrogates.inputs.columns import is_missing


def read_parquet(stream: IO[bytes], path: Path) -> Table:
    """The columns of an index come first."""
    parquet = library("pyarrow.parquet", path, extra="parquet")
    with reading(path, "Parquet"):
        file = parquet.ParquetFile(stream)
        groups = [file.metadata.row_group(k) for k in range(file.metadata.num_row_groups)]
        check_values(path, sum(group.column(j).num_values for group in groups for j in range(group.num_columns)))
        check_bytes(path, sum(group.total_byte_size for group in groups), MOST_BINARY_BYTES)
        stored = file.read(use_threads=False)
        columns = _index_columns(file) | {name: stored[name].to_numpy() for name in stored.column_names}
    return typed_table(path.name, list(columns), [np.asarray(column) for column in columns.values()])


def _index_columns(file: Any) -> dict[str, Array | None]:
    """pandas stores an index after the columns; or, for a range, only in the metadata."""
    columns: dict[str, Array | None] = {}
    for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, str):
            columns[index] = None
        elif index["name"] is not None:
            columns[str(index["name"])] = index["start"] + index["step"] * np.arange(file.metadata.num_rows)
    return columns


def table_from_arrays(arrays: dict[str, Array], source: str) -> Table:
    """Arrays with a row a run. A matrix x gives the columns x1, x2, …, and a lone one without a name is the table."""
    names: list[str] = []
    columns: list[Array] = []
    for key, array in arrays.items():
        if array.dtype.names:
            parts = {name: array[name] for name in array.dtype.names}
        else:
            parts = {key: array} if array.ndim == 1 else {f"{key}{j + 1}": part for j, part in enumerate(array.T)}
        names += parts
        columns += parts.values()
    is_unnamed = "" in arrays and not arrays[""].dtype.names
    return typed_table(source, None if is_unnamed else names, columns)


def typed_table(source: str, names: list[str] | None, arrays: list[Array]) -> Table:
    if any(array.dtype.kind == "c" or array.ndim != 1 for array in arrays):
        raise ValueError(f"{source} holds complex or nested values. Save one real number a cell.")
    columns = [
        (array.astype(float), None) if array.dtype.kind in "fiub" else read_column(list(map(_text, array)), set())[:2]
        for array in arrays
    ]
    table = named_table(source, names, [values for values, _ in columns])
    for name, (_, fault) in zip(table.columns, columns, strict=True):
        if fault:
            table.faults[name] = f"{source}, row {fault[0] + 1}, column {name!r}: {fault[1]}."
    return table


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if not isinstance(value, np.ndarray) and is_missing(value) else str(value).strip()
