"""A parabolic basis as version 1 files hold it: no dual problem, and an initial state projected on the modes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.lanes import to_lanes
from surrogates.reduced.coercivity import Coercivity, coercivity_refusal, positive_or_nan
from surrogates.reduced.interfaces import Answer, in_parts
from surrogates.reduced.projection import Readout, System
from surrogates.reduced.residual import Norm
from surrogates.reduced.time.marching import Trajectory, march, state_bounds
from surrogates.reduced.weights import Values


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
    stability: Coercivity

    @property
    def size(self) -> int:
        return self.system.size

    @property
    def work(self) -> float:
        return self.system.solve_work + len(self.schedule) * (self.system.step_work + self.size**2)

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
        return coercivity_refusal(self.stability(values)[0])

    def evaluate(self, values: Values, certify: bool) -> Answer:
        return in_parts(self._evaluate, values, certify, 4 * len(self.schedule))

    def _evaluate(self, values: Values, certify: bool) -> Answer:
        n = len(values["load_weights"])
        projected = values["initial_weights"] @ np.linalg.solve(self.system.matrices[..., -1], self.initial).T
        start = sum(self.start.of(np.hstack([values["initial_weights"], -projected])))
        theta = np.column_stack([values["operator_weights"], np.full(n, 1 / self.step)])
        states = to_lanes(projected)
        weights = to_lanes(theta), to_lanes(values["load_weights"])
        notes = march(self.system, 1, weights, self.schedule, states, np.empty((0, self.size)), certify)
        alpha = self.stability(values) if certify else np.ones(n)
        alpha = positive_or_nan(alpha)
        errors = state_bounds(
            Trajectory.of(notes, n).residuals, alpha, self.step * alpha * self.poincare, self.step, start
        )
        return self.readout.answer(states, errors[-1])
