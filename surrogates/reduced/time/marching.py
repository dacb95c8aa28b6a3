"""March a reduced system through time by backward Euler, and bound its error at each step."""

from typing import NamedTuple

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import load, modulus, root, store, table, tables
from surrogates.reduced.projection import System, residual_terms
from surrogates.reduced.small_systems import dot, factorise, multiply, substitute, triangular_norm, weighted_moduli


class Trajectory(NamedTuple):
    """Each has shape (steps, points), and `outputs` (m, steps, points).

    `residuals` are dual norms, with their `round_off` included. `defects` measure how far the small systems are from
    being solved, and `sizes` are the norms of the states.
    """

    residuals: Array
    round_off: Array
    defects: Array
    sizes: Array
    outputs: Array

    @classmethod
    def of(cls, notes: Array, n: int) -> "Trajectory":
        """From what `march` returns for `n` points."""
        rows = notes.transpose(2, 1, 0, 3).reshape(notes.shape[2], notes.shape[1], -1)[..., :n]
        return cls(rows[0], rows[1], rows[2], rows[3], rows[4:])


def march(
    system: System,
    masses: int,
    weights: tuple[Array, Array],
    schedule: Array,
    states: Array,
    functionals: Array,
    certify: bool,
) -> Array:
    """Carry `states` through the steps of `schedule`, in place.

    `weights` are those of the operators and of the loads, in lanes. The last `masses` operators make up M/Δt.
    """
    mass = np.ascontiguousarray(system.matrices[..., -masses:].transpose(2, 0, 1))
    small = system.packed, system.symmetric, system.loads, mass, np.ascontiguousarray(system.projected_pieces)
    norm = system.residual.factor, system.residual.slack
    return _march(small, norm, weights, np.ascontiguousarray(schedule), states, functionals, certify)


@kernel
def _add_old_state(mass: Array, theta: Array, state: Array, work: Array, right_side: Array) -> None:
    first = len(theta) - len(mass)
    for p in range(len(mass)):
        multiply(mass[p], state, work)
        for i in range(len(state)):
            store(right_side, i, load(right_side, i) + load(theta, first + p) * load(work, i))


@kernel
def _march(
    small: tuple[Array, bool, Array, Array, Array],
    norm: tuple[Array, Array],
    weights: tuple[Array, Array],
    schedule: Array,
    states: Array,
    functionals: Array,
    certify: bool,
) -> Array:
    matrices, symmetric, loads, mass, tested = small
    factor, slack = norm
    theta, phi = weights
    n, count = loads.shape
    operators = theta.shape[1]
    noted = 4 + len(functionals)
    notes = tables(len(theta) * len(schedule), noted)
    matrix = table(len(matrices))
    terms = table(len(slack))
    now = table(count)
    following = table(n)
    work = table(n)
    for block in range(len(theta)):
        state = states[block]
        multiply(matrices, theta[block], matrix)
        factorise(matrix, n, symmetric, work)
        for k in range(len(schedule)):
            note = notes[block * len(schedule) + k]
            for j in range(count):
                store(now, j, schedule[k, j] * load(phi[block], j))
            multiply(loads, now, following)
            _add_old_state(mass, theta[block], state, work, following)
            substitute(matrix, n, symmetric, following)
            if certify:
                residual_terms(now, theta[block], following, terms)
                allowance = weighted_moduli(slack, terms)
                for i in range(n):
                    for q in range(operators - len(mass), operators):
                        at = count + i * operators + q
                        old = load(theta[block], q) * load(state, i)
                        allowance += slack[at] * modulus(old)
                        store(terms, at, load(terms, at) + old)
                store(note, 0, triangular_norm(factor, terms) + allowance)
                store(note, 1, allowance)
                if not symmetric:  # Cholesky's method leaves only round-off, but L·U without pivoting may leave more
                    multiply(tested, terms, work)
                    store(note, 2, root(dot(work, work)))
                store(note, 3, root(dot(following, following)))
            multiply(functionals, following, note[4:])
            for i in range(n):
                store(state, i, load(following, i))
    return notes.reshape(len(theta), len(schedule), noted, notes.shape[2])


# Error bounds in time, from the residuals' dual norms. Arrays have a row for each step and a column for each point.
#
# Let vᵀAv ≥ α‖v‖², and let z ≤ Δt·vᵀAv/vᵀMv. The output's error at step K is Δt·Σ s^(K+1−k)·eᵏ, where s is the residual
# of the dual problem and e the state's error (Grepl and Patera 2005). One dual trajectory serves every K, by that
# shift.


def state_bounds(residuals: Array, alpha: Array, decay: Array, step: float, start: Array | float = 0.0) -> Array:
    """In the norm of M. Testing the error equation with the error gives ‖eᵏ‖² ≤ (‖eᵏ⁻¹‖² + Δt·‖rᵏ‖²/α)/(1 + z)."""
    squares = step * residuals**2 / alpha
    square = np.square(start)
    for row in squares:
        square = (square + row) / (1 + decay)
        row[:] = square
    return np.sqrt(squares)


def energy_errors(residuals: Array, decay: Array) -> Array:
    """Bounds of √α times the energy norm of each eᵏ.

    A residual causes an error of at most its own size in its own step, a quarter of that in the next, and 1 + z times
    less in each one after.
    """
    errors = residuals.copy()
    carried = np.zeros(residuals.shape[1])
    for k in range(1, len(errors)):
        carried = carried / (1 + decay) + residuals[k - 1] / 4
        errors[k] += carried
    return errors


def running_norms(values: Array) -> Array:
    return np.sqrt(np.cumsum(values**2, axis=0))


def residual_products(residuals: Array, dual_residuals: Array, decay: Array, rows: Array) -> Array:
    """α/Δt times a bound on the output's error, at the steps in `rows`.

    It is the better of two. The product of the residuals' sums suits a short time. The sum of products, step by step,
    forgets early errors, and so suits an output that decays.
    """
    of_sums = running_norms(residuals)[rows] * running_norms(dual_residuals)[rows]
    errors = energy_errors(residuals, decay)
    stepwise = [np.einsum("kp,kp->p", errors[: row + 1], dual_residuals[row::-1]) for row in rows]
    return np.minimum(of_sums, stepwise)
