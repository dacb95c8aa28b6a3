"""The offline phase: choose the reduction, its inner product and its stability bound, and follow it as it grows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from surrogates.diagnostics import Diagnostic
from surrogates.reduced.burgers.offline import BurgersOffline
from surrogates.reduced.burgers.problem import BurgersProblem
from surrogates.reduced.coercivity import Unproven, check_claim, find_bound
from surrogates.reduced.fields.greedy import LazyGreedy
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.greedy import greedy, pod
from surrogates.reduced.inner_product import InnerProduct, coercive_product, energy_product
from surrogates.reduced.interfaces import Offline
from surrogates.reduced.pieces import weighted_sum
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.steady import SteadyOffline
from surrogates.reduced.time.reduction import NO_BOUND_IN_TIME, TransientOffline
from surrogates.reduced.training_set import SPARSE_SLOWNESS, Stage, TrainingSet
from surrogates.reduced.waves.reduction import NO_INF_SUP_BOUND, WaveOffline
from surrogates.reduced.waves.stability import MOST_NEGATIVE, check_inf_sup_claim, find_inf_sup
from surrogates.reduced.weights import Values

# Offline costs, in multiply-adds of the online kernels, which run far faster than sparse algebra and Python do.
# They are rough judgements, and only help to choose between a larger basis and a larger sample.
_WORK_PER_UNKNOWN = 500
_WORK_PER_STAGE = 3e7
# A wave has few negative eigenvalues beside its unknowns. With more, a coefficient has turned negative by mistake.
_UNKNOWNS_PER_NEGATIVE = 8


def stages(problem: Any, training: TrainingSet, snapshots: int | None) -> Iterator[Stage]:
    """By POD of so many snapshots, or else by the greedy search."""
    try:
        if isinstance(problem, FieldProblem):
            field = LazyGreedy(problem, training)
            yield from field.pod(snapshots) if snapshots else field.greedy()
        else:
            yield from _stages(problem, training, snapshots)
    except Unsolvable as error:
        raise error.at(training.points, training.names) from None


def _stages(problem: Any, training: TrainingSet, snapshots: int | None) -> Iterator[Stage]:
    values = training.values(slice(None))
    offline, warnings = _reduction(problem, values, training)
    rows = np.flatnonzero(offline.usable(values))
    if len(rows) == 0:
        raise Unsolvable("Cannot certify: the coercivity bound is not positive at {x}, nor at any training point.")
    grown = pod(offline, values, rows[:snapshots]) if snapshots else greedy(offline, values, rows)
    states = getattr(problem, "steps", 1) * len(offline.spaces)
    solve = SPARSE_SLOWNESS * offline.spaces[0].inner.solve_work + _WORK_PER_UNKNOWN * states * problem.unknowns
    work = solve * (snapshots or 0)
    for online, answer in grown:
        work += 0 if snapshots else solve
        work += len(training.points) * online.work + _WORK_PER_STAGE * len(offline.spaces)
        value = answer.finished(values).value
        stage = training.stage(online, value, answer.bound, answer.state_bound, work, problem.series_length)
        yield stage._replace(warnings=list(warnings)) if warnings else stage  # they say why points have no bound


def _reduction(
    problem: AffineProblem | BurgersProblem, values: Values, training: TrainingSet
) -> tuple[Offline, list[Diagnostic]]:
    """The one that suits the problem, and any warnings about its bound. The first row of `values` is the median's."""
    if isinstance(problem, BurgersProblem):
        return BurgersOffline(problem), []
    if problem.mass is not None:
        transient = TransientOffline(problem, values, training)
        return transient, [_no_bound(NO_BOUND_IN_TIME)] if transient.stability.is_unproven else []
    median = values["operator_weights"][0]
    _check_regular(problem, values)
    inner = None if problem.output_part else coercive_product(problem.operators, median, problem.inner_product)
    if inner is None:
        return _reduce_wave(problem, values, training)
    return _reduce_coercive(problem, inner, values, training)


def _check_regular(problem: AffineProblem, values: Values) -> None:
    """A singular median is a mistake, unless it lies on a resonance: then the next point is regular."""
    median, following = values["operator_weights"][:2]
    try:
        problem.solver(median)
    except Unsolvable:
        if problem.unknowns > 1 and weighted_sum(problem.operators, median).count_nonzero() == 0:
            raise
        problem.solver(following)


def _reduce_coercive(
    problem: AffineProblem, inner: InnerProduct, values: Values, training: TrainingSet
) -> tuple[Offline, list[Diagnostic]]:
    """For a problem that is coercive at the median. If it is not so everywhere, an inf-sup bound may reach further."""
    if "coercivity" in values:
        return SteadyOffline(problem, inner, check_claim(problem.operators, inner, values)), []
    theta = values["operator_weights"]
    weights = np.vstack([theta, training.far_weights("operator_weights")])
    coercivity = find_bound(problem.operators, inner, weights, is_energy=problem.inner_product is None)
    covered = np.count_nonzero(coercivity(values) > 0)
    if covered < len(theta):
        energy = energy_product(problem.operators, theta[0], problem.inner_product)
        most_negative = min(MOST_NEGATIVE, problem.unknowns // _UNKNOWNS_PER_NEGATIVE)
        inf_sup, warnings = find_inf_sup(problem, energy, theta, training, most_negative)
        if inf_sup is not None and np.count_nonzero(inf_sup.bound(values) > 0) > covered:
            return WaveOffline(problem, energy, inf_sup), warnings
    return SteadyOffline(problem, inner, coercivity), []


def _reduce_wave(problem: AffineProblem, values: Values, training: TrainingSet) -> tuple[Offline, list[Diagnostic]]:
    theta = values["operator_weights"]
    inner = energy_product(problem.operators, theta[0], problem.inner_product)
    if "coercivity" in values:
        return WaveOffline(problem, inner, check_inf_sup_claim(problem, inner, values)), []
    inf_sup, warnings = find_inf_sup(problem, inner, theta, training)
    if inf_sup is None or not (inf_sup.bound(values) > 0).any():
        return WaveOffline(problem, inner, Unproven()), [_no_bound(NO_INF_SUP_BOUND)]
    return WaveOffline(problem, inner, inf_sup), warnings


def _no_bound(reason: str) -> Diagnostic:
    return Diagnostic(f"This basis has no error bound: {reason}", "no-bound")
