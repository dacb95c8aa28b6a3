"""A study's series and fields, read from the runs' folders, where they lie with their times or their mesh."""

from collections.abc import Sequence
from dataclasses import replace

from sobolith.study.sample import Sample
from sobolith.study.study_file import Study
from surrogates.diagnostics import Diagnostic
from surrogates.files.fields.field import Field, merge_fields, share_domain
from surrogates.files.fields.stacking import RunOutput, stack_runs
from surrogates.files.one_run import read_run
from surrogates.simulators.program.readers import Reader
from surrogates.simulators.record.store import Run

_REGRIDDED = ("interpolated-series", "shared-span")


def with_fields(sample: Sample, study: Study, runs: Sequence[Run], members: dict[str, list[str]]) -> Sample:
    """`members` are the sample's columns by output, and `runs` its rows. Other outputs stay as they are stored."""
    fields = {}
    for reader in study.simulator.readers:
        field = _field_of(reader, study, runs, sample) if reader.name in members else None
        if field is not None:
            fields[reader.name] = field
    if not fields:
        return sample
    warnings = [each for each in sample.warnings if not (each.code == "unequal-lengths" and each.outputs[0] in fields)]
    notes = list(sample.notes)
    for field in fields.values():
        notes += field.notes
        warnings += field.warnings
    sample = replace(sample, notes=notes, warnings=warnings)
    if fields.keys() == members.keys() and share_domain(list(fields.values())):
        return sample.with_field(merge_fields(list(fields.values())))
    import pandas as pd

    parts = [sample.with_field(fields[name]).y if name in fields else sample.y[own] for name, own in members.items()]
    return replace(sample, y=pd.concat(parts, axis=1))


def _field_of(reader: Reader, study: Study, runs: Sequence[Run], sample: Sample) -> Field | None:
    """None where the stored values are to be used."""
    is_series = reader.take == "all" and isinstance(reader.column, str)
    if not (reader.is_whole_field or is_series):
        return None
    done = [run for run in runs if reader.name in run.outcome.outputs]
    paths = {run.id: study.folders / run.outcome.folder / reader.file for run in done if run.outcome.folder}
    gone = [run for run in done if run.id not in paths or not paths[run.id].is_file()]
    if gone and all(isinstance(run.outcome.outputs[reader.name], list) for run in done):
        if reader.is_whole_field:
            text = (
                f"Some of the files {reader.file} are gone, so {reader.name} has its stored values and no coordinates."
            )
            sample.warnings.append(Diagnostic(text, "field-files-gone"))
        return None
    if not done:
        return None

    def read(k: int, names: Sequence[str]) -> RunOutput:
        return read_run(paths.get(done[k].id, study.folders), reader.choice)

    try:
        field = stack_runs([str(run.id) for run in done], read, ())
    except ValueError:
        if is_series:
            return None
        raise
    if not field.domain.sizes or (is_series and not any(note.code in _REGRIDDED for note in field.notes)):
        return None  # a column on equal steps keeps the names T[0], T[1], … by position
    row_of = {run.id: row for row, run in enumerate(done)}
    field = field.in_order([row_of.get(run.id, len(done)) for run in runs])
    return replace(field, domain=replace(field.domain, name=reader.name))
