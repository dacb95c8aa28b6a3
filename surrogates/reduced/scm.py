"""A coercivity bound by successive constraints (Huynh, Rozza, Sen and Patera 2007).

The coercivity constant is the least θ·y over y_q = vᵀA_q·v with ‖v‖ = 1. Every such y lies in a box, and obeys
θᵏ·y ≥ αᵏ wherever a constant αᵏ has been proven. The least θ·y over that larger set is a linear programme.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.reduced.inner_product import ROUND_OFF
from surrogates.reduced.pieces import Matrix, weighted_sum
from surrogates.reduced.weights import Values

_MOST_EIGENPROBLEMS = 64  # each costs a few factorisations offline, and a row of every linear programme online
_GOOD_ENOUGH = 0.7  # of an attained value; a sharper constant would not save one mode
_LEAST_VIOLATION = 1e-13  # rows have unit length, so less is round-off
_LEAST_PIVOT = 1e-11  # a smaller one would ruin the inverse

LeastEigenvalue: TypeAlias = Callable[[Matrix], tuple[float, Array]]  # as in `spectrum`, on some space


@dataclass(frozen=True, eq=False)
class Constraints:
    """rows·y ≥ lower_bounds, with y in units of `scales`. The first 2Q rows are the box: I, then −I."""

    scales: Array
    rows: Array
    lower_bounds: Array

    def __call__(self, values: Values) -> Array:
        return least_values(values["operator_weights"] * self.scales, self.rows, self.lower_bounds)


def successive_constraints(
    parts: tuple[Matrix, ...], ranges: list[tuple[float, float]], least_eigenvalue: LeastEigenvalue, weights: Array
) -> Constraints:
    """Add a constraint where the bound is furthest below an attained value, until it is near at all `weights`.

    `ranges` are proven to hold each part's eigenvalues.
    """
    low, high = np.array(ranges).T
    scales = np.where(high - low > 0, np.maximum(np.abs(low), np.abs(high)), 1.0)
    rows = np.vstack([np.eye(len(parts)), -np.eye(len(parts))])
    lower_bounds = np.concatenate([low / scales, -high / scales])
    attained = np.full(len(weights), np.inf)
    waiting = np.ones(len(weights), dtype=bool)
    pick = 0
    for _ in range(_MOST_EIGENPROBLEMS):
        constant, vector = least_eigenvalue(weighted_sum(parts, weights[pick]))
        if constant > 0:
            length = np.abs(weights[pick] * scales).sum()
            rows = np.vstack([rows, weights[pick] * scales / length])
            lower_bounds = np.append(lower_bounds, constant / length)
        attained = np.minimum(attained, weights @ [np.vdot(vector, part @ vector).real for part in parts])
        waiting[pick] = False
        waiting &= attained > 0
        sharpness = np.divide(
            least_values(weights * scales, rows, lower_bounds), attained, where=waiting, out=np.ones(len(weights))
        )
        pick = int(sharpness.argmin())
        if sharpness[pick] >= _GOOD_ENOUGH:
            break
    return Constraints(scales, rows, lower_bounds)


@kernel
def _dual_simplex(rows: Array, lower_bounds: Array, active: Array, prices: Array, inverse: Array, work: Array) -> None:
    """Swap the most violated constraint into the `active` ones, whose `prices` (multipliers) stay non-negative."""
    count = len(active)
    vertex = work[0]
    direction = work[1]
    for _ in range(8 * count + 16):
        for i in range(count):
            vertex[i] = 0.0
            for j in range(count):
                vertex[i] += inverse[i, j] * lower_bounds[active[j]]
        enters = -1
        worst = _LEAST_VIOLATION
        for k in range(len(rows)):
            violation = lower_bounds[k]
            for i in range(count):
                violation -= rows[k, i] * vertex[i]
            if violation > worst:
                enters = k
                worst = violation
        if enters < 0:
            return
        leaves = -1
        step = np.inf
        for j in range(count):
            direction[j] = 0.0
            for i in range(count):
                direction[j] += rows[enters, i] * inverse[i, j]
            if direction[j] > _LEAST_PIVOT and prices[j] / direction[j] < step:
                leaves = j
                step = prices[j] / direction[j]
        if leaves < 0:
            return
        for i in range(count):
            column = inverse[i, leaves] / direction[leaves]
            for j in range(count):
                inverse[i, j] -= direction[j] * column
            inverse[i, leaves] = column
            prices[i] = max(0.0, prices[i] - step * direction[i])
        active[leaves] = enters
        prices[leaves] = step


@kernel
def least_values(costs: Array, rows: Array, lower_bounds: Array) -> Array:
    """For each row of `costs`, a lower bound of cost·y. By weak duality it holds however well the simplex did."""
    count = costs.shape[1]
    bounds = np.empty(len(costs))
    active = np.empty(count, np.int64)
    prices = np.empty(count)
    inverse = np.empty((count, count))
    work = np.empty((2, count))
    for p in range(len(costs)):
        for i in range(count):  # the best corner of the box
            active[i] = i if costs[p, i] >= 0 else count + i
            prices[i] = abs(costs[p, i])
            for j in range(count):
                inverse[i, j] = rows[active[i], j]
        _dual_simplex(rows, lower_bounds, active, prices, inverse, work)
        total = 0.0
        for i in range(count):
            rest = costs[p, i]
            for j in range(count):
                rest -= prices[j] * rows[active[j], i]
            total += prices[i] * lower_bounds[active[i]] + min(rest * lower_bounds[i], -rest * lower_bounds[count + i])
            total -= ROUND_OFF * (prices[i] + abs(costs[p, i]))
        bounds[p] = total
    return bounds
