"""From a command's arguments to runs ready for analysis."""

from collections.abc import Collection, Mapping, MutableMapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sobolith.cli.options import RunsFormat, Selection
from sobolith.study.sample import Sample, sample_from_table
from sobolith.study.saved import saved_sample
from sobolith.study.stored import stored_sample
from sobolith.study.study_file import Study, read_study
from surrogates.compute.arguments import Array, listed
from surrogates.compute.progress import show_progress
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice
from surrogates.files.reading import load_ensemble
from surrogates.runs.patterns import columns_of_inputs, expand, expand_groups, folded
from surrogates.storage.container import is_saved

_PLAIN = RunsFormat()


def is_study(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def load_sample(
    source: Path,
    second_file: Path | None,
    selection: Selection,
    layout: RunsFormat = _PLAIN,
    groups: list[str] | None = None,
    gradients: Sequence[str] = (),
) -> Sample:
    _refuse_wildcard(source, second_file)
    study_file = selection.study
    inputs = selection.inputs or ()
    outputs = selection.outputs or ()
    members = _parse_groups(groups or [])
    if is_study(source):
        if second_file or study_file or inputs:
            raise ValueError(f"{source.name} has its own inputs and runs. For a table, write: TABLE --study {source}")
        own = read_study(source)
        sample = stored_sample(own, [*outputs, *gradients] if outputs else ())
        if gradients:
            sample = _with_gradients_from_outputs(sample, gradients)
        if own.plan.is_structured:
            text = f"These runs are a {own.plan.method} design, and may not follow the inputs' distributions."
            sample.warnings.append(Diagnostic(text, "structured-study"))
    else:
        if second_file is not None and is_study(second_file):
            study_file = second_file
            second_file = None
        study = None if study_file is None else read_study(study_file)
        if is_saved(source):
            if gradients:
                raise ValueError(f"{source.name} is a saved analysis, which has no columns of gradients.")
            if second_file is not None:
                raise ValueError(f"{source.name} is a saved analysis with its own outputs. Leave out {second_file}.")
            sample = saved_sample(source, study, inputs, outputs)
        else:
            steps = layout.step_columns or ()
            choice = Choice(inputs, outputs, layout.run_column, steps, layout.sheet, layout.decimal, layout.encoding)
            sample = _sample_in_files(source, second_file, study, choice, members, gradients)
    sample.failed = selection.failed or None
    if groups:
        sample.groups = expand_groups(members, list(sample.x.columns))
    return sample


def _sample_in_files(
    source: Path,
    second_file: Path | None,
    study: Study | None,
    choice: Choice,
    groups: dict[str, list[str]],
    gradients: Sequence[str],
) -> Sample:
    declared = () if study is None else study.inputs.names
    with show_progress():
        table = load_ensemble(source, second_file, replace(choice, inputs=choice.inputs or declared))
    grouped = [word for members in groups.values() for word in members]
    slopes = _take_gradients(table.columns, gradients)
    outputs = table.output_words or _outputs_named_in(slopes, table.columns)
    marked = [name for name in table.marked if name in table.columns]
    sample = sample_from_table(table, study, choice.inputs, outputs, marked, grouped)
    sample = sample if table.field is None else sample.with_field(table.field)
    return _with_gradients(sample, slopes) if slopes else sample


def coarse_files(option: str, fine_design: Path) -> tuple[Path, Path | None]:
    """From a table, from DESIGN,OUTPUTS, or from a file for each run of the fine design."""
    paths = [Path(option)] if Path(option).exists() else list(map(Path, option.split(",", 1)))
    if "{run}" in str(paths[0]):
        paths.insert(0, fine_design)
    return paths[0], paths[1] if len(paths) > 1 else None


def coarse_sample(
    files: tuple[Path, Path | None], fine: Sample, outputs: list[str] | None, layout: RunsFormat
) -> Sample:
    def read(words: list[str] | None) -> Sample:
        return load_sample(*files, Selection(inputs=list(fine.x.columns), outputs=words), layout)

    if fine.domain is not None:
        return read(outputs)
    if fine.y.ndim > 1:
        return read(list(fine.y.columns))
    try:
        return read([fine.y.name])
    except ValueError:  # a single output may have another name there, such as lift_coarse
        return read(None)


def _refuse_wildcard(*paths: Path | None) -> None:
    """A wildcard would not say which file belongs to which run."""
    for path in paths:
        if path is not None and "*" in str(path) and not path.exists():
            pattern = str(path).replace("*", "{run}")
            raise ValueError(
                f"A wildcard does not match files to runs. Give the table of inputs, and then '{pattern}'."
            )


def _parse_groups(options: list[str]) -> dict[str, list[str]]:
    groups = {}
    for option in options:
        label, _, members = (part.strip() for part in option.partition("="))
        if not label or not members or label in groups:
            raise ValueError(f"Write each group once, as --group NAME=a,b, not as {option!r}.")
        groups[label] = [member.strip() for member in members.split(",") if member.strip()]
    return groups


def _take_gradients(columns: MutableMapping[str, Any], words: Sequence[str]) -> list[dict[str, Any]]:
    """Remove the columns of each word, so that they are taken for neither inputs nor outputs."""
    return [{name: columns.pop(name) for name in expand([word], list(columns), "gradient column")} for word in words]


def _outputs_named_in(sets: Sequence[Mapping[str, Any]], names: Collection[str]) -> list[str]:
    """The column that each set of gradients is of, as Lift is for dlift01 and dlift02; none if that is unclear."""
    found = []
    for headings in sets:
        owners = [name for name in names if all(folded(name) in folded(heading) for heading in headings)]
        if len(headings) < 2 or not owners:
            return []
        found.append(max(owners, key=len))
    return found


def _with_gradients_from_outputs(sample: Sample, words: Sequence[str]) -> Sample:
    """A study's simulator gives its gradients as further outputs."""
    columns = dict(sample.y.items()) if sample.y.ndim > 1 else {}
    sets = _take_gradients(columns, words)
    if not columns:
        raise ValueError("--gradient matches every output of the study. Use a narrower pattern.")
    kept = list(columns) if len(columns) > 1 else next(iter(columns))
    return _with_gradients(replace(sample, y=sample.y[kept], domain=None, is_series=False), sets)


def _with_gradients(sample: Sample, sets: Sequence[Mapping[str, Any]]) -> Sample:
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
