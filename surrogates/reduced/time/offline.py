"""Grow one space for the states of a parabolic problem and for the solutions of its dual problems."""

from collections.abc import Callable

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced.interfaces import Space
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.projection import Projection
from surrogates.reduced.readout import Readout
from surrogates.reduced.region import Region
from surrogates.reduced.time.online import Transient
from surrogates.reduced.time.pooling import pooled_trajectories
from surrogates.reduced.time.stability import time_stability
from surrogates.reduced.weights import Values


class TransientOffline(Space):
    def __init__(self, problem: AffineProblem, values: Values, region: Region) -> None:
        inner, mass, self.stability = time_stability(problem, values, region)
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
