"""The coupled system of a Galerkin chaos, and its solution by a Krylov method."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, gmres

from surrogates.compute.arguments import Array
from surrogates.reduced.pieces import Matrix

_TOLERANCE = 1e-10  # far below the error of any chaos
_MOST_ITERATIONS = 600  # enough for weights that span three decades
_RESTART = 20  # GMRES holds so many vectors
_ROUND_OFF = 1e-13  # of a coupling's largest entry


class Fluctuation(NamedTuple):
    """E[(θ − Eθ)·ψ·ψᵀ] for one weight, on the only `terms` that it couples: as a rule, a small share of them."""

    terms: Array
    matrix: Matrix


def fluctuation(coupling: Matrix) -> Fluctuation:
    rest = sparse.csr_array(coupling - coupling[0, 0] * sparse.eye_array(coupling.shape[0]))
    rest.data[np.abs(rest.data) <= _ROUND_OFF * abs(coupling).max()] = 0
    rest.eliminate_zeros()
    terms = np.union1d(*rest.nonzero())
    return Fluctuation(terms, rest[terms][:, terms])


class CoupledSystem(NamedTuple):
    """I ⊗ `mean` + Σ_q fluctuations[q] ⊗ operators[q]. The matrices may be sparse or dense."""

    mean: Matrix
    solve_mean: Callable[..., Array]
    operators: Sequence[Matrix]
    fluctuations: Sequence[Fluctuation]
    is_symmetric: bool

    def _apply(self, state: Array) -> Array:
        total = np.ascontiguousarray((self.mean @ state.T).T)
        for operator, (terms, matrix) in zip(self.operators, self.fluctuations, strict=True):
            total[terms] += (operator @ (matrix @ state[terms]).T).T
        return total

    def _precondition(self, rows: Array) -> Array:
        return self.solve_mean(rows.T).T

    def solve(self, loads: Array, start: Array | None = None) -> Array:
        """The state's coefficients, a row a term. The mean operator is the preconditioner."""

        def flat(function: Callable[[Array], Array]) -> LinearOperator:
            shape = (loads.size, loads.size)
            return LinearOperator(shape, lambda vector: function(vector.reshape(loads.shape)).ravel(), dtype=float)

        unit = np.abs(loads).max() or 1.0
        options: dict[str, Any] = {"x0": None if start is None else start.ravel() / unit, "rtol": _TOLERANCE}
        if self.is_symmetric:
            options |= {"M": flat(self._precondition), "maxiter": _MOST_ITERATIONS}
            state, failed = cg(flat(self._apply), loads.ravel() / unit, **options)
        else:  # preconditioned by hand, since SciPy's own test of the plain residual cannot be met on a fine mesh
            options |= {"restart": _RESTART, "maxiter": _MOST_ITERATIONS // _RESTART}
            system = flat(lambda rows: self._precondition(self._apply(rows)))
            state, failed = gmres(system, self._precondition(loads / unit).ravel(), **options)
        if failed or not np.isfinite(state).all():
            raise ValueError(
                "The Galerkin system does not converge, as when the operator is singular for some inputs or its "
                "weights span many decades. Narrow the inputs' ranges, lower the degree, or use ReducedBasis."
            )
        return unit * state.reshape(loads.shape)
