"""The runs that a study has so far."""

from collections.abc import Sequence
from dataclasses import replace

from sobolith.study.levels import coarse_levels
from sobolith.study.rereading import stale_outputs
from sobolith.study.sample import Sample
from sobolith.study.store_access import check_same_inputs, of_level, provenance_warnings, reading, wanted_sample
from sobolith.study.stored_fields import with_fields
from sobolith.study.study_file import Study
from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.runs.patterns import expand
from surrogates.runs.runs import Runs
from surrogates.simulators.record.outcome import Outcome
from surrogates.simulators.record.planning import as_points, find_runs
from surrogates.simulators.record.runs import as_runs
from surrogates.simulators.record.store import Run, RunStore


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
            levels.append(as_sample(coarse, made, records, output_words))
    rows = [row for row, run in enumerate(wanted, start=1) if run.status != "pending"]
    return replace(as_sample(study, runs, wanted, output_words), rows=rows, coarse=levels)


def as_sample(study: Study, runs: Runs, records: Sequence[Run], output_words: Sequence[str] = ()) -> Sample:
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
    return with_fields(sample, study, ended, {name: members.get(name, [name]) for name in chosen})
