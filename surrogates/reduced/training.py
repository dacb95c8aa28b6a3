"""The offline phase: choose the training points and the reduction, and follow the bounds as it grows."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from surrogates.compute.arguments import Array, Seed, check_count
from surrogates.designs.unit_cube import unit_design
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.bounds import point_text
from surrogates.inputs.joint import Inputs
from surrogates.inputs.outputs import varies
from surrogates.reduced import growth
from surrogates.reduced.burgers import BurgersProblem
from surrogates.reduced.burgers_offline import BurgersOffline
from surrogates.reduced.coercivity import check_claim, find_bound
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.interfaces import Offline, Online
from surrogates.reduced.parabolic import ParabolicOffline
from surrogates.reduced.pieces import symmetric_part, weighted_sum
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.steady import SteadyOffline
from surrogates.reduced.weights import Values, Weights, extreme_points, weigh

_TRAINED_SCORE = 3.0  # the tolerance should hold out to 3 standard deviations of an unbounded input
_COERCIVE_SCORE = 5.5  # and some bound should exist wherever 50 million draws may fall
_MOST_INPUTS_WITH_CORNERS = 6  # with more, a corner is too unlike any point that will be drawn
# Offline costs, in multiply-adds of the online kernels, which run far faster than sparse algebra and Python do.
_SPARSE_SLOWNESS = 20
_WORK_PER_UNKNOWN = 500
_WORK_PER_STAGE = 3e7


class Stage(NamedTuple):
    """A reduction of some size, with its largest bounds on the training points and what it has cost so far."""

    online: Online
    output_bound: float
    state_bound: float
    work: float
    warnings: list[Diagnostic]


def median(inputs: Inputs) -> Array:
    return inputs.independent().from_unit(np.full((1, len(inputs)), 0.5))


def corners(weights: Mapping[str, Weights], inputs: Inputs, score: float) -> Array:
    """Those extreme points at which all weights are finite; 1/x need not be at an end of its range."""
    points = extreme_points(inputs, score)
    with np.errstate(all="ignore"):
        finite = [np.isfinite(function.unchecked(inputs.decode(points))).all(axis=1) for function in weights.values()]
    return points[np.all(finite, axis=0)]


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


class Training:
    """Encoded points: the median, those that stand for the inputs' distribution, and then corners."""

    def __init__(self, problem: Any, weights: Mapping[str, Weights], inputs: Inputs, given: Any, rng: Seed) -> None:
        self._problem = problem
        self._weights = weights
        self._inputs = inputs
        if np.ndim(given) == 0:
            drawn = inputs.from_unit(unit_design(check_count("training", given, 2), len(inputs), "sobol", rng))
            extra = [corners(weights, inputs, _TRAINED_SCORE)] if len(inputs) <= _MOST_INPUTS_WITH_CORNERS else []
        else:
            drawn = inputs.encode(given)
            extra = []
            if len(drawn) < 2 or not np.isfinite(drawn).all():
                raise ValueError("training must be a count, or at least 2 points without NaN or infinite values.")
        self._points = inputs.decode(np.vstack([median(inputs), drawn, *extra]))
        self._typical = 1 + len(drawn)
        self._values = weigh(weights, self._points, inputs.names)

    def stages(self, snapshots: int | None) -> Iterator[Stage]:
        """By POD of so many snapshots, or else by the greedy search."""
        try:
            yield from self._stages(snapshots)
        except Unsolvable as error:
            raise error.at(self._points, self._inputs.names) from None

    def _stages(self, snapshots: int | None) -> Iterator[Stage]:
        far = self._inputs.decode(corners(self._weights, self._inputs, _COERCIVE_SCORE))
        extremes = self._weights["operator_weights"](far) if "operator_weights" in self._weights else far
        offline = reduction(self._problem, self._values, extremes)
        rows = np.flatnonzero(offline.usable(self._values))
        if len(rows) == 0:
            raise Unsolvable("Cannot certify: the coercivity bound is not positive at {x}, nor at any training point.")
        if snapshots:
            grown = growth.pod(offline, self._values, rows[:snapshots])
        else:
            grown = growth.greedy(offline, self._values, rows)
        states = getattr(self._problem, "steps", 1) * len(offline.spaces)
        solve = _SPARSE_SLOWNESS * offline.spaces[0].inner.solve_work
        solve += _WORK_PER_UNKNOWN * states * self._problem.unknowns
        work = solve * (snapshots or 0)
        for online, answer in grown:
            work += 0 if snapshots else solve
            work += len(self._points) * online.work + _WORK_PER_STAGE * len(offline.spaces)
            good = np.isfinite(answer.value + answer.bound).all(axis=1)
            y = (answer.value + self._values.get("output_offset", 0.0))[: self._typical][good[: self._typical]]
            if len(y) == 0:
                yield Stage(online, np.inf, np.inf, work, self._warnings(good))
                continue
            size = np.abs(y).max(axis=0) + np.finfo(float).tiny
            unit = size * np.where(varies(y), (y / size).std(axis=0), 1.0)
            output = (answer.bound[good] / unit).max()
            state = answer.state_bound[good].max()
            yield Stage(online, float(output), float(state), work, self._warnings(good))

    def _warnings(self, good: Array) -> list[Diagnostic]:
        refused = np.flatnonzero(~good[: self._typical])
        if len(refused) == 0:
            return []
        example = point_text(self._points, refused[0], self._inputs.names)
        text = f"No bound can be given at {len(refused):,} of {self._typical:,} training points, such as {example}."
        return [Diagnostic(text, "no-bound")]
