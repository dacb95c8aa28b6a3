"""Run what a study is missing, its design or the batches that a width takes, here or on an executor or a cluster."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from indices.analysis.result import Analysis
from indices.analysis.sequential import WidthGoal, no_setting_left
from sobolith.study.launch import build_commands
from sobolith.study.levels import all_levels, coarse_levels, plan_coarse
from sobolith.study.store_access import (
    Say,
    plan_design,
    reader_facts,
    reread,
    silent,
    stale_outputs,
    wanted_sample,
    writing,
)
from sobolith.study.stored import ended_runs, sample_in, study_runs
from sobolith.study.study_file import Study, read_study
from surrogates.adaptive.loop import Round, Stop, run_until
from surrogates.compute.arguments import Array, check_count
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs
from surrogates.runs.preparation import TooLittleToAnalyse
from surrogates.runs.runs import Runs
from surrogates.simulators.borrowed_pools import executor_pool, scheduler_pool
from surrogates.simulators.dispatch import Dispatcher, NothingSucceeds, Progress, report
from surrogates.simulators.pools import JobCounts, Pool, program_pool
from surrogates.simulators.queues.queue_pool import queue_pool
from surrogates.simulators.queues.scheduler import protocol_of
from surrogates.simulators.queues.settings import Cluster, check_queue
from surrogates.simulators.record.planning import as_points, plan_points, plan_sample, points_frame
from surrogates.simulators.record.provenance import stamp
from surrogates.simulators.record.store import Point, Run, RunStore


def run_study(
    path: str | os.PathLike[str],
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    retry_failed: bool = False,
    keep_runs: bool = False,
    restart: bool = False,
) -> Runs:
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
        With `x`, `y`, `inputs`, `failures`, and `coarse` for the runs of coarse levels.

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
    retry_failed: bool = False,
    keep_runs: bool = False,
    restart: bool = False,
    remedies: tuple[str, str] = ("--restart", "--keep-runs"),
    say: Say = silent,
    watch: Callable[[Progress], None] = report,
) -> Runs:
    workers = study.simulator.workers if workers is None else check_count("workers", workers)
    placement = Placement(workers, executor, None if local else study.cluster)
    commands, warnings = build_commands(study)
    warnings += placement.check()
    for warning in warnings:
        say(warning)  # now, while it can still save hours
    with ExitStack() as stack:
        store = stack.enter_context(
            writing(study, commands, say, restart=restart, keep_runs=keep_runs, remedies=remedies)
        )
        watch = _publishing_jobs(store, watch)

        @cache  # no job is submitted to a queue unless a run is missing
        def pool() -> Pool:
            return stack.enter_context(placement.open_pool(commands[""].campaign, say))

        dispatchers = {}
        for level, own in all_levels(study, store):
            _update_readers(level, own, say)
            command = replace(commands[level.level], stamp=stamp(own))
            retries = level.simulator.retries
            dispatchers[level.level] = Dispatcher(own, command, pool, retries, retry_failed, watch, command.folders_of)

        def complete(runs: list[Run]) -> None:
            """The coarse runs come first, as the cheapest way to find a fault in the set-up."""
            try:
                plan_coarse(study, store)
                for level, own in coarse_levels(study, store):
                    dispatchers[level.level].complete(_announced(level, wanted_sample(level, own), say))
                dispatchers[""].complete(_announced(study, runs, say))
            except NothingSucceeds as error:
                logs = f"Its logs are in {study.folders / error.folder}."
                raise ValueError(" ".join([str(error), logs, *warnings])) from None

        if study.plan.is_adaptive:
            _search(study, store, complete)
        else:
            complete(plan_design(study, store, say))
        if study.plan.width is not None:
            warnings += reach_width(_StudyCampaign(study, store, complete), study.plan.width, say)
        runs = study_runs(study, store)
    runs.warnings.extend(warnings)
    return runs


def _update_readers(study: Study, store: RunStore, say: Say) -> None:
    if stale_outputs(study, store):
        count, _ = reread(study, store)
        say(f"The definition of the outputs changed, so {count:,} runs were read again.")
    store.set_fact("readers", store.fact("readers", {}) | reader_facts(study))


def _announced(study: Study, runs: list[Run], say: Say) -> list[Run]:
    """Say the size of a design that the user did not choose."""
    missing = sum(run.status == "pending" for run in runs)
    if study.level:
        design = f"The coarse level {study.level}"
    elif study.plan.is_structured:
        design = "" if study.plan.is_adaptive else f"This {study.plan.method} design"
    else:
        design = "The fine model" if study.coarse or study.budget.total else ""
    if design and missing:
        say(f"{design} has {len(runs):,} runs, of which {missing:,} are missing.")
    return runs


def _search(study: Study, store: RunStore, complete: Callable[[list[Run]], None]) -> None:
    from sobolith.study.structured import search

    def outputs_at(points: list[Point]) -> Any:
        complete(plan_points(store, points, study.plan.method))
        return ended_runs(study, store, plan_points(store, points, study.plan.method)).y

    search(study, outputs_at)


@dataclass(frozen=True)
class _StudyCampaign:
    """A `Campaign` in a study's store, whose runs `complete` makes.

    Each batch depends only on the seed and the complete batches before it, so an interruption changes nothing.
    """

    study: Study
    store: RunStore
    complete: Callable[[list[Run]], None]

    @property
    def inputs(self) -> Inputs:
        return self.study.inputs

    def points(self) -> Array:
        return self.inputs.encode(points_frame(self._runs(), self.inputs))

    def run(self, points: Array) -> None:
        self.store.add("proposed", as_points(self.inputs, points))
        self.complete(self._runs())

    def explore(self, n: int) -> None:
        plan = self.study.plan
        plan_sample(self.store, self.inputs, len(self._runs()) + n, plan.method, plan.seed)
        self.complete(self._runs())

    def fit(self) -> Analysis:
        sample = sample_in(self.study, self.store)
        try:
            return sample.analyze(rng=self.study.plan.seed)
        except ValueError as error:
            # Past a judged number of good runs, the fault lies in the set-up, and more runs would be wasted.
            surely_enough = 10 + 2 * len(self.inputs)
            kind = ValueError if len(sample.y.dropna()) > surely_enough else TooLittleToAnalyse
            raise kind(str(error)) from error

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.study.plan.seed, len(self._runs())])

    def _runs(self) -> list[Run]:
        return wanted_sample(self.study, self.store)


def reach_width(campaign: _StudyCampaign, width: float, say: Say) -> list[Diagnostic]:
    """Returns a warning if the width is not met."""

    def report(done: Round) -> None:
        say(f"With {done.runs:,} runs the widest interval is {done.figure:.3g}; the target is {width:g}.")

    plan = campaign.study.plan
    goal = WidthGoal(width, gives_up=True)
    history = run_until(goal, campaign, budget=plan.max_runs, batch=plan.batch, watch=report)
    if history.stop is Stop.MET:
        return []
    if history.stop is Stop.USED_UP:
        return [no_setting_left(history.last.answer, width)]
    return [history.last.obstacle or _not_met(campaign.study, width)]


def _not_met(study: Study, width: float) -> Diagnostic:
    limit = f"max_runs = {study.plan.max_runs:,}"
    if study.plan.max_runs == study.budget.fine_runs():
        limit = f"the budget, which pays for {study.plan.max_runs:,} fine runs"
    return Diagnostic(f"The width {width:g} was not met within {limit}. Raise it to go on.", "width-not-met")


@dataclass(frozen=True)
class Placement:
    """An executor comes before a cluster. With neither, runs are local processes."""

    workers: int | None
    executor: Executor | None
    cluster: Cluster | None

    @property
    def queue(self) -> Cluster | None:
        """The cluster, if jobs are to be submitted to it."""
        return self.cluster if self.executor is None and self.cluster is not None and self.cluster.system else None

    def check(self) -> list[Diagnostic]:
        if self.queue is None:
            return []
        check_queue(self.queue)
        if protocol_of(self.queue) == "tls":
            return []
        text = (
            "Without TLS, anyone who can reach the scheduler's port can run programs as you. "
            "Remove security and protocol from [cluster]."
        )
        return [Diagnostic(text, "open-scheduler")]

    def open_pool(self, campaign: str, say: Say) -> AbstractContextManager[Pool]:
        if self.executor is not None:
            return nullcontext(executor_pool(self.executor, self.workers, campaign))
        if self.cluster is None:
            return program_pool(self.workers or 1, campaign)
        if self.cluster.scheduler is not None:
            return scheduler_pool(self.cluster.scheduler, self.workers, campaign)
        return queue_pool(self.cluster, self.workers, say)


def _publishing_jobs(store: RunStore, watch: Callable[[Progress], None]) -> Callable[[Progress], None]:
    """Keep the state of the jobs in the store, where `sobolith status` finds it."""
    published = stored_jobs(store)

    def publish(progress: Progress) -> None:
        nonlocal published
        if progress.jobs != published:
            store.set_fact("jobs", progress.jobs)
            published = progress.jobs
        watch(progress)

    return publish


def stored_jobs(store: RunStore) -> JobCounts | None:
    """Only meaningful while a command is running the study."""
    fact = store.fact("jobs")
    if fact is None:
        return None
    running, pending, reasons = fact
    return JobCounts(running, pending, tuple(reasons))
