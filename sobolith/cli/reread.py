"""sobolith reread"""

from sobolith.cli import options


def reread(study: options.StudyArgument) -> None:
    """Read the outputs of stored runs again, without running."""
    from sobolith.cli.watching import say
    from sobolith.study import rereading
    from sobolith.study.levels import all_levels
    from sobolith.study.store_access import reading
    from sobolith.study.study_file import read_study
    from surrogates import show_progress
    from surrogates.simulators.record.lock import exclusive

    read = read_study(study)
    with reading(read) as store, exclusive(read.store, lambda: say("Waiting for another command.")), show_progress():
        counts = [rereading.reread(*level) for level in all_levels(read, store)]
    runs = sum(read_again for read_again, _ in counts)
    changed = sum(changed for _, changed in counts)
    print(f"Read {runs:,} runs again; {changed:,} changed.")
