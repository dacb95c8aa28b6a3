"""Open a study's store, to change it or only to look, find the runs of its design, and read their outputs again."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from typing import Any

from sobolith.study.launch import build_command, provenance_of
from sobolith.study.study_file import Study
from surrogates.compute.progress import report_progress
from surrogates.diagnostics import Diagnostic
from surrogates.simulators.program.command import Command
from surrogates.simulators.program.readers import read_outputs
from surrogates.simulators.record.planning import as_points, plan_points, plan_sample, sampled_runs
from surrogates.simulators.record.provenance import changes, edits, history, set_aside, stored_inputs, update_provenance
from surrogates.simulators.record.store import Run, RunStore, exclusive, open_store

Say = Callable[[str], None]  # takes news for the user as plain text, and a warning as a Diagnostic


def silent(_: str) -> None:
    pass


@contextmanager
def writing(
    study: Study,
    commands: Mapping[str, Command],
    say: Say = silent,
    *,
    restart: bool = False,
    keep_runs: bool = False,
    remedies: tuple[str, str] = ("--restart", "--keep-runs"),
) -> Iterator[RunStore]:
    """The store, with no other writer and with the study's provenance. Runs by hand have no `commands`."""
    if restart and keep_runs:
        raise ValueError(f"Choose either {remedies[0]} or {remedies[1]}.")
    with exclusive(study.store, lambda: say(f"Another command is running {study.path.name}. Waiting for it to end.")):
        old = set_aside(study.store, study.folders) if restart else None
        if old is not None:
            say(f"The earlier runs are kept in {old.name}.")
        with open_store(study.store) as store:
            mixed = []
            with store.transaction():  # one level's refusal leaves all as they were
                for level in [study, *study.coarse_studies]:
                    own = store.at_level(level.level)
                    told = len(history(own))
                    afresh = "another name for that level" if level.level else remedies[0]
                    now = provenance_of(level, commands.get(level.level))
                    update_provenance(own, now, keep_runs=keep_runs, remedies=(afresh, remedies[1]))
                    mixed += [of_level(level, warning) for warning in history(own)[told:]]
            for warning in mixed:
                say(warning)
            yield store


@contextmanager
def reading(study: Study) -> Iterator[RunStore]:
    """The store as it is now, even while another command runs."""
    if not study.store.exists():
        step = "run" if study.simulator.command else "design"
        raise ValueError(f"{study.path.name} has no runs yet. Start with: sobolith {step} {study.path}")
    with open_store(study.store) as store:
        yield store


def of_level(study: Study, remark: Diagnostic) -> Diagnostic:
    return remark.reworded(f"Coarse level {study.level}: {remark}") if study.level else remark


def provenance_warnings(study: Study, store: RunStore) -> list[Diagnostic]:
    """How the study differs from what made its runs, and what was mixed in the past."""
    command = None
    with suppress(ValueError):  # the runs can be analysed where the simulator's files are missing
        command = build_command(study)[0]
    now = provenance_of(study, command)
    found = changes(store, now) + edits(store, now)
    warnings = history(store)
    if found:
        warnings.append(Diagnostic(f"Since the runs were made, {'; '.join(found)}.", "study-changed"))
    return warnings


def check_same_inputs(study: Study, store: RunStore) -> None:
    before = stored_inputs(store)
    if before is not None and set(before.names) != set(study.inputs.names):
        found = "; ".join(changes(store, provenance_of(study, None)))
        raise ValueError(f"Since the runs were made, {found}. Undo that, or start again with: sobolith run --restart")


def plan_design(study: Study, store: RunStore, say: Say = silent) -> list[Run]:
    """Put the study's design in the store, and return its runs."""
    plan = study.plan
    if plan.is_adaptive:
        raise ValueError(f"{plan.method} chooses its runs as it goes, so it has no design. Use sobolith run.")
    if plan.is_structured:
        from sobolith.study.structured import design_of

        return plan_points(store, as_points(study.inputs, design_of(study).points), plan.method)
    for note in plan_sample(store, study.inputs, plan.runs, plan.method, plan.seed):
        say(f"Note: {note}")
    return wanted_sample(study, store)


def wanted_sample(study: Study, store: RunStore) -> list[Run]:
    """Every run that has ended, and as many pending ones as the design asks for."""
    runs = sampled_runs(store)
    return [run for position, run in enumerate(runs) if run.status != "pending" or position < study.plan.max_runs]


def reader_facts(study: Study) -> dict[str, Any]:
    facts = {reader.name: asdict(reader) | {"place": list(reader.place)} for reader in study.simulator.readers}
    for fact in facts.values():
        if fact["field"] is None:  # stores from before there were fields lack these keys, and are not stale for that
            del fact["field"], fact["step"]
    return facts


def stale_outputs(study: Study, store: RunStore) -> list[str]:
    """The outputs that the study defines otherwise than when the stored values were read."""
    before = store.fact("readers")
    return [] if before is None else [name for name, now in reader_facts(study).items() if before.get(name) != now]


def reread(study: Study, store: RunStore) -> tuple[int, int]:
    """The number of runs read, and of those that changed. A value that cannot be read any more is never lost."""
    runs = [run for run in store.runs() if run.outcome.finished and run.outcome.folder]
    stale = stale_outputs(study, store)
    fresh = []
    for done, run in enumerate(runs):
        report_progress("Reading outputs", done, len(runs))
        folder = study.folders / run.outcome.folder
        lost = run.outcome.outputs.keys() & stale
        if lost and not folder.is_dir():
            raise ValueError(
                f"{folder} is gone, so the new {min(lost)} would cost run {run.id} its stored value. "
                "Nothing was changed. Restore the old definition, and give the new one another name."
            )
        outputs, faults = read_outputs(study.simulator.readers, folder)
        kept = {name: value for name, value in run.outcome.outputs.items() if name not in stale}
        reason = next((fault for name, fault in faults.items() if name not in kept), "")
        fresh.append(replace(run.outcome, outputs=kept | outputs, reason=reason))
    if any(run.status == "done" for run in runs):
        for reader in study.simulator.readers:
            if not any(reader.name in outcome.outputs for outcome in fresh):
                folder = study.folders / next(run.outcome.folder for run in runs if run.status == "done")
                fault = read_outputs([reader], folder)[1][reader.name]
                raise ValueError(f"No stored run gives {reader.name}, so nothing was changed. In {folder}, {fault}.")
    changed = [(run, outcome) for run, outcome in zip(runs, fresh, strict=True) if outcome != run.outcome]
    with store.transaction():
        for run, outcome in changed:
            if any(outcome.outputs.get(name) != value for name, value in run.outcome.outputs.items()):
                store.keep_superseded(run)
            awaits_retry = outcome.reason and run.status == "pending"
            store.record(run.id, outcome, run.attempts, "pending" if awaits_retry else None)
        store.set_fact("readers", store.fact("readers", {}) | reader_facts(study))
    return len(runs), len(changed)
