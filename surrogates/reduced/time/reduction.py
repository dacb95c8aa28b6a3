"""The reduced parabolic problem, with a bound on each output at each step.

One space holds the states and the solutions of every output's dual problem. The dual correction, the reduced dual
solution times the residual, is then already in the Galerkin solution, and what is left of the output's error is a
product of two residuals. The initial state enters as a load of the first step, so no mode is spent on it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.lanes import tables, to_lanes
from surrogates.reduced.coercivity import WAY_ON, coercivity_refusal, positive_or_nan
from surrogates.reduced.greedy import pooled_trajectories
from surrogates.reduced.interfaces import Answer, Space, in_parts
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.projection import Projection, Readout, System
from surrogates.reduced.time.marching import Trajectory, march, residual_products, running_norms, state_bounds
from surrogates.reduced.time.stability import TimeStability, time_stability
from surrogates.reduced.training_set import TrainingSet
from surrogates.reduced.weights import Values

NO_BOUND_IN_TIME = (
    "the problem is not coercive, and lets errors grow too fast for its duration or its time step. Check the "
    f"operators' signs, or shorten those. {WAY_ON}"
)


@dataclass(frozen=True, eq=False)
class Transient:
    """The operators of both systems are those of A, or of its transpose, and then those of M.

    The loads of `primal` are those of f, then each piece of M times each initial vector. Those of `dual` are the
    outputs' vectors. `start` reads the outputs from the initial vectors.
    """

    span: Array
    primal: System
    dual: System
    readout: Readout
    start: Readout
    step: float
    schedule: Array
    output_steps: Array
    stability: TimeStability

    @property
    def size(self) -> int:
        return self.primal.size

    @property
    def work(self) -> float:
        later = self._primal_steps[1]
        marching = later.solve_work + len(self.schedule) * (later.step_work + self.size**2)
        outputs = len(self.readout.norms)
        return (1 + outputs) * marching + outputs * float(self.output_steps.sum())

    @cached_property
    def _primal_steps(self) -> tuple[System, System]:
        """For the first step, and for the others."""
        return self.primal, self.primal.with_loads(np.arange(self.schedule.shape[1]))

    @cached_property
    def _dual_steps(self) -> list[tuple[System, System]]:
        unloaded = self.dual.with_loads([])
        return [(self.dual.with_loads([j]), unloaded) for j in range(len(self.readout.norms))]

    def truncated(self, size: int) -> Self:
        return replace(
            self,
            span=self.span[:size],
            primal=self.primal.truncated(size),
            dual=self.dual.truncated(size),
            readout=self.readout.leading(size),
        )

    def refusal(self, values: Values) -> str:
        if not self.stability.least_mass(values)[0] > 0:
            return (
                "the mass matrix may not be positive definite there. Check mass_weights, or narrow the inputs' ranges."
            )
        if self.stability.is_unproven:
            return NO_BOUND_IN_TIME
        return coercivity_refusal(self.stability(values)[0])

    def evaluate(self, values: Values, certify: bool) -> Answer:
        per_point = len(self.schedule) * (4 + len(self.readout.norms))
        return in_parts(self._evaluate, values, certify, per_point)

    def _evaluate(self, values: Values, certify: bool) -> Answer:
        n = len(values["load_weights"])
        masses = values["mass_weights"] / self.step
        theta = to_lanes(np.hstack([values["operator_weights"], masses]))
        initial = (masses[:, :, None] * values["initial_weights"][:, None]).reshape(n, -1)
        loads = np.hstack([values["load_weights"] * self.schedule[0], initial])
        states, primal = self._run(self._primal_steps, theta, loads, values["load_weights"], self.schedule[1:], certify)
        start = self.start.read(values["initial_weights"])
        value = self._by_output(primal.outputs[:, self._rows], start[0])
        if not certify:
            return Answer(value, np.zeros_like(value), states, np.zeros(n), [])
        unloaded = np.empty((self._rows.max(), 0))
        impulse = np.full((n, 1), 1 / self.step)
        duals = (self._run(steps, theta, impulse, np.empty((n, 0)), unloaded, True)[1] for steps in self._dual_steps)
        bound, state_bound, need = self._bounds(values, primal, duals)
        return Answer(value, self._by_output(bound, start[1]), states, state_bound, [need])

    @property
    def _rows(self) -> Array:
        """Where the outputs' steps are in a trajectory. The start is not in it."""
        return np.maximum(self.output_steps - 1, 0)

    def _by_output(self, marched: Array, at_start: Array) -> Array:
        """From shapes (m, output steps, n) and (n, m) to (n, m·output steps)."""
        found = np.where(self.output_steps == 0, at_start[:, :, None], marched.transpose(2, 0, 1))
        return found.reshape(len(found), -1)

    def _run(
        self, systems: tuple[System, System], theta: Array, first: Array, later: Array, schedule: Array, certify: bool
    ) -> tuple[Array, Trajectory]:
        """From zero, under the `first` weights of the loads for one step, and then under the `later` ones."""
        masses = len(self.stability.mass_radii)
        functionals = self.readout.functionals
        states = tables(len(theta), self.size)
        once = np.ones((1, first.shape[1]))
        head = march(systems[0], masses, (theta, to_lanes(first)), once, states, functionals, certify)
        tail = march(systems[1], masses, (theta, to_lanes(later)), schedule, states, functionals, certify)
        return states, Trajectory.of(np.concatenate([head, tail], axis=1), len(first))

    def _bounds(self, values: Values, primal: Trajectory, duals: Iterable[Trajectory]) -> tuple[Array, Array, Array]:
        """Of the outputs, in shape (m, output steps, n), and of the final state; and each point's need of a mode."""
        rows = self._rows
        alpha = positive_or_nan(self.stability(values))
        decay = self.step * alpha * self.stability.poincare(values)
        # With g = 1/(1 − shift·Δt), eᵏ/gᵏ is the error of a coercive problem whose mass is M/g.
        growth = (1 - self.stability.shift * self.step) ** -np.arange(1.0, len(self.schedule) + 1)[:, None]
        residuals = primal.residuals / growth
        in_mass = state_bounds(residuals, alpha, decay, self.step) * growth * np.sqrt(growth[0])
        errors = in_mass / np.sqrt(self.stability.least_mass(values))
        # The correction is zero but for these, which reach the output in the first order.
        inexact = running_norms(primal.round_off + primal.defects)[rows]
        bounds = []
        dual_shares = 0.0
        for j, dual in enumerate(duals):
            products = residual_products(residuals, dual.residuals / growth[: len(dual.residuals)], decay, rows)
            dual_sizes = running_norms(dual.sizes)
            quadratic = self.step * (products * growth[rows] * growth[0] / alpha + inexact * dual_sizes[rows])
            reading = np.linalg.norm(self.readout.slack[j]) * primal.sizes[rows]
            bounds.append(np.minimum(quadratic, self.readout.norms[j] * errors[rows]) + reading)
            dual_shares += running_norms(dual.residuals)[-1] / (dual_sizes[-1] + np.finfo(float).tiny)
        unresolved = running_norms(primal.residuals)[-1] - 2 * running_norms(primal.round_off)[-1]
        need = unresolved * dual_shares / (1.0 if self.stability.is_unproven else alpha)
        return np.array(bounds), errors[-1], need


class TransientOffline(Space):
    """Grows the one space, for the states and for the solutions of the dual problems."""

    def __init__(self, problem: AffineProblem, values: Values, training: TrainingSet) -> None:
        inner, mass, self.stability = time_stability(problem, values, training)
        super().__init__(inner, self._trajectories)
        self._problem = problem
        self._output_norms = mass.dual_norms(problem.functionals)
        loads = np.vstack([problem.loads, *(problem.initial @ piece for piece in problem.masses)])
        sizes = np.vstack([np.abs(problem.loads), *(np.abs(problem.initial) @ abs(piece) for piece in problem.masses)])
        transposes = tuple(operator.T for operator in problem.operators)
        self._primal = Projection((*problem.operators, *problem.masses), loads, inner, self.snapshots, sizes)
        self._dual = Projection((*transposes, *problem.masses), problem.functionals, inner, self.snapshots)
        self.spaces: list[Space] = [self]

    def _trajectories(self, values: Values) -> Array:
        solve = self._problem.solver(values["operator_weights"], values["mass_weights"])
        duals = [self._dual_trajectory(values, solve, functional) for functional in self._problem.functionals]
        return pooled_trajectories(self.inner, self._problem.trajectory(values, solve)[1:], duals)

    def _dual_trajectory(self, values: Values, solve: Callable[..., Array], functional: Array) -> Array:
        """Backwards in time from the step of the output, which does not matter since the operators are constant."""
        problem = self._problem
        mass = problem.mass_at(values["mass_weights"])
        duals = [solve(functional / problem.step, trans="T")]
        for _ in range(problem.output_steps.max() - 1):
            duals.append(solve(mass @ duals[-1] / problem.step, trans="T"))
        return np.array(duals)

    def _project(self, mode: Array) -> None:
        self._primal.follow(self.modes)
        self._dual.follow(self.modes)

    def usable(self, values: Values) -> Array:
        return (self.stability(values) > 0) | self.stability.is_unproven

    def online(self) -> Transient:
        problem = self._problem
        return Transient(
            span=self.modes,
            primal=self._primal.system(),
            dual=self._dual.system(),
            readout=Readout.of(problem.functionals, self.modes, self._output_norms),
            start=Readout.of(problem.functionals, problem.initial, self._output_norms),
            step=problem.step,
            schedule=problem.schedule,
            output_steps=problem.output_steps,
            stability=self.stability,
        )
