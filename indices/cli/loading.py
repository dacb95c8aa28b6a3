"""From a command's arguments to runs ready for analysis."""

from pathlib import Path

from indices.study.sample import Sample, sample_from_table
from indices.study.saved import saved_sample
from indices.study.stored import stored_sample
from indices.study.study_file import read_study
from surrogates.diagnostics import Diagnostic
from surrogates.files.tables.pairing import join_tables
from surrogates.files.tables.reading import load_table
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
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Sample:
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
            table = load_table(source, sheet=sheet, decimal=decimal, encoding=encoding)
            from_second: list[str] = []
            if second_file is not None:
                table, from_second = join_tables(table, load_table(second_file, decimal=decimal, encoding=encoding))
            sample = sample_from_table(table, study, inputs or (), outputs or (), from_second)
    if groups:
        sample.groups = expand_groups(_parse_groups(groups), list(sample.x.columns))
    return sample


def _parse_groups(options: list[str]) -> dict[str, list[str]]:
    groups = {}
    for option in options:
        label, _, members = (part.strip() for part in option.partition("="))
        if not label or not members or label in groups:
            raise ValueError(f"Write each group once, as --group NAME=a,b, not as {option!r}.")
        groups[label] = [member.strip() for member in members.split(",") if member.strip()]
    return groups
