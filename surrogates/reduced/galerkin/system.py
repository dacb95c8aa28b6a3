"""The coupled system of a Galerkin chaos: the matrices E[θ·ψ_i·ψ_j] of each weight θ, and a Krylov solver.

A weight seldom reads more than a few inputs. It couples only terms that agree in all the others, and needs a
quadrature in those few alone, so that dozens of inputs stay cheap.
"""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, gmres

from surrogates.chaos.full import quadrature_rule
from surrogates.chaos.polynomials import HIGHEST_DEGREE, Polynomials
from surrogates.chaos.terms import design_matrix
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.designs.unit_cube import unit_design
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs
from surrogates.reduced.pieces import ASSEMBLY_ROUND_OFF, Matrix
from surrogates.reduced.weights import Weights, extreme_points

_PROBES = 256  # points at which each input is moved, to see which weights read it: a judgement
_MOST_NODES = 100_000  # of a tensor rule; past it a sparse grid is cheaper
_MOST_TERMS = 5000  # their dense matrix of moments takes 200 MB
_SETTLED = 1e-10  # two rules that agree so far are as accurate as the solver
_ROUGH = 1e-3  # a larger error in the moments can show in the third digit of an index
_TOLERANCE = 1e-10  # far below the error of any chaos
_MOST_ITERATIONS = 600  # enough for weights that span three decades
_RESTART = 20  # GMRES holds so many vectors; SciPy's default


def couplings(
    weights: Weights, inputs: Inputs, bases: Sequence[Polynomials], terms: Array
) -> tuple[list[Matrix], list[Diagnostic]]:
    """One sparse matrix for each column of the weights, and a warning for each that could not be integrated well."""
    x = inputs.from_unit(unit_design(_PROBES, len(inputs), "sobol", 0))
    reads = _inputs_read(weights, inputs, x)
    matrices = []
    warnings = []
    for column, used in enumerate(reads):
        own, kinds = np.unique(terms[:, used], axis=0, return_inverse=True)
        if used.any():
            moments, change = _moments(weights, column, inputs, bases, x[0], used, own)
            if change > _ROUGH:
                text = (
                    f"Column {column} of {weights.name} is too rough to integrate well: its moments are uncertain by "
                    f"{change:.1%}. Smooth it, or use ReducedBasis."
                )
                warnings.append(Diagnostic(text, "rough-weights", inputs=compress(inputs.names, used)))
        else:
            moments = weights(inputs.decode(x[:1]), inputs.names)[:, [column]]
        groups = np.unique(terms[:, ~used], axis=0, return_inverse=True)[1].ravel()
        members = sparse.csr_array((np.ones(len(terms)), (np.arange(len(terms)), groups)))
        i, j = (members @ members.T).nonzero()
        entries = moments[kinds.ravel()[i], kinds.ravel()[j]]
        kept = np.abs(entries) > ASSEMBLY_ROUND_OFF * np.abs(moments).max()
        matrices.append(sparse.csr_array((entries[kept], (i[kept], j[kept])), shape=(len(terms),) * 2))
    return matrices, warnings


def _inputs_read(weights: Weights, inputs: Inputs, x: Array) -> Array:
    """Whether each column moves with each input; shape (columns, d)."""
    base = weights(inputs.decode(x), inputs.names)
    reads = np.empty((weights.count, len(inputs)), dtype=bool)
    others = np.vstack([extreme_points(inputs, 5.0), x[::-1]])[: len(x)]
    for j in range(len(inputs)):
        with np.errstate(all="ignore"):
            moved = weights.unchecked(inputs.decode(np.where(np.arange(len(inputs)) == j, others, x)))
        reads[:, j] = (moved != base).any(axis=0)
    return reads


def _moments(
    weights: Weights, column: int, inputs: Inputs, bases: Sequence[Polynomials], point: Array, used: Array, terms: Array
) -> tuple[Array, float]:
    """E[θ·ψ·ψᵀ] in the `used` inputs, by ever finer rules until two agree, and how far the last two differ."""
    name = f"Column {column} of {weights.name}"
    own = list(compress(bases, used))
    if len(terms) > _MOST_TERMS:
        raise ValueError(f"{name} couples {len(terms):,} terms. Lower the degree, or split it into simpler weights.")
    highest = [1 if basis.contrasts is not None else HIGHEST_DEGREE for basis in own]
    degree = int(np.minimum(terms, highest).sum(axis=1).max())
    is_sparse = (degree + 4) ** len(own) > _MOST_NODES
    moments = None
    change = np.inf
    for extra in (0, 1, 2, 3) if is_sparse else (1, 3, 6, 11, 19):
        order = min(degree + extra, HIGHEST_DEGREE - 1)
        if not is_sparse and (order + 1) ** len(own) > _MOST_NODES:
            break
        nodes, shares = quadrature_rule(own, order, is_sparse)
        x = np.tile(point, (len(nodes), 1))
        x[:, used] = nodes
        shares = shares * weights(inputs.decode(x), inputs.names)[:, column]
        coarser = moments
        moments = np.zeros((len(terms), len(terms)))
        for part in blocks(len(nodes), 2**22 // len(terms)):
            values = design_matrix(own, terms, nodes[part])
            moments += values.T @ (shares[part, None] * values)
        if coarser is not None:
            change = np.abs(moments - coarser).max() / (np.abs(moments).max() or 1.0)
        if change < _SETTLED or (coarser is not None and is_sparse and len(nodes) > _MOST_NODES / 5):
            break
    return np.asarray(moments), change


class Fluctuation(NamedTuple):
    """E[(θ − Eθ)·ψ·ψᵀ] for one weight, on the only `terms` that it couples: as a rule, a small share of them."""

    terms: Array
    matrix: Matrix


def fluctuation(coupling: Matrix) -> Fluctuation:
    rest = sparse.csr_array(coupling - coupling[0, 0] * sparse.eye_array(coupling.shape[0]))
    rest.data[np.abs(rest.data) <= ASSEMBLY_ROUND_OFF * abs(coupling).max()] = 0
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
