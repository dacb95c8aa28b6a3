"""A table whose outputs may be series or fields: put them in, and take x and y out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from surrogates.compute.arguments import Array
from surrogates.files.choice import matching
from surrogates.files.fields.domain import QUANTITY
from surrogates.files.fields.field import Field, merge_fields, share_domain
from surrogates.files.tables.table import Table
from surrogates.runs.roles import choose_columns

if TYPE_CHECKING:
    import pandas as pd


def chosen_runs(table: Table, input_words: Sequence[str]) -> tuple["pd.DataFrame", "Field | pd.Series | pd.DataFrame"]:
    """x and y. What was taken for what joins the table's notes."""
    import pandas as pd

    inputs, outputs = choose_columns(table, input_words, table.output_words, table.marked)
    return pd.DataFrame({name: table.columns[name] for name in inputs}), chosen_outputs(table, outputs)


def chosen_outputs(table: Table, names: Sequence[str]) -> "Field | pd.Series | pd.DataFrame":
    """The table's field, or else these columns."""
    import pandas as pd

    if table.field is not None:
        return table.field
    frame = pd.DataFrame({name: table.columns[name] for name in names})
    return frame if len(names) > 1 else frame[names[0]]


def with_fields(table: Table, fields: Sequence[Field], words: Sequence[str], marked: Sequence[str] = ()) -> Table:
    """The chosen fields as one output; or as plain columns, if they differ in domain or columns are chosen too."""
    if not fields:
        return replace(table, output_words=words, marked=marked)
    for each in fields:
        table.notes += [note for note in each.notes if note not in table.notes]
        table.warnings += [warning for warning in each.warnings if warning not in table.warnings]
    names = [name for each in fields for name in each.domain.quantities]
    other_words = [word for word in words if matching([word], table.columns) or not matching([word], names)]
    other_words = [word for word in other_words if word not in names]
    if not other_words and share_domain(fields) and fields[0].domain.sizes.keys() - {QUANTITY}:
        merged = merge_fields(fields)
        name = _add_column(table, merged.domain.name, merged.run_means())
        # Without a header, a study's inputs take the columns by position, and this one is not among them.
        marked = marked if table.has_header else [*marked, name]
        return replace(table, output_words=[name], marked=marked, field=replace(merged, notes=[], warnings=[]))
    added = []
    for each in fields:
        added += [_add_column(table, name, values) for name, values in zip(each.columns, each.values.T, strict=True)]
    return replace(table, output_words=[*other_words, *added], marked=[*marked, *added])


def _add_column(table: Table, name: str, values: Array) -> str:
    """An output may have the name of an input, as a final temperature T has that of the wall."""
    while name in table.columns:
        name += " (output)"
    table.columns[name] = values
    return name
