"""The commands of a study's life: init, run, status, reread, export and job-script."""

import signal
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sobolith.cli import options

if TYPE_CHECKING:
    from sobolith.study.stored import LevelStatus


def init(study: options.StudyArgument = Path("study.toml")) -> None:
    """Write a starter study, which runs as it is."""
    from importlib.resources import files

    if study.suffix != ".toml":
        raise ValueError(f"The name of a study ends in .toml, as in {study.with_suffix('.toml')}.")
    if study.exists():
        raise ValueError(f"{study} exists already. Choose another name.")
    study.parent.mkdir(parents=True, exist_ok=True)
    study.write_bytes(files("sobolith.study").joinpath("starter.toml").read_bytes())
    print(f"Wrote {study}. Put your inputs and command in it, then: sobolith run {study}")


def run(
    study: options.StudyArgument,
    workers: options.Workers = None,
    local: Annotated[bool, typer.Option("--local", help="Run here, although the study has a [cluster].")] = False,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Try the failed runs again.")] = False,
    keep_runs: options.KeepRuns = False,
    restart: options.Restart = False,
) -> None:
    """Make the runs that a study is missing. Safe to interrupt and repeat."""
    from sobolith.cli.watching import say, watching
    from sobolith.study.campaign import run_campaign
    from sobolith.study.study_file import read_study

    read = read_study(study)
    said: list[str] = []

    def tell(text: str) -> None:
        said.append(text)
        say(text)

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with watching() as watch:
            runs = run_campaign(
                read,
                workers=workers,
                local=local,
                retry_failed=retry_failed,
                keep_runs=keep_runs,
                restart=restart,
                say=tell,
                watch=watch,
            )
    except KeyboardInterrupt:
        say("Interrupted. The finished runs are stored, and the same command makes the rest.")
        raise
    finally:
        signal.signal(signal.SIGTERM, before)
    print(replace(runs, warnings=[text for text in runs.warnings if text not in said]))
    if runs.failures:
        print(f"The logs are in {read.folders}, and --retry-failed tries those runs again.")
    print(f"Next: sobolith analyze {study}")


def status(study: options.StudyArgument, as_json: options.Json = False) -> None:
    """Show how far a study has come, and why runs failed."""
    from indices.display.tables import remark_lines
    from sobolith.cli.printing import print_json
    from sobolith.study.campaign import stored_jobs
    from sobolith.study.levels import all_levels
    from sobolith.study.stored import level_status
    from sobolith.study.study_file import read_study
    from surrogates.simulators.record.store import is_locked, open_store

    read = read_study(study)
    running = read.store.exists() and is_locked(read.store)
    with open_store(read.store if read.store.exists() else None) as store:
        *coarse, fine = [level_status(*level) for level in all_levels(read, store)]
        jobs = stored_jobs(store) if running else None
    warnings = [warning for level in [fine, *coarse] for warning in level.warnings]
    if as_json:
        whole = {"running": running, "jobs": jobs and jobs._asdict(), "warnings": warnings}
        print_json(_document(fine) | whole | {"coarse": {level.name: _document(level) for level in coarse}})
        return
    lines = _lines(study.name, fine, read.folders)
    for level in coarse:
        lines += _lines(f"The coarse level {level.name}", level, read.folders)
    if running:
        lines.append("A command is running it now.")
    if jobs:
        lines.append(f"Jobs: {jobs}.")
    print("\n".join(lines + remark_lines([], warnings)))


def _document(level: "LevelStatus") -> dict[str, object]:
    failures = {run.id: {"reason": run.outcome.reason, "folder": run.outcome.folder} for run in level.failed}
    return {**level.counts, "failures": failures}


def _lines(title: str, level: "LevelStatus", folders: Path) -> list[str]:
    from sobolith.cli.watching import duration
    from surrogates.runs.runs import failure_lines

    tally = ", ".join(f"{count:,} {state}" for state, count in level.counts.items())
    lines = [f"{title} has {sum(level.counts.values()):,} runs: {tally}."]
    lines += failure_lines({run.id: run.outcome.reason for run in level.failed})
    if level.failed and level.failed[0].outcome.folder:
        lines.append(f"The logs of run {level.failed[0].id} are in {folders / level.failed[0].outcome.folder}.")
    if level.mean_seconds is not None:
        pending = level.counts["pending"]
        rest = f"; the rest need {duration(pending * level.mean_seconds)} on one worker" if pending else ""
        lines.append(f"A run takes {duration(level.mean_seconds)} on average{rest}.")
    if level.others:
        lines.append(f"The store also keeps {level.others:,} runs of other designs.")
    return lines


def reread(study: options.StudyArgument) -> None:
    """Read the outputs of stored runs again, without running."""
    from sobolith.cli.watching import say
    from sobolith.study import store_access
    from sobolith.study.levels import all_levels
    from sobolith.study.store_access import reading
    from sobolith.study.study_file import read_study
    from surrogates import show_progress
    from surrogates.simulators.record.store import exclusive

    read = read_study(study)
    with reading(read) as store, exclusive(read.store, lambda: say("Waiting for another command.")), show_progress():
        counts = [store_access.reread(*level) for level in all_levels(read, store)]
    runs = sum(read_again for read_again, _ in counts)
    changed = sum(changed for _, changed in counts)
    print(f"Read {runs:,} runs again; {changed:,} changed.")


def export(
    study: options.StudyArgument,
    destination: options.Destination = None,
    everything: Annotated[bool, typer.Option("--all", help="Include the runs of earlier designs.")] = False,
    force: options.Force = False,
    level: options.LevelName = None,
) -> None:
    """Write a study's runs as a table."""
    from sobolith.cli.printing import write_runs
    from sobolith.cli.watching import say_warnings
    from sobolith.study.levels import level_named
    from sobolith.study.store_access import reading
    from sobolith.study.stored import design_runs, ended_runs
    from sobolith.study.study_file import read_study

    read = read_study(study)
    with reading(read) as store:
        chosen, own = level_named(read, store, level)
        runs = ended_runs(chosen, own, own.runs() if everything else design_runs(chosen, own))
    write_runs(runs.to_frame().reset_index(), destination, force)
    say_warnings(runs.warnings)


def job_script(study: options.StudyArgument) -> None:
    """Show the script that a study would submit to its queue."""
    from sobolith.study.study_file import read_study
    from surrogates.simulators.queues.job_script import job_script as script_of
    from surrogates.simulators.queues.scheduler import protocol_of, tls_arguments

    settings = read_study(study).cluster
    if settings is None or not settings.system:
        raise ValueError(f'{study.name} names no queue. Add [cluster] with system = "slurm", "pbs" or "sge".')
    protocol = protocol_of(settings)
    credentials = tls_arguments(settings.folder / "credentials-XXXX") if protocol == "tls" else []
    print(script_of(settings, f"{protocol}://SCHEDULER:PORT", "job1", credentials))
