"""sobolith design and sobolith import"""

from pathlib import Path
from typing import Annotated

import typer

from sobolith.cli import options


def design(
    study: options.StudyArgument,
    destination: options.Destination = None,
    force: options.Force = False,
    keep_runs: options.KeepRuns = False,
    restart: options.Restart = False,
    level: options.LevelName = None,
) -> None:
    """Write the missing runs, for a code that you run yourself."""
    from sobolith.cli.destinations import check_writable
    from sobolith.cli.printing import write_runs
    from sobolith.cli.watching import say
    from sobolith.study.by_hand import design_frame
    from sobolith.study.levels import level_named, plan_coarse
    from sobolith.study.store_access import plan_design, wanted_sample, writing
    from sobolith.study.study_file import read_study

    read = read_study(study)
    check_writable(destination, force)
    with writing(read, {}, say, restart=restart, keep_runs=keep_runs) as store:
        runs = plan_design(read, store, say)
        if level is not None:
            plan_coarse(read, store)
            runs = wanted_sample(*level_named(read, store, level))
        missing = [run for run in runs if run.status == "pending"]
        if not missing:
            raise ValueError(f"No run of {study.name} is missing. Raise runs in [design] for more.")
        store.at_level(level or "").set_fact("handed_out", True)
    write_runs(design_frame(read, missing), destination, force)
    option = "" if level is None else f" --level {level}"
    say(f"Fill in the outputs, in any order, then: sobolith import {study} {destination or 'TABLE'}{option}")


def import_results(
    *,
    study: options.StudyArgument,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="The outputs, with the column run or the inputs.")],
    failed: Annotated[bool, typer.Option("--failed", help="Record rows without outputs as failed runs.")] = False,
    keep_runs: options.KeepRuns = False,
    layout: options.TableFormat,
    level: options.LevelName = None,
) -> None:
    """Store the results of runs that you made yourself."""
    from indices.display.tables import remark_lines
    from sobolith.cli.watching import say
    from sobolith.study import by_hand
    from sobolith.study.levels import level_named
    from sobolith.study.store_access import writing
    from sobolith.study.study_file import read_study
    from surrogates.files.reading import load_table

    read = read_study(study)
    results = load_table(table, **vars(layout))
    with writing(read, {}, say, keep_runs=keep_runs, remedies=("sobolith design --restart", "--keep-runs")) as store:
        tally = by_hand.import_results(*level_named(read, store, level), results, blank_is_failure=failed)
    remarks = {
        "added": "rows were not in the design, and were added to it",
        "failed": "runs were recorded as failed",
        "known": "runs were there already",
        "blank": "rows have no outputs and stay pending; --failed records them as failed",
    }
    lines = [f"Recorded {tally['recorded']:,} runs."]
    lines += [f"{tally[key]:,} {text}." for key, text in remarks.items() if tally[key]]
    lines += remark_lines(results.notes, results.warnings)
    print("\n".join(lines))
