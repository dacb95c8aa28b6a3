"""Runs as a file stores them, brought to one row a run."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from surrogates.compute.arguments import Array
from surrogates.files.choice import matching
from surrogates.files.fields.domain import QUANTITY
from surrogates.files.fields.field import Field, merge_fields, share_domain
from surrogates.files.tables.pairing import join_tables
from surrogates.files.tables.table import Table
from surrogates.runs.roles import choose_columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Ensemble:
    """A table with a row a run, and perhaps a series or a field as the output.

    The table has one column for that `field`, its mean in each run, so that the columns get their roles as in any
    table. `output_words` choose the outputs among the columns, and `marked` are those that cannot be inputs.
    """

    table: Table
    output_words: Sequence[str] = ()
    marked: list[str] = dataclasses.field(default_factory=list)
    field: Field | None = None

    def outputs(self, names: Sequence[str]) -> "Field | pd.Series | pd.DataFrame":
        """The field, or else these columns."""
        import pandas as pd

        if self.field is not None:
            return self.field
        frame = pd.DataFrame({name: self.table.columns[name] for name in names})
        return frame if len(names) > 1 else frame[names[0]]


def chosen_runs(
    ensemble: Ensemble, input_words: Sequence[str]
) -> tuple["pd.DataFrame", "Field | pd.Series | pd.DataFrame"]:
    """x and y. What was taken for what joins the table's notes."""
    import pandas as pd

    inputs, outputs = choose_columns(ensemble.table, input_words, ensemble.output_words, ensemble.marked)
    return pd.DataFrame({name: ensemble.table.columns[name] for name in inputs}), ensemble.outputs(outputs)


def with_fields(table: Table, fields: Sequence[Field], words: Sequence[str], marked: Sequence[str] = ()) -> Ensemble:
    """The chosen fields as one output; or as plain columns, if they differ in domain or columns are chosen too."""
    if not fields:
        return Ensemble(table, words, list(marked))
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
        return Ensemble(table, [name], list(marked), replace(merged, notes=[], warnings=[]))
    added = []
    for each in fields:
        added += [_add_column(table, name, values) for name, values in zip(each.columns, each.values.T, strict=True)]
    return Ensemble(table, [*other_words, *added], [*marked, *added])


def _add_column(table: Table, name: str, values: Array) -> str:
    """An output may have the name of an input, as a final temperature T has that of the wall."""
    while name in table.columns:
        name += " (output)"
    table.columns[name] = values
    return name


def joined(inputs: Ensemble, outputs: Ensemble) -> Ensemble:
    """Inputs and outputs that were saved in two files."""
    table, marked, rows = join_tables(inputs.table, outputs.table)
    field = None if outputs.field is None else outputs.field.in_order(rows)
    return Ensemble(table, outputs.output_words, marked, field)
