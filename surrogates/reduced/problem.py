"""A linear PDE given by its matrices."""

from collections.abc import Callable, Mapping, Sized

import numpy as np
from numpy.typing import ArrayLike

from surrogates.compute.arguments import Array, check_count
from surrogates.reduced import pieces
from surrogates.reduced.factorisation import solver
from surrogates.reduced.full_model import FullModel, Unsolvable, check_duration
from surrogates.reduced.pieces import Coefficients, Matrix, Piece, Pieces
from surrogates.reduced.weights import Values, Weights

_EXPORT_PRECISION = 1e-10  # a matrix that went through a text file may have lost its last digits
SINGULAR = (
    "The weighted sum of the operators is singular at {x}. "
    "Remove the fixed (Dirichlet) unknowns from every piece, and check operator_weights."
)


class AffineProblem(FullModel):
    """A(x)·u = f(x), or M·u′ + A(x)·u = f(x) by backward Euler, where A and f are weighted sums of fixed pieces.

    Calling it gives the outputs of the full problem, and `solve` its states. A piece is a SciPy sparse matrix, an
    array, or the path of a Matrix Market file, without the unknowns that boundary conditions fix. Weights are a
    function from x of shape (n, d) to shape (n, pieces), or constants; by default ones.

    Parameters
    ----------
    operators : list of matrices
        Each may be singular or not symmetric. Their weighted sum must be regular.
    operator_weights : callable or list of float, optional
        The weight of each operator in A(x).
    loads : list of vectors
        The pieces of f. With an initial state they may be left out.
    load_weights : callable or list of float, optional
        The weight of each load in f(x).
    output : vector, list of vectors, or mapping from names to vectors
        An output is the product of its vector with the state, at the final time if there is time.
    output_offset : callable or list of float, optional
        Added to the outputs: the part that comes from boundary values.
    inner_product : matrix, optional
        Symmetric positive definite. By default the symmetric part of A at the median input.
    mass : matrix, optional
        Symmetric positive definite. It makes the problem time-dependent.
    initial : list of vectors, optional
        Their weighted sum is the state at time 0; by default zero.
    initial_weights : callable or list of float, optional
        The weight of each of those vectors.
    duration : float
        The final time, needed with `mass`.
    steps : int
        The number of equal time steps, needed with `mass`.
    schedule : array_like, shape (steps, loads), optional
        A further factor of each load at the end of each step.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> springs = [np.array([[1.0, 0], [0, 0]]), np.array([[1.0, -1], [-1, 1]])]
    >>> problem = sb.AffineProblem(operators=springs, operator_weights=lambda x: x, loads=[[0, 1]], output=[0, 1])
    >>> problem([[2.0, 4.0]])
    array([0.75])
    """

    def __init__(
        self,
        operators: Pieces,
        operator_weights: Coefficients | None = None,
        loads: Pieces | None = None,
        output: Pieces | Mapping[str, Piece] | None = None,
        *,
        load_weights: Coefficients | None = None,
        output_offset: Coefficients | None = None,
        inner_product: Piece | None = None,
        mass: Piece | None = None,
        initial: Pieces | None = None,
        initial_weights: Coefficients | None = None,
        duration: float | None = None,
        steps: int | None = None,
        schedule: ArrayLike | None = None,
    ) -> None:
        self.operators = pieces.as_operators(operators)
        unknowns = self.operators[0].shape[0]
        self.loads = pieces.as_vectors("loads", loads, unknowns)
        self.initial = pieces.as_vectors("initial", initial, unknowns)
        self.functionals, self.outputs, self.is_scalar = pieces.as_functionals(output, unknowns)
        self.inner_product = _symmetric("inner_product", inner_product, unknowns)
        self.mass = _symmetric("mass", mass, unknowns)
        if mass is None:
            _refuse_without_mass(
                initial=initial, initial_weights=initial_weights, duration=duration, steps=steps, schedule=schedule
            )
        if not (self.loads.any() or self.initial.any()):
            raise ValueError("loads is empty or zero, and there is no initial state, so the solution is zero.")
        if len(self.loads) == 0:
            self.loads = np.zeros((1, unknowns))
        kinds: list[tuple[str, Coefficients | None, Sized]] = [
            ("operator_weights", operator_weights, self.operators),
            ("load_weights", load_weights, self.loads),
        ]
        if output_offset is not None:
            kinds.append(("output_offset", output_offset, self.functionals))
        if mass is not None:
            self.steps = check_count("steps", steps)
            self.step = check_duration(duration) / self.steps
            self.schedule = _schedule(schedule, self.steps, len(self.loads))
            self.initial = self.initial if len(self.initial) else np.zeros((1, unknowns))
            kinds.append(("initial_weights", initial_weights, self.initial))
        self.weights = {name: Weights(name, given, len(weighed)) for name, given, weighed in kinds}

    def solver(self, operator_weights: Array) -> Callable[..., Array]:
        """Solves with A, or with A + M/Δt if there is time; given ``trans="T"``, with its transpose."""
        matrix = pieces.weighted_sum(self.operators, operator_weights)
        solve = solver(matrix if self.mass is None else matrix + self.mass / self.step)
        if solve is None:
            raise Unsolvable(SINGULAR)
        return solve

    def states(self, values: Values) -> Array:
        solve = self.solver(values["operator_weights"])
        if self.mass is None:
            return solve(values["load_weights"] @ self.loads)[None]
        states = [values["initial_weights"] @ self.initial]
        for weights in self.schedule * values["load_weights"]:
            states.append(solve(self.mass @ states[-1] / self.step + weights @ self.loads))
        return np.array(states)

    def __repr__(self) -> str:
        time = "steady" if self.mass is None else f"{self.steps} time steps"
        counts = f"{len(self.operators)} operator(s), {len(self.loads)} load(s), {len(self.outputs)} output(s)"
        return f"AffineProblem({self.unknowns:,} unknowns, {counts}, {time})"


def _refuse_without_mass(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name} belongs to a time-dependent problem. Give mass too, or leave it out.")


def _symmetric(name: str, piece: Piece | None, unknowns: int) -> Matrix:
    if piece is None:
        return None
    matrix = pieces.as_matrix(name, piece, unknowns)
    if abs(matrix - matrix.T).max() > _EXPORT_PRECISION * abs(matrix).max():
        raise ValueError(f"{name} is not symmetric. If only one triangle was exported, add the other.")
    return pieces.symmetric_part(matrix)


def _schedule(given: ArrayLike | None, steps: int, loads: int) -> Array:
    schedule = np.ones((steps, loads)) if given is None else np.array(given, dtype=float, order="C")
    schedule = schedule[:, None] if schedule.ndim == 1 else schedule
    if schedule.shape != (steps, loads) or not np.isfinite(schedule).all():
        raise ValueError(f"schedule must be finite with shape ({steps}, {loads}): a row a step, a column a load.")
    return schedule
