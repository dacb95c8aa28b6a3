"""The runs that a study has so far: as a table, in counts, and as the analysis that belongs to their design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from indices.results.result import Result
from sobolith.study.levels import coarse_levels
from sobolith.study.sample import Sample
from sobolith.study.store_access import (
    check_same_inputs,
    of_level,
    provenance_warnings,
    reading,
    stale_outputs,
    wanted_sample,
)
from sobolith.study.structured import design_of, search
from sobolith.study.study_file import Study
from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.fields.field import Field, merge_fields, share_domain
from surrogates.files.fields.stacking import RunOutput, stack_runs
from surrogates.files.one_run import read_run
from surrogates.runs.markers import FailedValues
from surrogates.runs.patterns import expand
from surrogates.runs.runs import Runs
from surrogates.simulators.program.readers import Reader
from surrogates.simulators.record.planning import as_points, as_runs, find_runs
from surrogates.simulators.record.store import Outcome, Point, Run, RunStore, measured_seconds

_REGRIDDED = ("interpolated-series", "shared-span")


def design_runs(study: Study, store: RunStore) -> list[Run]:
    """The runs of the study's design, in its order, without planning any. One that is not planned yet has id 0."""
    if study.plan.is_adaptive:
        return [run for run in store.runs() if run.origin == study.plan.method]
    if not study.plan.is_structured:
        runs = wanted_sample(study, store)
        return runs + [Run(0, "sample", {}, None, "pending", 0, Outcome())] * (study.plan.runs - len(runs))
    from sobolith.study.structured import design_of

    points = as_points(study.inputs, design_of(study).points)
    found = zip(points, find_runs(store, points), strict=True)
    return [run or Run(0, study.plan.method, point, None, "pending", 0, Outcome()) for point, run in found]


def ended_runs(study: Study, store: RunStore, runs: Sequence[Run]) -> Runs:
    check_same_inputs(study, store)
    stale = stale_outputs(study, store)
    if stale:
        raise ValueError(f"The way to read {listed(stale)} is new. Update the store with: sobolith reread {study.path}")
    warnings = provenance_warnings(study, store)
    pending = sum(run.status == "pending" for run in runs)
    if pending:
        text = f"{pending:,} of the {len(runs):,} runs of the design have not been made yet."
        warnings.append(Diagnostic(text, "runs-pending"))
    return as_runs(runs, study.inputs, study.output_names, warnings=warnings, notes=study.notes, peers=store.runs())


def study_runs(study: Study, store: RunStore) -> Runs:
    """The ended runs of the design, with those of its coarse levels."""
    runs = ended_runs(study, store, design_runs(study, store))
    for coarse, own in coarse_levels(study, store):
        made = ended_runs(coarse, own, design_runs(coarse, own))
        tally = Diagnostic(
            f"{len(made) - len(made.failures):,} runs done, {len(made.failures):,} failed.", "coarse-level"
        )
        runs.notes.append(of_level(coarse, tally))
        runs.warnings.extend(of_level(coarse, warning) for warning in made.warnings)
        if _has_outputs(made):
            runs.coarse.append((made.x, made.y))
    return runs


def _has_outputs(runs: Runs) -> bool:
    return bool(runs.y.notna().to_numpy().any())


def stored_sample(study: Study, output_words: Sequence[str] = ()) -> Sample:
    with reading(study) as store:
        return sample_in(study, store, output_words)


def sample_in(study: Study, store: RunStore, output_words: Sequence[str] = ()) -> Sample:
    wanted = design_runs(study, store)
    runs = study_runs(study, store)
    if not _has_outputs(runs):
        raise ValueError(f"No run of {study.path.name} has succeeded yet. See: sobolith status {study.path}")
    levels = []
    for coarse, own in coarse_levels(study, store):
        records = design_runs(coarse, own)
        made = ended_runs(coarse, own, records)
        if _has_outputs(made):
            levels.append(_as_sample(coarse, made, records, output_words))
    rows = [row for row, run in enumerate(wanted, start=1) if run.status != "pending"]
    return replace(_as_sample(study, runs, wanted, output_words), rows=rows, coarse=levels)


def _as_sample(study: Study, runs: Runs, records: Sequence[Run], output_words: Sequence[str] = ()) -> Sample:
    """A series is chosen by its own name, and a lone one is analysed as a whole. `records` are those of `runs`."""
    y = runs.y.to_frame() if runs.y.ndim == 1 else runs.y
    members: dict[str, list[str]] = {}
    for column in y.columns:
        series = column.rpartition("[")[0] or column
        members.setdefault(column if column in study.output_names else series, []).append(column)
    chosen = expand(output_words, list(dict.fromkeys([*members, *y.columns])), "output") or list(members)
    columns = list(dict.fromkeys(column for name in chosen for column in members.get(name, [name])))
    notes = [*runs.notes, Diagnostic(f"The runs are those stored in {study.store.name}.", "stored-runs")]
    y = y[columns] if len(columns) > 1 else y[columns[0]]
    is_series = len(chosen) == 1 and len(columns) > 1
    sample = Sample(runs.x, y, study.inputs, dict(study.groups), notes, list(runs.warnings), is_series)
    ended = [run for run in records if run.status != "pending"]
    return _with_fields(sample, study, ended, {name: members.get(name, [name]) for name in chosen})


def _with_fields(sample: Sample, study: Study, runs: Sequence[Run], members: dict[str, list[str]]) -> Sample:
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


@dataclass(frozen=True)
class LevelStatus:
    """`counts` are by status. `others` are the successful runs of earlier designs."""

    name: str
    counts: dict[str, int]
    failed: list[Run]
    mean_seconds: float | None
    others: int
    warnings: list[Diagnostic]


def level_status(study: Study, store: RunStore) -> LevelStatus:
    runs = design_runs(study, store)
    counts = {state: sum(run.status == state for run in runs) for state in ("done", "failed", "pending")}
    seconds = measured_seconds(runs)
    warnings = provenance_warnings(study, store)
    stale = stale_outputs(study, store)
    if stale:
        text = f"The way to read {listed(stale)} is new: use sobolith reread."
        warnings.append(Diagnostic(text, "outputs-redefined", outputs=stale))
    return LevelStatus(
        name=study.level,
        counts=counts,
        failed=[run for run in runs if run.status == "failed"],
        mean_seconds=fmean(seconds) if seconds else None,
        others=sum(run.status == "done" for run in store.runs()) - counts["done"],
        warnings=[of_level(study, warning) for warning in warnings],
    )


def analyze_design(
    study: Study, output_words: Sequence[str], confidence: float | None, failed: FailedValues = None
) -> tuple[Result, Sample]:
    """The analysis that belongs to a study's structured or adaptive design."""
    sample = stored_sample(study, output_words)
    if not study.plan.is_adaptive:
        design = design_of(study) if confidence is None else design_of(study, confidence=confidence)
        return design.analyze(sample.y.reset_index(drop=True), ids=sample.rows, failed=failed), sample
    with reading(study) as store:

        def stored_outputs(points: list[Point]) -> Any:
            runs = [run for run in find_runs(store, points) if run is not None and run.status != "pending"]
            if len(runs) < len(points):
                raise ValueError(f"The search is not finished. Go on with: sobolith run {study.path}")
            return _as_sample(study, ended_runs(study, store, runs), runs, output_words).y

        return search(study, stored_outputs), sample
