"""sobolith export"""

from typing import Annotated

import typer

from sobolith.cli import options


def export(
    study: options.StudyArgument,
    destination: options.Destination = None,
    everything: Annotated[bool, typer.Option("--all", help="Include the runs of earlier designs.")] = False,
    force: options.Force = False,
    level: options.LevelName = None,
) -> None:
    """Write a study's runs as a table."""
    from indices.display.tables import remark_lines
    from sobolith.cli.printing import write_runs
    from sobolith.cli.watching import say
    from sobolith.study.levels import level_named
    from sobolith.study.store_access import reading
    from sobolith.study.stored import design_runs, ended_runs
    from sobolith.study.study_file import read_study

    read = read_study(study)
    with reading(read) as store:
        chosen, own = level_named(read, store, level)
        runs = ended_runs(chosen, own, own.runs() if everything else design_runs(chosen, own))
    write_runs(runs.to_frame().reset_index(), destination, force)
    for line in remark_lines([], runs.warnings):
        say(line)
