"""Points from a table, and their predictions as a table, as JSON or on the outputs' mesh."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from indices.analysis.maps import plain_domain
from indices.analysis.prediction import Prediction
from indices.analysis.result import Analysis
from indices.display.codes import by_importance, described
from sobolith.study.sample import name_columns
from surrogates.files.fields.writing import write_maps
from surrogates.files.tables.table import Table
from surrogates.inputs.columns import Points
from surrogates.runs.export import TABLE_SUFFIXES, write_table
from surrogates.runs.runs import free_name

_MOST_VALUES = 3 * 10**7  # with their intervals, about 2 GB of text


def points_in(table: Table, result: Analysis, origin: str) -> Points:
    """Columns are matched to the inputs by name, or without a header by position."""
    inputs = result.inputs
    name_columns(table, inputs, origin, has_outputs=False)
    for name in inputs:
        if name in table.faults:
            raise ValueError(table.faults[name])
    if len(table) * len(result.outputs) > _MOST_VALUES:
        most = max(_MOST_VALUES // len(result.outputs), 1)
        raise ValueError(f"With {len(result.outputs):,} outputs, predict at most {most:,} points at a time.")
    x = inputs.encode(pd.DataFrame({name: table.columns[name] for name in inputs}))
    if not np.isfinite(x).all():
        row, j = np.argwhere(~np.isfinite(x))[0]
        raise ValueError(
            f"Point {row + 1} of {table.source} has no usable {inputs.names[j]!r}. Fill it in, or delete it."
        )
    return inputs.decode(x)


def as_frame(table: Table, predicted: Prediction) -> pd.DataFrame:
    """The table's own columns, then three for each output, then the flag."""
    found = predicted.to_frame()
    given = pd.DataFrame(table.columns)
    for name in table.ids:
        if given[name].dtype.kind == "f":
            given[name] = given[name].astype("Int64")
    # A table of runs has the outputs already.
    taken = {*found.columns, *given.columns}
    given = given.rename(columns={name: free_name(f"{name}_given", taken) for name in given if name in found})
    return pd.concat([given, found], axis=1)


def write(table: Table, result: Analysis, predicted: Prediction, path: Path) -> None:
    if path.suffix.lower() in TABLE_SUFFIXES:
        write_table(as_frame(table, predicted), path)
        return
    rows = [str(row + 1) for row in range(len(table))]
    domain = result.domain or plain_domain(result.outputs)
    write_maps(predicted._table()._columns("predicted"), rows, domain, path, along="row")


def as_document(
    result: Analysis, predicted: Prediction, warnings: Sequence[str], notes: Sequence[str]
) -> dict[str, Any]:
    estimate = predicted._table()
    return {
        "inputs": result.inputs.names,
        "confidence": predicted.confidence,
        "outputs": {name: estimate[:, j] for j, name in enumerate(result.outputs)},
        "beyond_reach": predicted.beyond_reach,
        "warnings": by_importance(warnings),
        "diagnostics": described(warnings, notes),
    }
