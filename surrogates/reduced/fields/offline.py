"""The offline half of a field problem: its primal and dual solutions, and the reduction that they make.

The dual of the output ℓ·u + q·σ is the same problem with the load ℓ and the fixed gradient −q.
"""

import numpy as np
from scipy import linalg

from surrogates.compute.arguments import Array
from surrogates.reduced.fields.online import FieldOutput, ReducedField
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.fields.space import FieldSpace, FreeParts, MedianProblem
from surrogates.reduced.pieces import multiple_of
from surrogates.reduced.weights import Values


class FieldOffline:
    def __init__(self, problem: FieldProblem, median_coefficient: Array) -> None:
        self._problem = problem
        self.median = MedianProblem(problem.gradient, median_coefficient)
        self._primal = FieldSpace(self.median, problem.loads, problem.fixed_gradients * self.median.roots)
        self._dual_sources = list(zip(problem.functionals, -problem.flux_functionals, strict=True))
        self._multiples = [self._multiple(*sources) for sources in self._dual_sources]
        self._duals = {
            j: FieldSpace(self.median, _unless_zero(load), _unless_zero(fixed * self.median.roots))
            for j, (load, fixed) in enumerate(self._dual_sources)
            if self._multiples[j] is None
        }
        self.spaces = [self._primal, *self._duals.values()]

    def _multiple(self, load: Array, fixed: Array) -> float | None:
        """The factor that takes the problem's only source to these, if there is one."""
        problem = self._problem
        if len(problem.loads) + len(problem.fixed_gradients) > 1:
            return None
        own = np.concatenate([problem.loads.sum(axis=0), problem.fixed_gradients.sum(axis=0)])
        return multiple_of(np.concatenate([load, fixed]), own)

    def snapshots(self, values: Values) -> list[FreeParts]:
        """What the full solutions at one point offer each space. They share one factorisation."""
        coefficient = values["coefficient"]
        solve = self._problem.solver(coefficient)
        sources = [self._problem.sources(values), *(self._dual_sources[j] for j in self._duals)]
        parts = []
        for space, (load, fixed) in zip(self.spaces, sources, strict=True):
            gradient = self._problem.gradient @ solve(load, fixed) + fixed
            parts.append(space.free_parts(gradient * self.median.roots, gradient * coefficient / self.median.roots))
        return parts

    def next_online(self) -> ReducedField:
        """The modes so far, as the basis of the next size."""
        primal = self._primal.next_system()
        states = self._primal.states
        outputs = []
        for j, (load, fixed) in enumerate(self._dual_sources):
            on_flux = -fixed * self.median.roots
            outputs.append(
                FieldOutput(
                    of_modes=states @ load,
                    of_fluxes=primal.fluxes @ on_flux,
                    flux_norm=float(linalg.norm(on_flux)),
                    dual=self._duals[j].next_system() if j in self._duals else None,
                    multiple=self._multiples[j] or 0.0,
                )
            )
        return ReducedField(states, self.median.coefficient, primal, tuple(outputs))


def _unless_zero(vector: Array) -> Array:
    """The vector as one row, or no rows."""
    return vector[None][: int(vector.any())]
