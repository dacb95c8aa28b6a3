"""What to analyse and how, from a table and perhaps a study."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

import indices
from sobolith.study.study_file import Study
from surrogates.compute.arguments import listed, suggestion
from surrogates.diagnostics import Diagnostic
from surrogates.files.fields.domain import Domain
from surrogates.files.fields.field import Field
from surrogates.files.tables.table import Table
from surrogates.inputs.columns import default_output_names
from surrogates.inputs.joint import Inputs
from surrogates.runs.markers import FailedValues
from surrogates.runs.patterns import expand, find_name
from surrogates.runs.roles import choose_columns

if TYPE_CHECKING:
    from indices.analysis.result import Analysis

DEFAULT_SEED = 0  # fixed, so that a command always gives the same answer


@dataclass
class Sample:
    """The arguments that a command has gathered for `analyze`, not yet checked.

    `x` is a DataFrame; `y` is a Series for one output and a DataFrame for several, with NaN for failed runs.
    """

    x: Any
    y: Any
    inputs: Inputs | None = None
    groups: dict[str, list[str]] = field(default_factory=dict)
    notes: list[Diagnostic] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    is_series: bool = False
    rows: list[int] = field(default_factory=list)  # for stored runs, their places in the design, from 1
    domain: Domain | None = None  # where the columns of y lie
    coarse: list["Sample"] = field(default_factory=list)  # the runs of cheaper models, coarsest first
    gradients: Any = None  # shape (n, d, m)
    failed: FailedValues = None

    @property
    def outputs(self) -> Any:
        """`y`, with its domain if it has one."""
        return self.y if self.domain is None else Field(self.y.to_numpy(), self.domain)

    def analyze(self, *, series: bool = False, **options: Any) -> "Analysis":
        """An option that is None was not given."""
        options = given_options(options)
        options.setdefault("rng", DEFAULT_SEED)
        groups = self.groups or None
        series = series or self.is_series
        options.setdefault("failed", self.failed)
        if self.coarse:
            options["coarse"] = [(level.x, level.outputs) for level in self.coarse]
        if self.gradients is not None:
            options["gradients"] = self.gradients
        return indices.analyze(self.x, self.outputs, self.inputs, groups=groups, series=series, **options)

    def with_field(self, outputs: Field) -> "Sample":
        import pandas as pd

        y = pd.DataFrame(outputs.values, self.x.index, outputs.columns, copy=False)
        return replace(self, y=y, domain=outputs.domain)


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def seed_for(given: int | None) -> int:
    """For the draws that a command makes besides the fit."""
    return DEFAULT_SEED if given is None else given


def sample_from_table(
    table: Table,
    study: Study | None = None,
    input_words: Sequence[str] = (),
    output_words: Sequence[str] = (),
    second_file: Sequence[str] = (),
    grouped_words: Sequence[str] = (),
) -> Sample:
    import pandas as pd

    inputs = None
    if study is not None:
        inputs = chosen_inputs(study.inputs, input_words)
        name_columns(table, study.inputs, study.path.name, second_file, has_outputs=not second_file)
        input_words = inputs.names
        if not output_words:
            left_out = set(study.inputs.names) - set(inputs.names)
            second_file = [name for name in second_file or table.columns if name not in left_out]
    names, outputs = choose_columns(table, input_words, output_words, second_file, grouped_words)
    x = pd.DataFrame({name: table.columns[name] for name in (names if inputs is None else inputs.names)})
    y = pd.DataFrame({name: table.columns[name] for name in outputs})
    groups = {}
    if study is not None:
        groups = {label: [name for name in members if name in names] for label, members in study.groups.items()}
        groups = {label: members for label, members in groups.items() if members}
    notes = table.notes if study is None else study.notes + table.notes
    return Sample(x, y if len(outputs) > 1 else y[outputs[0]], inputs, groups, notes, table.warnings)


def chosen_inputs(inputs: Inputs, words: Sequence[str]) -> Inputs:
    if not words:
        return inputs
    chosen = expand(words, inputs.names, "input of the study")
    kept = [j for j, name in enumerate(inputs.names) if name in chosen]
    return Inputs._joining({inputs.names[j]: inputs.distributions[j] for j in kept}, inputs._dependence.among(kept))


def name_columns(
    table: Table, inputs: Inputs, origin: str, second_file: Sequence[str] = (), *, has_outputs: bool
) -> None:
    """Give the table a column under the exact name of each input. `origin` is the file that declares them."""
    names = inputs.names
    if not table.has_header:
        plain = [name for name in table.columns if name not in table.ids and name not in second_file]
        extra = len(plain) - len(names)
        if extra < 0 or bool(extra) != has_outputs:
            raise ValueError(
                f"{table.source} has no header, and its columns do not fit the {len(names)} inputs of "
                f"{origin}{' followed by outputs' * has_outputs}. Add a header."
            )
        table.rename(dict(zip(plain, [*names, *default_output_names(extra)], strict=True)))
        text = f"{table.source} has no header, so its columns were taken in the order of {origin}."
        table.notes.append(Diagnostic(text, "columns-by-position"))
    for name, distribution in zip(names, inputs.distributions, strict=True):
        others = [other for other in table.columns if other == name or other not in names]
        found = find_name(name, others)
        if found is None and not distribution.is_constant:
            raise ValueError(
                f"{table.source} has no column for the input {name!r} of {origin}."
                f"{suggestion(name, others)} Its columns are: {listed(table.columns)}."
            )
        if found is None:
            value = Inputs({name: distribution}).frame(distribution.ppf(np.full((len(table), 1), 0.5)))
            table.columns[name] = value[name].to_numpy()
        elif found != name:
            table.rename({found: name})
            text = f"The column {found!r} was taken as the input {name!r}."
            table.notes.append(Diagnostic(text, "column-renamed", inputs=[name]))
