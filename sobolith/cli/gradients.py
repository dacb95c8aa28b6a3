"""The columns that --gradient names."""

from collections.abc import Collection, Mapping, MutableMapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sobolith.study.sample import Sample
from surrogates.compute.arguments import Array, listed
from surrogates.runs.patterns import columns_of_inputs, expand, folded


def take_gradients(columns: MutableMapping[str, Any], words: Sequence[str]) -> list[dict[str, Any]]:
    """Remove the columns of each word, so that they are taken for neither inputs nor outputs."""
    return [{name: columns.pop(name) for name in expand([word], list(columns), "gradient column")} for word in words]


def outputs_named_in(sets: Sequence[Mapping[str, Any]], names: Collection[str]) -> list[str]:
    """The column that each set of gradients is of, as Lift is for dlift01 and dlift02; none if that is unclear."""
    found = []
    for headings in sets:
        owners = [name for name in names if all(folded(name) in folded(heading) for heading in headings)]
        if len(headings) < 2 or not owners:
            return []
        found.append(max(owners, key=len))
    return found


def with_gradients_from_outputs(sample: Sample, words: Sequence[str]) -> Sample:
    """A study's simulator gives its gradients as further outputs."""
    columns = dict(sample.y.items()) if sample.y.ndim > 1 else {}
    sets = take_gradients(columns, words)
    if not columns:
        raise ValueError("--gradient matches every output of the study. Use a narrower pattern.")
    kept = list(columns) if len(columns) > 1 else next(iter(columns))
    return with_gradients(replace(sample, y=sample.y[kept], domain=None, is_series=False), sets)


def with_gradients(sample: Sample, sets: Sequence[Mapping[str, Any]]) -> Sample:
    """There is one set of columns for each output, or any number of them for a single one."""
    inputs = list(sample.x.columns)
    outputs = sample.y.shape[1] if sample.y.ndim > 1 else 1
    if outputs == 1:
        sets = [{name: column for columns in sets for name, column in columns.items()}]
    if len(sets) != outputs:
        raise ValueError(f"There are {outputs} outputs. Give one --gradient pattern for each, or choose one --output.")
    tables = []
    for columns in sets:
        order = columns_of_inputs(list(columns), inputs)
        if order is None and len(columns) != len(inputs):
            raise ValueError(
                f"--gradient matches {len(columns)} columns ({listed(columns, 4)}) for {len(inputs)} inputs "
                f"({listed(inputs, 4)}). Give one for each input, in their order or ending in their names."
            )
        table = np.column_stack([_numbers(name, column) for name, column in columns.items()])
        tables.append(table if order is None else np.column_stack([table, np.full(len(table), np.nan)])[:, order])
    return replace(sample, gradients=np.stack(tables, axis=2))


def _numbers(name: str, column: Any) -> Array:
    try:
        return np.asarray(column, dtype=float)
    except ValueError:
        raise ValueError(f"The gradient column {name!r} holds text. Leave a cell blank where it is unknown.") from None
