"""From a command's arguments to runs ready for analysis."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sobolith.cli.gradients import outputs_named_in, take_gradients, with_gradients, with_gradients_from_outputs
from sobolith.cli.mix_ups import refuse_wildcard
from sobolith.study.sample import Sample, sample_from_table
from sobolith.study.saved import saved_sample
from sobolith.study.stored import stored_sample
from sobolith.study.study_file import Study, read_study
from surrogates.compute.progress import show_progress
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice
from surrogates.files.reading import load_ensemble
from surrogates.runs.patterns import expand_groups
from surrogates.storage.container import is_saved


def is_study(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def load_sample(
    source: Path,
    second_file: Path | None,
    study_file: Path | None,
    inputs: list[str] | None,
    outputs: list[str] | None,
    groups: list[str] | None = None,
    *,
    failed: list[str] | None = None,
    gradients: Sequence[str] = (),
    run_column: str | None = None,
    step_columns: list[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Sample:
    refuse_wildcard(source, second_file)
    members = _parse_groups(groups or [])
    if is_study(source):
        if second_file or study_file or inputs:
            raise ValueError(f"{source.name} has its own inputs and runs. For a table, write: TABLE --study {source}")
        own = read_study(source)
        sample = stored_sample(own, [*outputs, *gradients] if outputs else ())
        if gradients:
            sample = with_gradients_from_outputs(sample, gradients)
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
            sample = saved_sample(source, study, inputs or (), outputs or ())
        else:
            choice = Choice(inputs or (), outputs or (), run_column, step_columns or (), sheet, decimal, encoding)
            sample = _sample_in_files(source, second_file, study, choice, members, gradients)
    sample.failed = failed or None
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
    slopes = take_gradients(table.columns, gradients)
    outputs = table.output_words or outputs_named_in(slopes, table.columns)
    marked = [name for name in table.marked if name in table.columns]
    sample = sample_from_table(table, study, choice.inputs, outputs, marked, grouped)
    sample = sample if table.field is None else sample.with_field(table.field)
    return with_gradients(sample, slopes) if slopes else sample


def coarse_files(option: str, fine_design: Path) -> tuple[Path, Path | None]:
    """From a table, from DESIGN,OUTPUTS, or from a file for each run of the fine design."""
    paths = [Path(option)] if Path(option).exists() else list(map(Path, option.split(",", 1)))
    if "{run}" in str(paths[0]):
        paths.insert(0, fine_design)
    return paths[0], paths[1] if len(paths) > 1 else None


def coarse_sample(files: tuple[Path, Path | None], fine: Sample, outputs: list[str] | None, **reading: Any) -> Sample:
    def read(words: list[str] | None) -> Sample:
        return load_sample(*files, None, list(fine.x.columns), words, **reading)

    if fine.domain is not None:
        return read(outputs)
    if fine.y.ndim > 1:
        return read(list(fine.y.columns))
    try:
        return read([fine.y.name])
    except ValueError:  # a single output may have another name there, such as lift_coarse
        return read(None)


def _parse_groups(options: list[str]) -> dict[str, list[str]]:
    groups = {}
    for option in options:
        label, _, members = (part.strip() for part in option.partition("="))
        if not label or not members or label in groups:
            raise ValueError(f"Write each group once, as --group NAME=a,b, not as {option!r}.")
        groups[label] = [member.strip() for member in members.split(",") if member.strip()]
    return groups
