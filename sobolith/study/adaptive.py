"""A study in the adaptive loop."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from indices.analysis.result import Analysis
from indices.analysis.sequential import WidthGoal, no_setting_left
from sobolith.study.store_access import Say, wanted_sample
from sobolith.study.stored import sample_in
from sobolith.study.study_file import Study
from surrogates.adaptive.loop import Round, Stop, run_until
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs
from surrogates.runs.preparation import TooLittleToAnalyse
from surrogates.simulators.record.planning import as_points, plan_sample
from surrogates.simulators.record.runs import points_frame
from surrogates.simulators.record.store import Run, RunStore


@dataclass(frozen=True)
class StudyCampaign:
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


def reach_width(campaign: StudyCampaign, width: float, say: Say) -> list[Diagnostic]:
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
