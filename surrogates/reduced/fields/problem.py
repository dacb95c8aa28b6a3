"""A linear PDE whose coefficient is any positive function of the inputs."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.inputs.aliases import PointsLike
from surrogates.reduced.factorisation import solver
from surrogates.reduced.fields.coefficient import Coefficient
from surrogates.reduced.fields.pieces import as_gradient, as_outputs, as_rows_of
from surrogates.reduced.full_model import FullModel, Unsolvable
from surrogates.reduced.pieces import Coefficients, Piece, Pieces
from surrogates.reduced.weights import Values, Weights, as_points, points_at_once, select, weigh

SINGULAR = (
    "The problem is singular to round-off at {x}: the coefficient spans too many decades there. "
    "Narrow the inputs' ranges, or remove the cells in which nothing flows."
)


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
        self.gradient = as_gradient(gradient)
        rows, unknowns = self.gradient.shape
        self.loads = as_rows_of("loads", loads, unknowns, "columns")
        self.fixed_gradients = as_rows_of("fixed_gradients", fixed_gradients, rows, "rows")
        if not (self.loads.any() or self.fixed_gradients.any()):
            raise ValueError("loads is empty or zero, and so is fixed_gradients, so the solution is zero.")
        self.functionals, self.flux_functionals, self.outputs = as_outputs(output, flux_output, rows, unknowns)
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

    def _solved(self, x: PointsLike) -> Iterator[tuple[Values, Array]]:
        """The weights and the state at each point. The coefficients of all points at once may not fit in memory."""
        points = as_points(x)
        for part in blocks(len(points), points_at_once(self.weights)):
            values = weigh(self.weights, points[part])
            for row, states in enumerate(self._solutions(points[part], values)):
                yield select(values, row), states[0]

    def solve(self, x: PointsLike, *, trajectory: bool = False) -> Array:
        """The full states at `x`.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            Its columns are in the order of the inputs.
        trajectory : bool
            Add an axis of length 1 for time, as the other problems do.

        Returns
        -------
        ndarray, shape (n, unknowns)
        """
        states = np.reshape([state for _, state in self._solved(x)], (-1, self.unknowns))
        return states[:, None] if trajectory else states

    def __call__(self, x: PointsLike) -> Array:
        """The outputs of the full problem.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            Its columns are in the order of the inputs.

        Returns
        -------
        ndarray, shape (n,) or (n, m)
        """
        found: list[Any] = []
        for values, state in self._solved(x):
            flux = values["coefficient"] * (self.gradient @ state + self.sources(values)[1])
            found.append(self.functionals @ state + self.flux_functionals @ flux + values.get("output_offset", 0.0))
        y = np.reshape(found, (-1, len(self.outputs)))
        return y[:, 0] if self.is_scalar else y

    def __repr__(self) -> str:
        counts = f"{self.gradient.shape[0]:,} coefficients, {len(self.loads)} load(s), {len(self.outputs)} output(s)"
        return f"FieldProblem({self.unknowns:,} unknowns, {counts})"
