"""Fisher scoring, damped as by Levenberg and Marquardt. It needs about a quarter of the evaluations of L-BFGS-B."""

import math

import numpy as np
from scipy.linalg import blas

from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.compute.lapack import factorise, solve_backward, solve_forward
from surrogates.kriging.likelihood import Likelihood

# All are judgements.
_TOLERANCE = 0.05  # a gain in log likelihood that changes no prediction
_ATTEMPTS = 6  # at ever shorter steps
_STEEP = 3.0  # a slope beyond which the information alone describes the curvature well


def descend(likelihood: Likelihood, vector: Array, steps: int) -> tuple[float, Array]:
    """The least cost found in at most `steps` steps from `vector`, and where."""
    limits = likelihood.lowest, likelihood.highest, likelihood.layout.steps
    vector = np.clip(vector, likelihood.lowest, likelihood.highest)
    cost = likelihood.cost(vector)
    if not math.isfinite(cost):
        return math.inf, vector
    damping = 1.0
    step = np.zeros(len(vector))
    last_gradient = step
    work = np.empty((len(vector), len(vector))), np.empty((1, len(vector)))
    for _ in range(steps):
        gradient, information = likelihood.derivatives()
        _match_secant(information, step, gradient - last_gradient)
        last_gradient = gradient
        for _ in range(_ATTEMPTS):
            expected = _damped_step(vector, gradient, information, *limits, damping, *work, step)
            trial = vector + step
            gain = cost - likelihood.cost(trial)
            if gain > 0:
                break
            damping = max(5 * damping, 1.0)
        else:
            break
        vector = trial
        cost -= gain
        if gain < _TOLERANCE:
            break
        if gain > 0.7 * expected:
            damping *= 0.3
        elif gain < 0.3 * expected:
            damping *= 2
    return cost, vector


def _match_secant(information: Array, step: Array, change: Array) -> None:
    """Correct the information's lower triangle along the last step, by Powell's damped BFGS update.

    It is the curvature only if the outputs are a draw from the process (Nocedal and Wright 2006, procedure 18.2).
    """
    pushed = blas.dsymv(1.0, information.T, step)
    curvature = float(step @ pushed)
    if not curvature > 0:
        return
    seen = float(step @ change)
    if seen < 0.2 * curvature:
        trust = 0.8 * curvature / (curvature - seen)
        change = trust * change + (1 - trust) * pushed
        seen = 0.2 * curvature
    blas.dsyr(1 / seen, change, a=information.T, overwrite_a=True)
    blas.dsyr(-1 / curvature, pushed, a=information.T, overwrite_a=True)


@lean_kernel
def _damped_step(
    vector: Array,
    gradient: Array,
    information: Array,
    lowest: Array,
    highest: Array,
    sizes: Array,
    damping: float,
    factor: Array,
    work: Array,
    step: Array,
) -> float:
    """Write a step within the limits, and return the gain that the quadratic model expects of it.

    On a logarithmic scale the cost curves as much as it slopes, which the information omits. So the slope damps too.
    """
    for a in range(len(step)):
        for b in range(a + 1):
            factor[a, b] = information[a, b]
        slope = math.fabs(gradient[a])
        factor[a, a] += (damping / sizes[a] + 0.5 * (slope if slope < _STEEP else _STEEP)) / sizes[a]
        work[0, a] = -gradient[a]
        if vector[a] <= lowest[a] if gradient[a] > 0 else vector[a] >= highest[a]:
            factor[a, a] *= 1e12  # held at its limit
    solved = factorise(factor)
    solve_forward(factor, work)
    solve_backward(factor, work)
    expected = 0.0
    for a in range(len(step)):
        target = vector[a] + work[0, a] if solved else vector[a]
        target = lowest[a] if target < lowest[a] else target
        step[a] = (highest[a] if target > highest[a] else target) - vector[a]
        expected -= step[a] * (gradient[a] + 0.5 * information[a, a] * step[a])
        for b in range(a):
            expected -= step[a] * information[a, b] * step[b]
    return expected
