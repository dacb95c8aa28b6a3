"""The goal of narrow intervals, and `analyze_until`, which runs a Python model towards it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from indices.analysis.analyze import analyze
from indices.analysis.next_runs import METHODS, outlook, propose, widest_interval
from indices.analysis.result import Analysis
from surrogates.adaptive.candidates import settings_left, used_up
from surrogates.adaptive.loop import Assessment, ModelCampaign, Stop, run_until
from surrogates.compute.arguments import (
    Array,
    Seed,
    as_generator,
    check_choice,
    check_confidence,
    check_count,
    check_width,
)
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import InputsLike, as_inputs
from surrogates.runs.markers import FailedValues, FailureRule
from surrogates.runs.preparation import TooLittleToAnalyse

# The first design, by judgement: half of the customary ten runs an input, since later batches are better placed.
_FIRST_RUNS_AN_INPUT = 5
_FEWEST_FIRST_RUNS = 20


@dataclass(frozen=True)
class WidthGoal:
    """No interval is wider than `width`. If it `gives_up`, noise that puts the width out of reach stops the loop."""

    width: float
    method: str = "variance"
    gives_up: bool = False

    def assess(self, fit: Analysis) -> Assessment[Analysis]:
        widest = widest_interval(fit)
        obstacle = outlook(fit, self.width).unreachable if self.gives_up else None
        return Assessment(fit, widest, met=widest <= self.width, obstacle=obstacle)

    def propose(self, answer: Analysis, n: int, rng: np.random.Generator) -> Array:
        return propose(answer, n, self.method, rng)


def analyze_until(
    model: ModelLike,
    inputs: InputsLike,
    *,
    width: float,
    budget: int,
    x: PointsLike | None = None,
    y: OutputsLike | None = None,
    batch: int | None = None,
    method: str = "variance",
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> Analysis:
    """Run `model` in batches, and stop when every interval is narrower than `width` or the budget is spent.

    The runs are in ``result.x`` and ``result.y``. For runs too costly to lose in a crash, use `run_study`.

    Parameters
    ----------
    model : callable
        From an array of shape (n, d) to outputs; NaN marks a failed run.
    inputs : Inputs
        The distributions of the inputs.
    width : float
        The width that the widest interval should not exceed, such as 0.05.
    budget : int
        The most runs in all, those given included.
    x, y : array_like, optional
        Runs already made. Every one is reused.
    batch : int, optional
        Runs a round; by default 30% of those so far.
    method : {"variance", "lhs"}
        As in `next_runs`.
    groups : mapping or sequence, optional
        Inputs to report together, as in `analyze`.
    failed : float, sequence of float, "outliers" or "none", optional
        Output values that mark failed runs, as in `analyze`.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        Draws the runs and deals the folds.

    Returns
    -------
    Analysis
        Of all the runs. It warns if the width was not reached, and says about how many more runs that would take,
        or that discrete inputs have no setting left.

    Examples
    --------
    >>> import sobolith as sb
    >>> distributions = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> sb.analyze_until(lambda x: x[:, 0] * x[:, 1], distributions, width=0.02, budget=100, rng=0).runs
    20
    """
    inputs = as_inputs(inputs)
    width = check_width(width)
    budget = check_count("budget", budget, minimum=5)
    batch = None if batch is None else check_count("batch", batch)
    # Everything is checked before the first costly run.
    check_choice("method", method, METHODS)
    check_confidence(confidence)
    FailureRule.read(failed)
    resolve_groups(inputs.names, groups)
    if (x is None) != (y is None):
        raise ValueError("Give the earlier runs as both x and y, or neither.")
    generator = as_generator(rng)
    fitter = partial(analyze, inputs=inputs, groups=groups, failed=failed, confidence=confidence, rng=generator)
    campaign = ModelCampaign(model, inputs, fitter, generator)
    if x is None or y is None:
        campaign.explore(min(budget, max(_FEWEST_FIRST_RUNS, _FIRST_RUNS_AN_INPUT * len(inputs))))
    else:
        campaign.reuse(x, y)
    try:
        history = run_until(WidthGoal(width, method), campaign, budget=budget, batch=batch)
    except TooLittleToAnalyse as error:
        cause = "The budget is spent" if settings_left(inputs, campaign.points()) else "Every setting has been run"
        refusal = ValueError(f"{error} {cause}; the runs are in this error's x and y.")
        refusal.__dict__.update(x=campaign.x, y=campaign.y)
        raise refusal from None
    result = history.last.answer
    if history.stop is Stop.MET:
        return result
    why = no_setting_left(result, width) if history.stop is Stop.USED_UP else _shortfall(result, width, budget)
    return replace(result, warnings=[*result.warnings, why])


def no_setting_left(result: Analysis, width: float) -> Diagnostic:
    return used_up(f"the widest interval stays at {widest_interval(result):.3g}, not {width:g}")


def _shortfall(result: Analysis, width: float, budget: int) -> Diagnostic:
    found = outlook(result, width)
    spent = f"The budget of {budget} runs is spent, and the widest interval spans {widest_interval(result):.3f}"
    if found.unreachable:
        return found.unreachable.reworded(f"{spent}. {found.unreachable}")
    return Diagnostic(f"{spent}, not {width:g}. That may take about {found.more:,} more runs.", "budget-spent")
