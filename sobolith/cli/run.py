"""sobolith run"""

import signal
from dataclasses import replace
from typing import Annotated

import typer

from sobolith.cli import options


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
