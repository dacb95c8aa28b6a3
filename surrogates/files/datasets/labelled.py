"""Take xarray's Dataset and DataArray as x and y."""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice, matching, names_steps
from surrogates.files.datasets.to_ensemble import ensemble_from_variables, run_dimension
from surrogates.files.datasets.variable import Variable, tidied
from surrogates.files.ensemble import chosen_outputs, chosen_runs
from surrogates.files.fields.field import Field
from surrogates.inputs.columns import as_table, default_names


def is_labelled(value: object) -> bool:
    """If xarray was never imported, nothing can be of its types."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.Dataset | xarray.DataArray)


class Given(NamedTuple):
    """x and y in the types that every method takes, with what was assumed in getting them so."""

    x: Any
    y: Any
    notes: list[Diagnostic]
    warnings: list[Diagnostic]


def from_xarray(x: Any, y: Any, input_names: Sequence[str] = ()) -> Given:
    """x as a table, and y as a Field or a table. Other types pass as they are."""
    given = _unlabelled(x, y, input_names)
    if not isinstance(given.y, Field):
        return given
    notes = [*given.notes, *given.y.notes, *given.y.weighting_notes()]
    return Given(given.x, given.y, notes, [*given.warnings, *given.y.warnings])


def _unlabelled(x: Any, y: Any, input_names: Sequence[str]) -> Given:
    words = [y] if isinstance(y, str) else y
    if is_labelled(x) and (y is None or (isinstance(words, list | tuple) and all(isinstance(w, str) for w in words))):
        table = ensemble_from_variables(_variables(x, "y"), "the dataset", Choice(input_names, words or ()))
        x, y = chosen_runs(table, [name for name in input_names if name in table.columns])
        x = x if table.has_header or set(input_names) == set(x.columns) else x.to_numpy()
        return Given(x, y, table.notes, table.warnings)
    if y is None:
        as_table(x)  # its own error says more, if x is no table either
        raise TypeError("Give the outputs y. Only an xarray Dataset or DataArray can hold both x and y.")
    run = None
    if is_labelled(x):
        run = _dimension_of_runs(x, y, input_names)
        x = _table_of_inputs(x, run, input_names)
    if not is_labelled(y):
        return Given(x, y, [], [])
    points = as_table(x)
    run = run or getattr(getattr(points, "index", None), "name", None)
    variables = _variables(y, "y")
    if run is None or run not in y.dims:
        run = run_dimension(tidied(variables), "y", Choice(), len(points))
    variables = _variables(_aligned(y, run, points), "y")
    outputs = [each.name for each in tidied(variables) if run in each.dimensions and _is_output(each)]
    variables = [each for each in variables if not each.is_coordinate or each.dimensions != (run,)]
    table = ensemble_from_variables(variables, "y", Choice(outputs=outputs, run=run), len(points))
    notes = [note for note in table.notes if note.code != "run-dimension"]
    y = chosen_outputs(table, matching(table.output_words, table.columns))
    if not isinstance(y, Field):
        y = y.set_axis(points.index) if hasattr(points, "iloc") and len(y) == len(points) else y
    return Given(x, y, notes, table.warnings)


def _is_output(variable: Variable) -> bool:
    """A matrix of each run's own times is none."""
    return not (variable.is_coordinate or variable.is_text or (len(variable.shape) > 1 and names_steps(variable.name)))


def _variables(labelled: Any, default_name: str) -> list[Variable]:
    xarray = sys.modules["xarray"]
    if isinstance(labelled, xarray.DataArray):
        name = default_name if labelled.name is None else labelled.name
        labelled = labelled.to_dataset(name=f"{name} values" if name in labelled.coords else name)
    return [
        Variable(
            str(name),
            tuple(map(str, stored.dims)),
            stored.shape,
            stored.to_numpy,
            is_text=stored.dtype.kind in "OSUT",
            attributes=stored.attrs,
            is_coordinate=name in labelled.coords,
        )
        for name, stored in labelled.variables.items()
    ]


def _dimension_of_runs(x: Any, y: Any, input_names: Sequence[str]) -> str:
    shared = [name for name in x.dims if name in y.dims] if is_labelled(y) else []
    if len(shared) == 1:
        return str(shared[0])
    count = None if is_labelled(y) else len(y)
    return run_dimension(tidied(_variables(x, "x")), "x", Choice(input_names), count)


def _table_of_inputs(x: Any, run: str, input_names: Sequence[str]) -> Any:
    """Every data variable with a value a run is an input, and a coordinate is one if it is declared."""
    import pandas as pd

    variables = _variables(x, "x")
    table = ensemble_from_variables(variables, "x", Choice(["*"], run=run), only_inputs=True)
    left_out = {each.path for each in variables if each.is_coordinate and each.path not in input_names}
    columns = {name: values for name, values in table.columns.items() if name not in left_out}
    frame = pd.DataFrame(columns, index=x.indexes.get(run))
    is_unlabelled = list(columns) == default_names(len(columns)) and not set(columns) & set(input_names)
    return frame.set_axis(range(len(columns)), axis=1) if is_unlabelled else frame


def _aligned(y: Any, run: str, table: Any) -> Any:
    """Runs that carry the labels of x are matched by them, and one that is missing from y has failed."""
    import pandas as pd

    labels = y.indexes.get(run)
    if labels is None or not isinstance(table, pd.DataFrame) or not (labels.is_unique and table.index.is_unique):
        return y
    if labels.isin(table.index).all():
        return y if labels.equals(table.index) else y.reindex({run: table.index.to_numpy()})
    if table.index.name == run:
        unknown = labels[~labels.isin(table.index)][0]
        raise ValueError(f"y has the {run} {unknown}, which x has not. Select the same runs from both.")
    return y
