"""Add batches of runs until the intervals are as narrow as the study asks."""

from collections.abc import Callable

import numpy as np

from indices.study.store_access import Say, wanted_sample
from indices.study.stored import as_sample, ended_runs
from indices.study.study_file import Study
from surrogates.diagnostics import Diagnostic
from surrogates.simulators.record.planning import as_points, plan_sample
from surrogates.simulators.record.store import Run, RunStore


def reach_width(study: Study, store: RunStore, complete: Callable[[list[Run]], None], say: Say) -> list[Diagnostic]:
    """Each batch depends only on the complete batches before it, so an interruption changes nothing.

    Returns a warning if `max_runs` comes first.
    """
    from indices.analysis.analyze import analyze
    from indices.analysis.next_runs import next_runs
    from indices.analysis.runs_needed import widest_interval

    plan = study.plan
    while True:
        runs = wanted_sample(study, store)
        sample = as_sample(study, ended_runs(study, store, runs), runs)
        more = min(plan.batch, plan.max_runs - len(runs))
        try:
            result = analyze(
                sample.x, sample.y, study.inputs, groups=study.groups or None, series=sample.is_series, rng=plan.seed
            )
        except ValueError:
            if more <= 0 or sample.y.dropna().shape[0] > 10 + 2 * len(study.inputs):
                raise
            result = None  # too few runs to analyse at all
        width = 1.0 if result is None else widest_interval(result)
        say(f"With {len(runs):,} runs the widest interval is {width:.3g}; the target is {plan.width:g}.")
        if plan.width is None or width <= plan.width:
            return []
        if more <= 0:
            text = f"The width {plan.width:g} was not met within max_runs = {plan.max_runs:,}. Raise it to go on."
            return [Diagnostic(text, "width-not-met")]
        if result is None:
            plan_sample(store, study.inputs, len(runs) + more, plan.method, plan.seed)
        else:
            proposed = next_runs(result, more, rng=np.random.default_rng([plan.seed, len(runs)]))
            store.add("proposed", as_points(study.inputs, study.inputs.encode(proposed)))
        complete(wanted_sample(study, store))
