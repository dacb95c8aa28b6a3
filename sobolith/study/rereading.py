"""Read the outputs of finished runs again from their folders."""

from dataclasses import asdict, replace
from typing import Any

from sobolith.study.study_file import Study
from surrogates.compute.progress import report_progress
from surrogates.simulators.program.readers import read_outputs
from surrogates.simulators.record.store import RunStore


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
