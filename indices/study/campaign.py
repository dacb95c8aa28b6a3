"""Run what a study is missing."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import Any

from indices.study.launch import build_command
from indices.study.placement import Placement, publishing_jobs
from indices.study.rereading import reader_facts, reread, stale_outputs
from indices.study.store_access import Say, plan_design, silent, writing
from indices.study.stored import design_runs, ended_runs
from indices.study.study_file import Study, read_study
from indices.study.target_width import reach_width
from surrogates.compute.arguments import check_count
from surrogates.simulators.execution.dispatch import Dispatcher, NothingSucceeds
from surrogates.simulators.execution.pools import Pool
from surrogates.simulators.execution.progress import Progress, report
from surrogates.simulators.record.outcome import Point
from surrogates.simulators.record.planning import plan_points
from surrogates.simulators.record.provenance import stamp
from surrogates.simulators.record.runs import StoredRuns
from surrogates.simulators.record.store import Run, RunStore


def run_study(
    path: str | os.PathLike[str],
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    retry_failed: bool = False,
    keep_runs: bool = False,
    restart: bool = False,
) -> StoredRuns:
    """Make the runs that a study file is missing, as ``sobolith run`` does, and return them all.

    Parameters
    ----------
    path : path
        The study file. Its runs are stored beside it.
    workers : int, optional
        The most runs in flight. By default the study's own setting, or else one.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Replaces local processes and the study's [cluster].
    retry_failed : bool
        Try again the runs that were recorded as failed.
    keep_runs : bool
        After a change of distributions or command, go on using the stored runs.
    restart : bool
        Set the stored runs aside, without deleting them, and start again.

    Returns
    -------
    Runs
        With `x`, `y`, `inputs` and `failures`.

    Examples
    --------
    >>> import sobolith as sb
    >>> import pathlib, tempfile
    >>> text = '''
    ... inputs = {a = "uniform(0, 1)"}
    ... simulator = {command = ["{python}", "-c", "print(2 * {a})"]}
    ... design = {runs = 3}
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "study.toml")
    ...     _ = path.write_text(text)
    ...     runs = sb.run_study(path)
    >>> (runs.y / runs.x["a"]).tolist()
    [2.0, 2.0, 2.0]
    """
    return run_campaign(
        read_study(path),
        workers=workers,
        executor=executor,
        retry_failed=retry_failed,
        keep_runs=keep_runs,
        restart=restart,
        remedies=("restart=True", "keep_runs=True"),
    )


def run_campaign(
    study: Study,
    *,
    workers: int | None,
    executor: Executor | None = None,
    local: bool = False,
    retry_failed: bool,
    keep_runs: bool,
    restart: bool,
    remedies: tuple[str, str] = ("--restart", "--keep-runs"),
    say: Say = silent,
    watch: Callable[[Progress], None] = report,
) -> StoredRuns:
    workers = study.simulator.workers if workers is None else check_count("workers", workers)
    placement = Placement(workers, executor, None if local else study.cluster)
    command, warnings = build_command(study)
    warnings += placement.check()
    for warning in warnings:
        say(warning)  # now, while it can still save hours
    with ExitStack() as stack:
        store = stack.enter_context(
            writing(study, command, say, restart=restart, keep_runs=keep_runs, remedies=remedies)
        )
        if stale_outputs(study, store):
            count, _ = reread(study, store)
            say(f"The definition of the outputs changed, so {count:,} runs were read again.")
        store.set_fact("readers", store.fact("readers", {}) | reader_facts(study))
        command = replace(command, stamp=stamp(store))

        @cache  # no job is submitted to a queue unless a run is missing
        def pool() -> Pool:
            return stack.enter_context(placement.open_pool(command.campaign, say))

        watch = publishing_jobs(store, watch)
        dispatcher = Dispatcher(store, command, pool, study.simulator.retries, retry_failed, watch, command.folders_of)

        def complete(runs: list[Run]) -> None:
            try:
                dispatcher.complete(runs)
            except NothingSucceeds as error:
                raise ValueError(
                    " ".join([f"{error} Its logs are in {study.folders / error.folder}.", *warnings])
                ) from None

        if study.plan.is_adaptive:
            _search(study, store, complete)
        else:
            planned = plan_design(study, store, say)
            missing = sum(run.status == "pending" for run in planned)
            if study.plan.is_structured and missing:
                say(f"This {study.plan.method} design has {len(planned):,} runs, of which {missing:,} are missing.")
            complete(planned)
        if study.plan.width is not None:
            warnings += reach_width(study, store, complete, say)
        runs = ended_runs(study, store, design_runs(study, store))
    runs.warnings.extend(warnings)
    return runs


def _search(study: Study, store: RunStore, complete: Callable[[list[Run]], None]) -> None:
    from indices.study.structured import search

    def outputs_at(points: list[Point]) -> Any:
        complete(plan_points(store, points, study.plan.method))
        return ended_runs(study, store, plan_points(store, points, study.plan.method)).y

    search(study, outputs_at)
