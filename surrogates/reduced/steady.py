"""Steady coercive problems, with a dual correction of each output.

With r the residual of u and r′ that of an approximate solution ψ of Aᵀψ = ℓ, the state is within ‖r‖/α, and
ℓ·u + ψ·r is within ‖r‖·‖r′‖/α of the output. Neither needs the small systems to be solved exactly.
"""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import load, root, store, table, tables, to_lanes
from surrogates.reduced.coercivity import Coercivity, coercivity_refusal, positive_or_nan
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.interfaces import Answer, Space
from surrogates.reduced.pieces import is_symmetric, multiple_of
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.projection import Projection, System, residual_terms
from surrogates.reduced.small_systems import dot, factorise, multiply, substitute, triangular_norm, weighted_moduli
from surrogates.reduced.weights import Values


@kernel
def solve_systems(
    matrices: Array, symmetric: bool, loads: Array, factor: Array, slack: Array, theta: Array, phi: Array, certify: bool
) -> tuple[Array, Array]:
    """Solutions, and three norms: of the residual with its round-off, of that round-off, and of the solution."""
    n = len(loads)
    solutions = tables(len(theta), n)
    norms = tables(3, len(theta))
    matrix = table(len(matrices))
    work = table(n)
    terms = table(len(slack))
    for block in range(len(theta)):
        solution = solutions[block]
        multiply(matrices, theta[block], matrix)
        factorise(matrix, n, symmetric, work)
        multiply(loads, phi[block], solution)
        substitute(matrix, n, symmetric, solution)
        if certify:
            residual_terms(phi[block], theta[block], solution, terms)
            allowance = weighted_moduli(slack, terms)
            store(norms[0], block, triangular_norm(factor, terms) + allowance)
            store(norms[1], block, allowance)
            store(norms[2], block, root(dot(solution, solution)))
    return solutions, norms


@kernel
def corrected_output(
    functional: Array, correction: Array, theta: Array, phi: Array, primal: Array, dual: Array
) -> Array:
    """ℓ·u + ψ·r."""
    values = table(len(theta))
    terms = table(correction.shape[1])
    tested = table(len(correction))
    plain = table(1)
    for block in range(len(theta)):
        residual_terms(phi[block], theta[block], primal[block], terms)
        multiply(correction, terms, tested)
        multiply(functional, primal[block], plain)
        store(values, block, load(plain, 0) + dot(tested, dual[block]))
    return values


def _solve(system: System, theta: Array, phi: Array, n: int, certify: bool) -> tuple[Array, Array]:
    norm = system.residual
    solutions, norms = solve_systems(
        system.packed, system.symmetric, system.loads, norm.factor, norm.slack, theta, phi, certify
    )
    return solutions, norms.reshape(3, -1)[:, :n]


@dataclass(frozen=True, eq=False)
class Output:
    """An output's dual system, and its modes times the primal's pieces.

    A `multiple` of the only load of a symmetric problem needs none: its dual is that multiple of the primal.
    """

    functional: Array
    dual: System | None
    correction: Array
    multiple: float = 0.0

    def truncated(self, primal: System, size: int) -> Self:
        correction = self.correction[:size, : primal.projected_pieces.shape[1]].copy()
        return type(self)(
            self.functional[:, :size].copy(), self.dual and self.dual.truncated(size), correction, self.multiple
        )


@dataclass(frozen=True, eq=False)
class Steady:
    span: Array
    primal: System
    outputs: tuple[Output, ...]
    stability: Coercivity

    @property
    def _systems(self) -> list[System]:
        return [self.primal, *(output.dual for output in self.outputs if output.dual)]

    @property
    def size(self) -> int:
        return max(system.size for system in self._systems)

    @property
    def work(self) -> float:
        return sum(s.solve_work + s.step_work for s in self._systems) + sum(o.correction.size for o in self.outputs)

    def truncated(self, size: int) -> Self:
        primal = self.primal.truncated(size)
        outputs = tuple(output.truncated(primal, size) for output in self.outputs)
        return replace(self, span=self.span[:size], primal=primal, outputs=outputs)

    def refusal(self, values: Values) -> str:
        return coercivity_refusal(self.stability(values)[0])

    def evaluate(self, values: Values, certify: bool) -> Answer:
        n = len(values["load_weights"])
        theta = to_lanes(values["operator_weights"])
        phi = to_lanes(values["load_weights"])
        ones = np.ones_like(phi[:, :1])
        if phi.shape[1] == 1:  # solved at unit weight, as a dual that is a multiple of it must be
            solutions, unit_norms = _solve(self.primal, theta, ones, n, certify)
            solutions *= phi
            norms = unit_norms * np.abs(values["load_weights"][:, 0])
        else:
            solutions, norms = _solve(self.primal, theta, phi, n, certify)
        alpha = self.stability(values) if certify else np.ones(n)
        inverse = 1 / positive_or_nan(alpha)
        value = np.empty((n, len(self.outputs)))
        bound = np.empty_like(value)
        needs = [(norms[0] - 2 * norms[1]) * inverse]
        for j, output in enumerate(self.outputs):
            if output.dual is None:
                duals = solutions[:, :0].copy()
                dual_norms = abs(output.multiple) * unit_norms
            else:
                duals, dual_norms = _solve(output.dual, theta, ones, n, certify)
                needs.append((dual_norms[0] - 2 * dual_norms[1]) * inverse)
            corrected = corrected_output(output.functional, output.correction, theta, phi, solutions, duals)
            value[:, j] = corrected.ravel()[:n]
            # Round-off is no residual of ours, so it reaches the output in the first order.
            bound[:, j] = norms[0] * dual_norms[0] * inverse + norms[1] * dual_norms[2] + dual_norms[1] * norms[2]
        return Answer(value, bound, solutions, norms[0] * inverse, needs)


def primal_and_duals(
    problem: AffineProblem, inner: InnerProduct, functionals: Array
) -> tuple[Projection, list[Projection]]:
    """Empty spaces for A·u = f, and for Aᵀψ = ℓ with each of the `functionals`."""
    # The primal and the duals at one point share its factorisation, which is most of the offline cost.
    solver = lru_cache(1)(lambda weights: problem.solver(np.array(weights)))

    def state(values: Values) -> Array:
        return solver(tuple(values["operator_weights"]))(values["load_weights"] @ problem.loads)[None]

    def dual_state(functional: Array, values: Values) -> Array:
        return solver(tuple(values["operator_weights"]))(functional, trans="T")[None]

    transposes = tuple(operator.T for operator in problem.operators)
    duals = [Projection(transposes, row[None], inner, partial(dual_state, row)) for row in functionals]
    return Projection(problem.operators, problem.loads, inner, state), duals


class SteadyOffline:
    def __init__(self, problem: AffineProblem, inner: InnerProduct, coercivity: Coercivity) -> None:
        self._problem = problem
        self._coercivity = coercivity
        self._multiples = [self._multiple(functional) for functional in problem.functionals]
        with_dual = [j for j, multiple in enumerate(self._multiples) if multiple is None]
        self._primal, duals = primal_and_duals(problem, inner, problem.functionals[with_dual])
        self._duals = dict(zip(with_dual, duals, strict=True))
        self.spaces: list[Space] = [self._primal, *self._duals.values()]

    def _multiple(self, functional: Array) -> float | None:
        if len(self._problem.loads) > 1 or not all(map(is_symmetric, self._problem.operators)):
            return None
        return multiple_of(functional, self._problem.loads[0])

    def usable(self, values: Values) -> Array:
        return self._coercivity(values) > 0

    def online(self) -> Steady:
        modes = self._primal.modes
        outputs = []
        for j, functional in enumerate(self._problem.functionals):
            dual = self._duals.get(j)
            correction = self._primal.tested_by(dual.modes if dual else modes[:0])
            system = dual.system() if dual else None
            outputs.append(Output(functional[None] @ modes.T, system, correction, self._multiples[j] or 0.0))
        return Steady(modes, self._primal.system(), tuple(outputs), self._coercivity)
