"""Grow a space for the solutions of a wave problem, and one for each output's dual solutions."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced.coercivity import Claimed, Unproven
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.interfaces import Space
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.steady import primal_and_duals
from surrogates.reduced.waves.inf_sup_offline import InfSupOffline
from surrogates.reduced.waves.least_squares import LeastSquares
from surrogates.reduced.waves.online import Wave, WaveOutput
from surrogates.reduced.weights import Values


class WaveOffline:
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
