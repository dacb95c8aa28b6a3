"""sobolith status"""

from indices.cli import options


def status(study: options.StudyArgument, as_json: options.Json = False) -> None:
    """Show how far a study has come, and why runs failed."""
    from statistics import fmean

    from indices.cli.documents import print_json
    from indices.cli.watching import duration
    from indices.study.placement import stored_jobs
    from indices.study.rereading import stale_outputs
    from indices.study.store_access import provenance_warnings
    from indices.study.stored import design_runs
    from indices.study.study_file import read_study
    from surrogates.compute.arguments import listed
    from surrogates.diagnostics import Diagnostic
    from surrogates.runs.runs import failure_lines
    from surrogates.simulators.record.lock import is_locked
    from surrogates.simulators.record.store import open_store

    read = read_study(study)
    with open_store(read.store if read.store.exists() else None) as store:
        runs = design_runs(read, store)
        warnings = provenance_warnings(read, store)
        stored = store.runs()
        jobs = stored_jobs(store)
        stale = stale_outputs(read, store)
    if stale:
        text = f"The way to read {listed(stale)} is new: use sobolith reread."
        warnings.append(Diagnostic(text, "outputs-redefined", outputs=stale))
    counts = {state: sum(run.status == state for run in runs) for state in ("done", "failed", "pending")}
    failed = [run for run in runs if run.status == "failed"]
    seconds = [run.outcome.seconds for run in runs if run.status == "done" and run.attempts]
    running = read.store.exists() and is_locked(read.store)
    if as_json:
        failures = {run.id: {"reason": run.outcome.reason, "folder": run.outcome.folder} for run in failed}
        queue = jobs._asdict() if running and jobs else None
        print_json(counts | {"running": running, "jobs": queue, "failures": failures, "warnings": warnings})
        return
    tally = ", ".join(f"{count:,} {state}" for state, count in counts.items())
    lines = [f"{study.name} has {len(runs):,} runs: {tally}."]
    lines += failure_lines({run.id: run.outcome.reason for run in failed})
    if failed and failed[0].outcome.folder:
        lines.append(f"The logs of run {failed[0].id} are in {read.folders / failed[0].outcome.folder}.")
    if seconds:
        rest = (
            f"; the rest need {duration(counts['pending'] * fmean(seconds))} on one worker" if counts["pending"] else ""
        )
        lines.append(f"A run takes {duration(fmean(seconds))} on average{rest}.")
    others = sum(run.status == "done" for run in stored) - counts["done"]
    if others:
        lines.append(f"The store also keeps {others:,} runs of other designs.")
    if running:
        lines.append("A command is running it now.")
    if running and jobs:
        lines.append(f"Jobs: {jobs}.")
    print("\n".join(lines + [f"Warning: {text}" for text in warnings]))
