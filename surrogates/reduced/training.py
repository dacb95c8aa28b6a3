"""The offline phase: choose the reduction, and follow the bounds as it grows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced import growth
from surrogates.reduced.burgers import BurgersProblem
from surrogates.reduced.burgers_offline import BurgersOffline
from surrogates.reduced.coercivity import check_claim, find_bound
from surrogates.reduced.fields.growth import FieldGrowth
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.interfaces import Offline
from surrogates.reduced.parabolic import ParabolicOffline
from surrogates.reduced.pieces import symmetric_part, weighted_sum
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.steady import SteadyOffline
from surrogates.reduced.training_set import SPARSE_SLOWNESS, Stage, TrainingSet, corners
from surrogates.reduced.weights import Values, Weights, weigh

_COERCIVE_SCORE = 5.5  # some bound should exist wherever 50 million draws may fall
# Offline costs, in multiply-adds of the online kernels, which run far faster than sparse algebra and Python do.
_WORK_PER_UNKNOWN = 500
_WORK_PER_STAGE = 3e7


def energy_product(problem: AffineProblem, weights: Array) -> InnerProduct:
    """The problem's inner product, or else the symmetric part of its operator at the median's `weights`."""
    if problem.inner_product is not None:
        problem.solver(weights)  # names a singular sum
        return InnerProduct(
            problem.inner_product, "inner_product is not positive definite. Leave it out, or correct it."
        )
    try:
        return InnerProduct(symmetric_part(weighted_sum(problem.operators, weights)), "")
    except ValueError:
        problem.solver(weights)
        raise Unsolvable(
            "Cannot certify: the weighted sum of the operators is not coercive (positive definite) at the median "
            "input, {x}. Check their signs, and remove the fixed (Dirichlet) unknowns."
        ) from None


def reduction(problem: Any, values: Values, extremes: Array) -> Offline:
    """The first row of `values` is the median's. `extremes` are further operator weights that the bound should suit."""
    if isinstance(problem, BurgersProblem):
        return BurgersOffline(problem)
    weights = np.vstack([values["operator_weights"], extremes])
    inner = energy_product(problem, weights[0])
    if "coercivity" in values:
        coercivity: Any = check_claim(problem.operators, inner, values)
    else:
        coercivity = find_bound(problem.operators, inner, weights, is_energy=problem.inner_product is None)
    return (SteadyOffline if problem.mass is None else ParabolicOffline)(problem, inner, coercivity)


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
    far = training.inputs.decode(corners(weights, training.inputs, _COERCIVE_SCORE))
    extremes = weights["operator_weights"](far) if "operator_weights" in weights else far
    offline = reduction(problem, values, extremes)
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
        value = answer.value + values.get("output_offset", 0.0)
        yield training.stage(online, value, answer.bound, answer.state_bound, work)
