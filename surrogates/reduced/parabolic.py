"""Linear parabolic problems by backward Euler.

Testing the error equation with the error gives, in the norm of the mass matrix and with X ≥ λ·M,
‖eᵏ‖² ≤ (‖eᵏ⁻¹‖² + Δt·‖rᵏ‖²/α)/(1 + Δt·α·λ).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import load, root, store, table, tables, to_lanes
from surrogates.reduced.coercivity import Coercivity, coercivity_refusal
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.interfaces import Answer, Space
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.projection import Projection, System, residual_terms
from surrogates.reduced.readout import Readout
from surrogates.reduced.residual import Norm, NormBuilder
from surrogates.reduced.small_systems import factorise, multiply, substitute, triangular_norm, weighted_moduli
from surrogates.reduced.spectrum import least_eigenvalue
from surrogates.reduced.weights import Values


@kernel
def initial_states(projector: Array, factor: Array, slack: Array, weights: Array) -> tuple[Array, Array]:
    """The projections of the initial states, and the norms of what they leave out."""
    n, count = projector.shape
    states = tables(len(weights), n)
    errors = table(len(weights))
    terms = table(count + n)
    for block in range(len(weights)):
        multiply(projector, weights[block], states[block])
        for k in range(count + n):
            store(terms, k, load(weights[block], k) if k < count else 0.0 - load(states[block], k - count))
        store(errors, block, triangular_norm(factor, terms) + weighted_moduli(slack, terms))
    return states, errors


@kernel
def march(
    system: tuple[Array, bool, Array, Array, Array, Array],
    time: tuple[float, Array, float],
    weights: tuple[Array, Array, Array],
    states: Array,
    errors: Array,
    certify: bool,
) -> None:
    """Carry `states` and their `errors` from time 0 to the end. The last operator is the mass, of weight 1/Δt."""
    matrices, symmetric, loads, mass, factor, slack = system
    step, schedule, poincare = time
    theta, phi, alphas = weights
    n, count = loads.shape
    operators = theta.shape[1]
    matrix = table(len(matrices))
    terms = table(len(slack))
    now = table(count)
    following = table(n)
    work = table(n)
    mass_slack = slack[count + operators - 1 :: operators].copy()
    for block in range(len(theta)):
        state = states[block]
        alpha = load(alphas[block], 0)
        square = load(errors, block) * load(errors, block)
        multiply(matrices, theta[block], matrix)
        factorise(matrix, n, symmetric, work)
        for k in range(len(schedule)):
            for j in range(count):
                store(now, j, schedule[k, j] * load(phi[block], j))
            multiply(loads, now, following)
            multiply(mass, state, work)
            for i in range(n):
                store(following, i, load(following, i) + load(work, i) * (1 / step))
            substitute(matrix, n, symmetric, following)
            if certify:
                residual_terms(now, theta[block], following, terms)
                allowance = weighted_moduli(slack, terms) + weighted_moduli(mass_slack, state) * (1 / step)
                for i in range(n):
                    store(terms, count + (i + 1) * operators - 1, (load(state, i) - load(following, i)) * (1 / step))
                residual = triangular_norm(factor, terms) + allowance
                square = (square + step * residual * residual / alpha) / (1.0 + step * poincare * alpha)
            for i in range(n):
                store(state, i, load(following, i))
        store(errors, block, root(square))


@dataclass(frozen=True, eq=False)
class Parabolic:
    """`initial` is the modes times M times the initial pieces, and `start` the M-norm of sums of both."""

    span: Array
    system: System
    initial: Array
    start: Norm
    readout: Readout
    step: float
    schedule: Array
    poincare: float
    coercivity: Coercivity

    @property
    def size(self) -> int:
        return self.system.size

    @property
    def work(self) -> float:
        return self.system.solve_work + len(self.schedule) * (self.system.step_work + self.size**2)

    @cached_property
    def _mass(self) -> Array:
        return self.system.matrices[..., -1].copy()

    @cached_property
    def _projector(self) -> Array:
        return np.ascontiguousarray(np.linalg.solve(self._mass, self.initial))

    def truncated(self, size: int) -> Self:
        return replace(
            self,
            span=self.span[:size],
            system=self.system.truncated(size),
            initial=self.initial[:size],
            start=self.start.leading(self.initial.shape[1] + size),
            readout=self.readout.leading(size),
        )

    def refusal(self, values: Values) -> str:
        return coercivity_refusal(self.coercivity(values)[0])

    def evaluate(self, values: Values, certify: bool) -> Answer:
        n = len(values["load_weights"])
        system = self.system
        alpha = self.coercivity(values) if certify else np.ones(n)
        theta = np.column_stack([values["operator_weights"], np.full(n, 1 / self.step)])
        weights = (
            to_lanes(theta),
            to_lanes(values["load_weights"]),
            to_lanes(np.where(alpha > 0, alpha, np.nan)[:, None]),
        )
        start = self._projector, self.start.factor, self.start.slack
        states, errors = initial_states(*start, to_lanes(values["initial_weights"]))
        small = system.packed, system.symmetric, system.loads, self._mass, system.residual.factor, system.residual.slack
        march(small, (self.step, self.schedule, self.poincare), weights, states, errors, certify)
        return self.readout.answer(states, errors.ravel()[:n])


class ParabolicOffline:
    def __init__(self, problem: AffineProblem, inner: InnerProduct, coercivity: Coercivity) -> None:
        self._problem = problem
        self._coercivity = coercivity
        mass = InnerProduct(problem.mass, "mass is not positive definite. Remove the fixed unknowns from it.")
        self._space = Projection((*problem.operators, problem.mass), problem.loads, inner, problem.states)
        self._poincare = least_eigenvalue(inner.matrix, mass)[0]
        self._output_norms = mass.dual_norms(problem.functionals)
        self._start = NormBuilder(mass)
        self._measured = 0
        self._measure(problem.initial)
        self.spaces: list[Space] = [self._space]

    def _measure(self, vectors: Array) -> None:
        """The M-norm of v is the dual norm of M·v."""
        self._start.add_loads(vectors @ self._problem.mass, np.abs(vectors) @ abs(self._problem.mass))

    def usable(self, values: Values) -> Array:
        return self._coercivity(values) > 0

    def online(self) -> Parabolic:
        problem = self._problem
        modes = self._space.modes
        self._measure(modes[self._measured :])
        self._measured = len(modes)
        return Parabolic(
            span=modes,
            system=self._space.system(),
            initial=modes @ (problem.mass @ problem.initial.T),
            start=self._start.norm(),
            readout=Readout.of(problem.functionals, modes, self._output_norms),
            step=problem.step,
            schedule=problem.schedule,
            poincare=self._poincare,
            coercivity=self._coercivity,
        )
