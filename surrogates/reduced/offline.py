"""The offline phase: choose the reduction, its inner product and its stability bound, and follow it as it grows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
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
from surrogates.reduced.training_set import SPARSE_SLOWNESS, Stage, TrainingSet, Worst
from surrogates.reduced.waves.reduction import NO_INF_SUP_BOUND, WaveOffline
from surrogates.reduced.waves.stability import MOST_NEGATIVE, check_inf_sup_claim, find_inf_sup
from surrogates.reduced.weights import Values

# Offline costs, in multiply-adds of the online kernels, which run far faster than sparse algebra and Python do.
# They are rough judgements, and only help to choose between a larger basis and a larger sample.
_WORK_PER_UNKNOWN = 500
_WORK_PER_STAGE = 3e7
# A wave has few negative eigenvalues beside its unknowns. With more, a coefficient has turned negative by mistake.
_UNKNOWNS_PER_NEGATIVE = 8
# These are judgements. They only choose which cause a warning names, and enter no value or bound.
_ROUND_OFF_LEVEL = 1e-8  # of the output's size: the most that round-off alone leaves, on a fine mesh
_LAST_DIGITS = 1e-11  # of the output's size: below it, more modes are of no use on any mesh
_WEAK_STABILITY = 1e-2  # of the constant at the median
_SMALL_SPREAD = 1e-3  # of the output's size
_STANDS_OUT = 300  # times the typical bound; the largest of 1,000 is seldom 100 times their median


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


# Why a basis stopped short of its tolerance, and what would help.
#
# A search ends at its largest size, or when a full solution adds nothing to the modes. In the second case the residual
# is round-off, but the cause is whatever magnifies it beyond the tolerance.


@dataclass(frozen=True)
class Ending:
    """How a search ended.

    `bounds` is the largest bound at each size. `stability` is the stability bound at the worst point over that at
    the median, or 1. `own_options` names the arguments by which the user chose how the bound is made.
    """

    bounds: Array
    tolerance: float
    worst: Worst
    point: str
    output: str
    is_at_limit: bool
    snapshots: int | None
    stability: float
    own_options: tuple[str, ...]


def shortfall(ending: Ending) -> Diagnostic:
    reached = ending.bounds[-1]
    cause = _cause(ending)
    return cause.reworded(
        f"With {len(ending.bounds)} modes the bound is {reached:.2g}, above the tolerance of {ending.tolerance:g}. "
        f"{cause} The bounds still hold."
    )


def too_few_points(size: int, points: int) -> list[Diagnostic]:
    """A tolerance that is met where the problem was solved says nothing of other points."""
    if 2 * size < points:
        return []
    text = (
        f"The basis has {size} modes for {points - 1} training points, so it may meet the tolerance at those alone. "
        "Raise training. The bounds still hold."
    )
    return [Diagnostic(text, "few-training-points")]


def _cause(ending: Ending) -> Diagnostic:
    worst = ending.worst
    reached = ending.bounds[-1]
    over_size = reached * worst.spread
    outputs = [ending.output]
    looser = f"Raise tolerance to {_rounded_up(reached):g}"
    if ending.is_at_limit and over_size > _LAST_DIGITS:
        text = f"That is the largest size allowed. Raise size{_size_needed(ending.bounds, ending.tolerance)}."
        if ending.stability < _WEAK_STABILITY:
            text += f" Or narrow the inputs' ranges: the problem is nearly singular at {ending.point}."
        return Diagnostic(text, "basis-size-limit")
    if ending.snapshots and not ending.is_at_limit and reached > _STANDS_OUT * worst.at_median:
        # The median is a snapshot, so its bound shows what more of them would reach.
        text = f"The {ending.snapshots} snapshots hold no more modes. Raise snapshots, or use method='greedy'."
        return Diagnostic(text, "too-few-snapshots")
    if ending.stability < _WEAK_STABILITY:
        text = (
            f"At {ending.point} the stability bound is {ending.stability:.2g} of that at the median: the problem is "
            "nearly singular there, and more modes cannot help. Narrow the inputs' ranges, or give training points "
            "that keep away from there."
        )
        return Diagnostic(text, "nearly-singular")
    if worst.spread < _SMALL_SPREAD and over_size <= _ROUND_OFF_LEVEL:
        text = (
            f"The tolerance counts in standard deviations of {ending.output}, which varies by only {worst.spread:.2g} "
            f"of its size. {looser}, or solve for the difference from a typical solution."
        )
        return Diagnostic(text, "output-barely-varies", outputs=outputs)
    if reached > _STANDS_OUT * worst.typical and worst.typical <= ending.tolerance:
        text = (
            f"Most training points meet it, but the problem is ill-conditioned at {ending.point}, where even the exact "
            "solution adds nothing. Narrow the inputs' ranges, or give training points that keep away from there."
        )
        return Diagnostic(text, "ill-conditioned-point", outputs=outputs)
    if over_size > _ROUND_OFF_LEVEL and ending.own_options:
        options = " and ".join(ending.own_options)
        text = f"The modes are exact, but the bound is loose with your {options}. Leave that out, to have it chosen."
        return Diagnostic(text, "loose-bound")
    if over_size > _ROUND_OFF_LEVEL:
        text = (
            f"The modes are exact, but {ending.output} is tiny beside the states that it is computed from, or the "
            f"matrices are ill-conditioned. {looser}, or choose an output that does not cancel or decay."
        )
        return Diagnostic(text, "ill-conditioned-output", outputs=outputs)
    return Diagnostic(f"What is left is round-off. {looser}.", "round-off-floor")


def _rounded_up(number: float) -> float:
    """To one digit."""
    unit = 10.0 ** math.floor(math.log10(number))
    return float(f"{(math.floor(number / unit) + 1) * unit:.1g}")


def _size_needed(bounds: Array, tolerance: float) -> str:
    """By the fall over the later half of the sizes, which tends to slow, so a least size."""
    best = np.minimum.accumulate(bounds)[len(bounds) // 2 :]
    if len(best) < 4 or not best[-1] < best[0] < np.inf:
        return ""
    rate = math.log(best[0] / best[-1]) / (len(best) - 1)
    return f", to about {len(bounds) + math.ceil(math.log(bounds[-1] / tolerance) / rate)} or more"
