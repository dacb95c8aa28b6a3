"""The offline phase: choose the reduction, and follow the bounds as it grows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from surrogates.diagnostics import Diagnostic
from surrogates.reduced import growth
from surrogates.reduced.affine_reduction import reduce_affine
from surrogates.reduced.burgers import BurgersProblem
from surrogates.reduced.burgers_offline import BurgersOffline
from surrogates.reduced.fields.growth import FieldGrowth
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.interfaces import Offline
from surrogates.reduced.region import Region
from surrogates.reduced.training_set import SPARSE_SLOWNESS, Stage, TrainingSet
from surrogates.reduced.weights import Values, Weights, weigh

# Offline costs, in multiply-adds of the online kernels, which run far faster than sparse algebra and Python do.
_WORK_PER_UNKNOWN = 500
_WORK_PER_STAGE = 3e7


def reduction(problem: Any, values: Values, region: Region) -> tuple[Offline, list[Diagnostic]]:
    """The reduction that suits the problem, and any warnings. The first row of `values` is the median's."""
    if isinstance(problem, BurgersProblem):
        return BurgersOffline(problem), []
    return reduce_affine(problem, values, region)


def stages(
    problem: Any, weights: Mapping[str, Weights], training: TrainingSet, snapshots: int | None
) -> Iterator[Stage]:
    """By POD of so many snapshots, or else by the greedy search."""
    try:
        if isinstance(problem, FieldProblem):
            field = FieldGrowth(problem, weights, training)
            yield from field.pod(snapshots) if snapshots else field.greedy()
        else:
            yield from _stages(problem, weights, training, snapshots)
    except Unsolvable as error:
        raise error.at(training.points, training.names) from None


def _stages(
    problem: Any, weights: Mapping[str, Weights], training: TrainingSet, snapshots: int | None
) -> Iterator[Stage]:
    values = weigh(weights, training.points, training.names)
    offline, warnings = reduction(problem, values, Region(training.inputs, weights))
    rows = np.flatnonzero(offline.usable(values))
    if len(rows) == 0:
        raise Unsolvable("Cannot certify: the coercivity bound is not positive at {x}, nor at any training point.")
    grown = growth.pod(offline, values, rows[:snapshots]) if snapshots else growth.greedy(offline, values, rows)
    states = getattr(problem, "steps", 1) * len(offline.spaces)
    solve = SPARSE_SLOWNESS * offline.spaces[0].inner.solve_work + _WORK_PER_UNKNOWN * states * problem.unknowns
    work = solve * (snapshots or 0)
    for online, answer in grown:
        work += 0 if snapshots else solve
        work += len(training.points) * online.work + _WORK_PER_STAGE * len(offline.spaces)
        value = answer.finished(values).value
        stage = training.stage(online, value, answer.bound, answer.state_bound, work, problem.series_length)
        yield stage._replace(warnings=list(warnings)) if warnings else stage  # they say why points have no bound
