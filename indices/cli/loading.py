"""From a command's arguments to runs ready for analysis."""

from dataclasses import replace
from pathlib import Path

from indices.study.sample import Sample, sample_from_table
from indices.study.saved import saved_sample
from indices.study.stored import stored_sample
from indices.study.study_file import Study, read_study
from surrogates.compute.progress import show_progress
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice
from surrogates.files.fields.writing import check_destination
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
    run_column: str | None = None,
    step_columns: list[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Sample:
    members = _parse_groups(groups or [])
    if is_study(source):
        if second_file or study_file or inputs:
            raise ValueError(f"{source.name} has its own inputs and runs. For a table, write: TABLE --study {source}")
        own = read_study(source)
        sample = stored_sample(own, outputs or ())
        if own.plan.is_structured:
            text = f"These runs are a {own.plan.method} design, and may not follow the inputs' distributions."
            sample.warnings.append(Diagnostic(text, "structured-study"))
    else:
        if second_file is not None and is_study(second_file):
            study_file = second_file
            second_file = None
        study = None if study_file is None else read_study(study_file)
        if is_saved(source):
            if second_file is not None:
                raise ValueError(f"{source.name} is a saved analysis with its own outputs. Leave out {second_file}.")
            sample = saved_sample(source, study, inputs or (), outputs or ())
        else:
            choice = Choice(inputs or (), outputs or (), run_column, step_columns or (), sheet, decimal, encoding)
            sample = _sample_in_files(source, second_file, study, choice, members)
    sample.failed = failed or None
    if groups:
        sample.groups = expand_groups(members, list(sample.x.columns))
    return sample


def _sample_in_files(
    source: Path, second_file: Path | None, study: Study | None, choice: Choice, groups: dict[str, list[str]]
) -> Sample:
    declared = () if study is None else study.inputs.names
    with show_progress():
        ensemble = load_ensemble(source, second_file, replace(choice, inputs=choice.inputs or declared))
    grouped = [word for members in groups.values() for word in members]
    sample = sample_from_table(ensemble.table, study, choice.inputs, ensemble.output_words, ensemble.marked, grouped)
    return sample if ensemble.field is None else sample.with_field(ensemble.field)


def check_indices_file(path: Path | None, *sources: Path | None) -> None:
    """Before the long work: that the indices can be written there, and would replace none of the runs."""
    if path is None:
        return
    check_destination(path)
    if any(source is not None and source.resolve() == path.resolve() for source in sources):
        raise ValueError(f"--to would replace the runs in {path}. Choose another name.")


def _parse_groups(options: list[str]) -> dict[str, list[str]]:
    groups = {}
    for option in options:
        label, _, members = (part.strip() for part in option.partition("="))
        if not label or not members or label in groups:
            raise ValueError(f"Write each group once, as --group NAME=a,b, not as {option!r}.")
        groups[label] = [member.strip() for member in members.split(",") if member.strip()]
    return groups
