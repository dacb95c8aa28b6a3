"""Add batches of runs until the intervals are as narrow as the study asks."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sobolith.study.store_access import Say, wanted_sample
from sobolith.study.stored import sample_in
from sobolith.study.study_file import Study
from surrogates.diagnostics import Diagnostic
from surrogates.simulators.record.planning import as_points, plan_sample
from surrogates.simulators.record.store import Run, RunStore

if TYPE_CHECKING:
    from indices.analysis.result import Analysis


def reach_width(
    study: Study, store: RunStore, width: float, complete: Callable[[list[Run]], None], say: Say
) -> list[Diagnostic]:
    """Each batch depends only on the complete batches before it, so an interruption changes nothing.

    Returns a warning if the width is out of reach, or if `max_runs` or the budget comes first.
    """
    from indices.analysis.next_runs import next_runs
    from indices.analysis.runs_needed import outlook, widest_interval

    plan = study.plan
    while True:
        made = len(wanted_sample(study, store))
        more = min(plan.batch, plan.max_runs - made)
        result = _analysis(study, store, can_add=more > 0)
        if result is None:
            plan_sample(store, study.inputs, made + more, plan.method, plan.seed)
        else:
            widest = widest_interval(result)
            say(f"With {made:,} runs the widest interval is {widest:.3g}; the target is {width:g}.")
            if widest <= width:
                return []
            unreachable = outlook(result, width).unreachable
            if unreachable is not None:
                return [unreachable]
            if more <= 0:
                return [_not_met(study, width)]
            proposed = next_runs(result, more, rng=np.random.default_rng([plan.seed, made]))
            store.add("proposed", as_points(study.inputs, study.inputs.encode(proposed)))
        complete(wanted_sample(study, store))


def _analysis(study: Study, store: RunStore, *, can_add: bool) -> "Analysis | None":
    """None while the runs are too few to analyse at all."""
    sample = sample_in(study, store)
    try:
        return sample.analyze(rng=study.plan.seed)
    except ValueError:
        surely_enough = 10 + 2 * len(study.inputs)
        if not can_add or len(sample.y.dropna()) > surely_enough:
            raise
        return None


def _not_met(study: Study, width: float) -> Diagnostic:
    limit = f"max_runs = {study.plan.max_runs:,}"
    if study.plan.max_runs == study.budget.fine_runs():
        limit = f"the budget, which pays for {study.plan.max_runs:,} fine runs"
    return Diagnostic(f"The width {width:g} was not met within {limit}. Raise it to go on.", "width-not-met")
