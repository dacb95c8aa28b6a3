"""The reduced wave problem, with a dual correction of each output.

With r the residual of u, r′ that of an approximate solution ψ of Aᵀψ = ℓ, and β below the inf-sup constant, the state's
error e is at most ‖r‖/β, and ℓ·u + ψ·r is within ‖e‖·‖r′‖ of the complex output.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.lanes import LANES
from surrogates.reduced.coercivity import WAY_ON, Claimed, Unproven, positive_or_nan
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.interfaces import Answer, Space, in_parts
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.steady import primal_and_duals
from surrogates.reduced.waves.inf_sup import InfSup, InfSupOffline
from surrogates.reduced.waves.least_squares import LeastSquares
from surrogates.reduced.weights import Values

_UNPROVEN_RESIDUAL = 1e-6  # of the solution: without a bound to go by, the basis grows until its residual is this small
NO_INF_SUP_BOUND = (
    "the problem is not coercive, and no inf-sup bound was found. It has too many negative eigenvalues, as a "
    "saddle-point problem or a very short wave has. If you know a lower bound of the inf-sup constant, pass it as "
    f"coercivity=. {WAY_ON}"
)


@dataclass(frozen=True, eq=False)
class WaveOutput:
    """An output of each mode, its dual system, and the dual modes times the primal's pieces."""

    functional: Array
    dual: LeastSquares
    correction: Array

    def truncated(self, primal: LeastSquares, size: int) -> Self:
        correction = self.correction[:size, : len(primal.residual.slack)].copy()
        return type(self)(self.functional[:size].copy(), self.dual.truncated(size), correction)


@dataclass(frozen=True, eq=False)
class Wave:
    """`projected_pieces` holds the dual modes of an inf-sup bound times the primal's pieces."""

    span: Array
    primal: LeastSquares
    outputs: tuple[WaveOutput, ...]
    part: str
    stability: InfSup | Claimed | Unproven
    projected_pieces: Array

    @property
    def _systems(self) -> list[LeastSquares]:
        return [self.primal, *(output.dual for output in self.outputs)]

    @property
    def size(self) -> int:
        return max(system.size for system in self._systems)

    @property
    def work(self) -> float:
        stability = self.stability.work if isinstance(self.stability, InfSup) else 0.0
        return stability + sum(2 * system.work for system in self._systems)

    def truncated(self, size: int) -> Self:
        primal = self.primal.truncated(size)
        outputs = tuple(output.truncated(primal, size) for output in self.outputs)
        return replace(
            self,
            span=self.span[:size],
            primal=primal,
            outputs=outputs,
            projected_pieces=self.projected_pieces[:, : len(primal.residual.slack)].copy(),
        )

    def refusal(self, values: Values) -> str:
        if isinstance(self.stability, Unproven):
            return NO_INF_SUP_BOUND
        if self.stability(values)[0] > 0:
            return "the bound overflows. Rescale the problem."
        if isinstance(self.stability, Claimed):
            return f"your bound, coercivity=, is not positive there. {WAY_ON}"
        if np.isnan(self.stability.short_waves(values["operator_weights"])[0][0]):
            return (
                "the inf-sup bound is not positive, since it does not reach such short waves or such weights. Fit "
                f"with inputs that reach this point. {WAY_ON}"
            )
        return (
            "the inf-sup bound is not positive. The problem is singular there or nearly so, as at an undamped "
            f"resonance. Add damping, or narrow the inputs' ranges; if it is damped, fit with inputs that reach this "
            f"point. {WAY_ON}"
        )

    def evaluate(self, values: Values, certify: bool) -> Answer:
        answer = in_parts(self._evaluate, values, certify, 4 * self.size * (self.size + self.primal.operators))
        return answer._replace(part=self.part)

    def _evaluate(self, values: Values, certify: bool) -> Answer:
        theta = values["operator_weights"]
        n = len(theta)
        solutions, terms = self.primal.solve(theta, values["load_weights"])
        duals = [output.dual.solve(theta, np.ones((n, 1))) for output in self.outputs]
        value = np.column_stack([
            solutions @ output.functional + np.einsum("pi,pi->p", terms @ output.correction.T, dual)
            for output, (dual, _) in zip(self.outputs, duals, strict=True)
        ])  # fmt: skip
        coefficients = _as_lanes(solutions)
        if not certify:
            return Answer(value, np.zeros(value.shape), coefficients, np.zeros(n), [])
        # Each of these has a column for the primal system, then one for each dual.
        found = [(solutions, terms), *duals]
        measured = [system.residual.of(pieces) for system, (_, pieces) in zip(self._systems, found, strict=True)]
        norms, round_off = np.transpose(measured, (1, 2, 0))
        sizes = np.column_stack([np.linalg.norm(solution, axis=1) for solution, _ in found])
        residuals = norms + round_off
        if isinstance(self.stability, InfSup):
            errors = self.stability.errors(theta, norms[:, 0], round_off[:, 0], terms @ self.projected_pieces.T)
        else:
            errors = residuals[:, 0] / positive_or_nan(self.stability(values))
        bound = errors[:, None] * residuals[:, 1:]
        # Round-off is no residual of ours, so it reaches the output in the first order.
        bound += round_off[:, :1] * sizes[:, 1:] + round_off[:, 1:] * sizes[:, :1]
        if isinstance(self.stability, Unproven):
            needs = norms - round_off - _UNPROVEN_RESIDUAL * sizes
        else:
            needs = (norms - round_off) * (errors / (residuals[:, 0] + np.finfo(float).tiny))[:, None]
        return Answer(value, bound, coefficients, errors, list(needs.T))


def _as_lanes(rows: Array) -> Array:
    """As `to_lanes` does for real numbers."""
    padded = np.pad(rows, ((0, -len(rows) % LANES), (0, 0)))
    return padded.reshape(-1, LANES, rows.shape[1]).transpose(0, 2, 1)


class WaveOffline:
    """Grows a space for the solutions, and one for each output's dual solutions."""

    def __init__(
        self, problem: AffineProblem, inner: InnerProduct, stability: InfSupOffline | Claimed | Unproven
    ) -> None:
        self._problem = problem
        self._stability = stability.bound if isinstance(stability, InfSupOffline) else stability
        self._tests = stability.dual_modes if isinstance(stability, InfSupOffline) else np.empty((0, problem.unknowns))
        self._primal, self._duals = primal_and_duals(problem, inner, problem.functionals)
        self.spaces: list[Space] = [self._primal, *self._duals]

    def usable(self, values: Values) -> Array:
        return (self._stability(values) > 0) | isinstance(self._stability, Unproven)

    def online(self) -> Wave:
        problem = self._problem
        count = len(problem.operators)
        modes = self._primal.modes
        outputs = tuple(
            WaveOutput(modes @ functional, LeastSquares(dual.residual(), 1, count), self._primal.tested_by(dual.modes))
            for functional, dual in zip(problem.functionals, self._duals, strict=True)
        )
        primal = LeastSquares(self._primal.residual(), len(problem.loads), count)
        return Wave(
            modes, primal, outputs, problem.output_part or "real", self._stability, self._primal.tested_by(self._tests)
        )
