"""sobolith status"""

from pathlib import Path
from typing import TYPE_CHECKING

from sobolith.cli import options

if TYPE_CHECKING:
    from sobolith.study.level_status import LevelStatus


def status(study: options.StudyArgument, as_json: options.Json = False) -> None:
    """Show how far a study has come, and why runs failed."""
    from indices.display.tables import remark_lines
    from sobolith.cli.documents import print_json
    from sobolith.study.level_status import level_status
    from sobolith.study.levels import all_levels
    from sobolith.study.placement import stored_jobs
    from sobolith.study.study_file import read_study
    from surrogates.simulators.record.lock import is_locked
    from surrogates.simulators.record.store import open_store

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
