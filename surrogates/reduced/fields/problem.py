"""A linear PDE whose coefficient is any positive function of the inputs, and its matrix B from a scikit-fem basis."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from surrogates.compute.arguments import Array, listed
from surrogates.inputs.columns import default_output_names
from surrogates.reduced import pieces
from surrogates.reduced.factorisation import solver
from surrogates.reduced.full_model import FullModel, Unsolvable
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.pieces import Coefficients, Matrix, Piece, Pieces
from surrogates.reduced.weights import Coefficient, Values, Weights

if TYPE_CHECKING:
    import skfem

SINGULAR = (
    "The problem is singular to round-off at {x}: the coefficient spans too many decades there. "
    "Narrow the inputs' ranges, or remove the cells in which nothing flows."
)
_NO_FULL_RANK = "gradient does not have full column rank"


class FieldProblem(FullModel):
    """Bᵀ·diag(k(x))·B·u = f(x), for any positive coefficient k: Darcy flow, conduction, or elasticity.

    Calling it gives the outputs of the full problem, and `solve` its states. Matrices and vectors are SciPy sparse
    matrices, arrays, or paths of Matrix Market files, without the unknowns that boundary conditions fix.

    Parameters
    ----------
    gradient : matrix, shape (rows, unknowns)
        B: the gradients or strains at the quadrature points, times the roots of their weights. It must have full
        column rank. `gradient_matrix` makes it from a scikit-fem basis.
    coefficient : callable
        k: from x of shape (n, d) to positive numbers of shape (n, rows). It is called on a few points at a time.
    loads : list of vectors, optional
        Their weighted sum is f.
    output : vector, list of vectors, or mapping from names to vectors
        An output is the product of its vector with the state u.
    load_weights : callable or list of float, optional
        From x to shape (n, loads), or constants. By default ones.
    fixed_gradients : list of vectors of length rows, optional
        For boundary values g that are not zero: the fixed columns of the whole gradient matrix, times g. Their
        weighted sum is added to B·u.
    fixed_weights : callable or list of float, optional
        From x to shape (n, fixed gradients), or constants. By default ones.
    flux_output : vector of length rows, list of them, or mapping from names to them, optional
        Further outputs, after those of `output`: the product of each vector with the flux, k times the gradient.
        The sum of a boundary's fixed columns gives the flow in through that boundary.
    output_offset : callable or list of float, optional
        Added to the outputs: the part that comes from boundary values.

    Examples
    --------
    Two springs in a row, whose stiffnesses are the exponentials of the inputs:

    >>> import numpy as np
    >>> import sobolith as sb
    >>> problem = sb.FieldProblem(gradient=[[1, 0], [-1, 1]], coefficient=np.exp, loads=[[0, 1]], output=[0, 1])
    >>> problem(np.log([[2.0, 4.0]]))
    array([0.75])
    """

    def __init__(
        self,
        gradient: Piece,
        coefficient: Coefficients,
        loads: Pieces | None = None,
        output: Pieces | Mapping[str, Piece] | None = None,
        *,
        load_weights: Coefficients | None = None,
        fixed_gradients: Pieces | None = None,
        fixed_weights: Coefficients | None = None,
        flux_output: Pieces | Mapping[str, Piece] | None = None,
        output_offset: Coefficients | None = None,
    ) -> None:
        self.gradient = _as_gradient(gradient)
        rows, unknowns = self.gradient.shape
        self.loads = _as_rows_of("loads", loads, unknowns, "columns")
        self.fixed_gradients = _as_rows_of("fixed_gradients", fixed_gradients, rows, "rows")
        if not (self.loads.any() or self.fixed_gradients.any()):
            raise ValueError("loads is empty or zero, and so is fixed_gradients, so the solution is zero.")
        self.functionals, self.flux_functionals, self.outputs = _as_outputs(output, flux_output, rows, unknowns)
        self.is_scalar = len(self.outputs) == 1
        self.weights = {"coefficient": Coefficient("coefficient", coefficient, rows)}
        for name, given, weighed, weighed_name in (
            ("load_weights", load_weights, self.loads, "loads"),
            ("fixed_weights", fixed_weights, self.fixed_gradients, "fixed_gradients"),
        ):
            if len(weighed):
                self.weights[name] = Weights(name, given, len(weighed))
            elif given is not None:
                raise ValueError(f"{name} weighs {weighed_name}. Give those too, or leave it out.")
        if output_offset is not None:
            self.weights["output_offset"] = Weights("output_offset", output_offset, len(self.outputs))

    def solver(self, coefficient: Array) -> Callable[[Array, Array], Array]:
        """A function from a load f and a fixed gradient g to the u with Bᵀ·K·(B·u + g) = f."""
        solve = solver(self.gradient.T @ (sparse.diags_array(coefficient) @ self.gradient))
        if solve is None:
            raise Unsolvable(SINGULAR)
        return lambda load, fixed: solve(load - self.gradient.T @ (coefficient * fixed))

    def sources(self, values: Values) -> tuple[Array, Array]:
        """The load and the fixed gradient at one point."""
        none = np.empty(0)
        return values.get("load_weights", none) @ self.loads, values.get("fixed_weights", none) @ self.fixed_gradients

    def states(self, values: Values) -> Array:
        return self.solver(values["coefficient"])(*self.sources(values))[None]

    def _outputs_at(self, values: Values, states: Array) -> Array:
        flux = values["coefficient"] * (self.gradient @ states[0] + self.sources(values)[1])
        return super()._outputs_at(values, states) + self.flux_functionals @ flux

    def __repr__(self) -> str:
        counts = f"{self.gradient.shape[0]:,} coefficients, {len(self.loads)} load(s), {len(self.outputs)} output(s)"
        return f"FieldProblem({self.unknowns:,} unknowns, {counts})"


def _as_gradient(piece: Any) -> Matrix:
    piece = pieces.read("gradient", piece)
    if piece.ndim != 2 or 0 in piece.shape:
        raise ValueError(f"gradient has shape {piece.shape}, but must be a matrix with a column for each unknown.")
    gradient = sparse.csr_array(piece, dtype=float, copy=True)
    gradient.sum_duplicates()
    gradient.eliminate_zeros()
    pieces.check_finite("gradient", gradient.data)
    rows, unknowns = gradient.shape
    if rows < unknowns:
        raise ValueError(
            f"{_NO_FULL_RANK}: it has {rows:,} rows for {unknowns:,} unknowns. Remove the columns of the fixed "
            "(Dirichlet) unknowns, and check that it is not transposed."
        )
    idle = np.flatnonzero(np.bincount(gradient.indices, minlength=unknowns) == 0)
    if len(idle):
        raise ValueError(f"{_NO_FULL_RANK}: it is zero in column(s) {listed(idle)}. Remove the unknowns of no cell.")
    InnerProduct(
        sparse.csr_array(gradient.T @ gradient),
        f"{_NO_FULL_RANK}: some state has no gradient, so the problem is singular. Remove the columns of the fixed "
        "(Dirichlet) unknowns; each connected part of the mesh needs one. Or use more quadrature points.",
    )
    return gradient


def _as_rows_of(name: str, given: Any, length: int, axis: str) -> Array:
    """Vectors as long as the gradient's `axis`, "rows" or "columns"; shape (count, length)."""
    return pieces.as_vectors(name, given, length, f"gradient has {length:,} {axis}")


def _named_rows(name: str, given: Any, length: int, axis: str) -> list[tuple[str | None, Array]]:
    if not isinstance(given, Mapping):
        return [(None, row) for row in _as_rows_of(name, given, length, axis)]
    found = {str(key): _as_rows_of(f"{name}[{key!r}]", piece, length, axis) for key, piece in given.items()}
    if any(len(rows) != 1 for rows in found.values()):
        raise ValueError(f"{name} must give exactly one vector for each name.")
    return [(key, rows[0]) for key, rows in found.items()]


def _as_outputs(output: Any, flux_output: Any, rows: int, unknowns: int) -> tuple[Array, Array, tuple[str, ...]]:
    """Each output's vector on the state and its vector on the flux, one of which is zero, and the outputs' names."""
    of_state = _named_rows("output", output, unknowns, "columns")
    of_flux = _named_rows("flux_output", flux_output, rows, "rows")
    both = of_state + of_flux
    if not both or not all(vector.any() for _, vector in both):
        raise ValueError("output is missing or zero. Give the vector whose product with the state is the output.")
    defaults = default_output_names(len(both))
    names = tuple(name or default for (name, _), default in zip(both, defaults, strict=True))
    if len(set(names)) < len(names):
        raise ValueError(f"The outputs are named {listed(names)}. Give each a name of its own.")
    on_state = np.array([vector for _, vector in of_state] + [np.zeros(unknowns)] * len(of_flux))
    on_flux = np.array([np.zeros(rows)] * len(of_state) + [vector for _, vector in of_flux])
    return on_state, on_flux, names


class GradientMatrix(NamedTuple):
    """B, and for each of its rows the coordinates and the weight of its quadrature point."""

    matrix: sparse.csr_array
    points: Array
    weights: Array


def gradient_matrix(basis: skfem.CellBasis) -> GradientMatrix:
    """The matrix B for which Bᵀ·diag(k)·B is the stiffness matrix of −div(k·grad u).

    Parameters
    ----------
    basis : skfem.Basis
        Of a scalar element. Where gradients are constant in each cell, as on linear triangles and tetrahedra, each
        cell gets one point, its centre. Otherwise the points are those of the basis's quadrature.

    Returns
    -------
    matrix : sparse array, shape (rows, degrees of freedom)
        A row for each point and direction: first all derivatives along x, then along y, then along z. Keep the
        columns of the free unknowns.
    points : ndarray, shape (rows, dimensions)
        Where each row's coefficient is taken.
    weights : ndarray, shape (rows,)
        The length, area or volume that each row's point stands for.

    Examples
    --------
    >>> import skfem
    >>> import sobolith as sb
    >>> from skfem.models.poisson import laplace
    >>> basis = skfem.Basis(skfem.MeshTri().refined(2), skfem.ElementTriP1())
    >>> matrix, points, weights = sb.gradient_matrix(basis)
    >>> matrix.shape, bool(abs(matrix.T @ matrix - laplace.assemble(basis)).max() < 1e-14)
    ((64, 25), True)
    """
    if not hasattr(basis, "element_dofs"):
        raise TypeError(f"gradient_matrix takes a skfem.Basis(mesh, element), not {type(basis).__name__}.")
    if any(len(parts) != 1 or parts[0].grad is None or parts[0].grad.ndim != 3 for parts in basis.basis):
        raise ValueError(
            "gradient_matrix takes a scalar element, such as ElementTriP1. For others, assemble B yourself."
        )
    gradients = np.array([parts[0].grad for parts in basis.basis])  # (functions, directions, cells, points)
    weights = basis.dx
    points = np.array(basis.global_coordinates())
    if (gradients == gradients[..., :1]).all():
        gradients = gradients[..., :1]
        points = (points * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
        weights = weights.sum(axis=-1, keepdims=True)
    if not (weights > 0).all():
        raise ValueError("The basis has a quadrature weight that is not positive. Give it another intorder.")
    entries = gradients * np.sqrt(weights)
    rows = np.broadcast_to(np.arange(entries[0].size).reshape(entries.shape[1:]), entries.shape)
    columns = np.broadcast_to(basis.element_dofs[:, None, :, None], entries.shape)
    matrix = sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), shape=(entries[0].size, basis.N))
    matrix.eliminate_zeros()
    directions = len(points)
    return GradientMatrix(
        matrix, np.tile(points.reshape(directions, -1).T, (directions, 1)), np.tile(weights.ravel(), directions)
    )
