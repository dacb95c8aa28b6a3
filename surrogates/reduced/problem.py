"""A linear PDE given by its matrices."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sized

import numpy as np
from numpy.typing import ArrayLike

from surrogates.compute.arguments import Array, check_choice, check_count, check_positive
from surrogates.reduced import pieces
from surrogates.reduced.factorisation import solver
from surrogates.reduced.full_model import FullModel, Unsolvable
from surrogates.reduced.interfaces import OUTPUT_PARTS
from surrogates.reduced.pieces import Coefficients, Matrix, Piece, Pieces
from surrogates.reduced.weights import Values, Weights

_EXPORT_PRECISION = 1e-10  # a matrix that went through a text file may have lost its last digits
SINGULAR = (
    "The weighted sum of the operators is singular at {x}. "
    "Remove the fixed (Dirichlet) unknowns from every piece, and check operator_weights. "
    "If this is an undamped resonance, add damping, or give runs at other points to analyze."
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
    output_part : {"magnitude", "real", "imag"}, optional
        What to take of each output, after its offset. With it, the pieces and weights of a steady problem may be
        complex. An output's vector is not conjugated.
    inner_product : matrix, optional
        Real, symmetric and positive definite. By default the symmetric part of A at the median input, with its
        negative pieces made positive if A is indefinite.
    mass : matrix, optional
        Symmetric positive definite. It makes the problem time-dependent.
    mass_weights : callable or list of float, optional
        With them, `mass` is a list of symmetric matrices, and M(x) their weighted sum.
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
    output_steps : iterable of int, optional
        Take the outputs after these steps, where 0 is the start, and not only at the end. There is then a column for
        each output and step, named as in "y[3]", with the steps of one output side by side.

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
        output_part: str | None = None,
        inner_product: Piece | None = None,
        mass: Pieces | None = None,
        mass_weights: Coefficients | None = None,
        initial: Pieces | None = None,
        initial_weights: Coefficients | None = None,
        duration: float | None = None,
        steps: int | None = None,
        schedule: ArrayLike | None = None,
        output_steps: Iterable[int] | None = None,
    ) -> None:
        self.output_part = None if output_part is None else check_choice("output_part", output_part, OUTPUT_PARTS)
        if output_part is not None and mass is not None:
            raise ValueError(
                "output_part belongs to a steady problem. For a frequency response, give the mass matrix as an "
                "operator with the weight −ω²."
            )
        may_be_complex = output_part is not None
        self.operators = pieces.as_operators(operators, may_be_complex)
        unknowns = self.operators[0].shape[0]
        self.loads = pieces.as_vectors("loads", loads, unknowns, may_be_complex=may_be_complex)
        self.initial = pieces.as_vectors("initial", initial, unknowns)
        self.functionals, self.outputs, self.is_scalar = pieces.as_functionals(output, unknowns, may_be_complex)
        self.inner_product = None if inner_product is None else _symmetric("inner_product", inner_product, unknowns)
        self.masses = _masses(mass, mass_weights is not None, unknowns)
        self.mass: Matrix = sum(self.masses[1:], self.masses[0]) if self.masses else None
        self.output_steps = np.array([-1])  # the rows of `states` that outputs are read from
        if mass is None:
            _refuse_without_mass(
                initial=initial,
                initial_weights=initial_weights,
                duration=duration,
                steps=steps,
                schedule=schedule,
                mass_weights=mass_weights,
                output_steps=output_steps,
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
            self.step = check_positive("duration", duration) / self.steps
            self.schedule = _schedule(schedule, self.steps, len(self.loads))
            self.initial = self.initial if len(self.initial) else np.zeros((1, unknowns))
            self.output_steps = _output_steps(output_steps, self.steps)
            kinds.append(("initial_weights", initial_weights, self.initial))
            kinds.append(("mass_weights", mass_weights, self.masses))
        if output_steps is not None:
            self.outputs = tuple(f"{name}[{step}]" for name in self.outputs for step in self.output_steps)
            self.is_scalar = False
            self.series_length = len(self.output_steps)
        self.weights = {name: Weights(name, given, len(weighed), may_be_complex) for name, given, weighed in kinds}

    def solver(self, operator_weights: Array, mass_weights: Array | None = None) -> Callable[..., Array]:
        """Solves with A, or with A + M/Δt if there is time; given ``trans="T"``, with its transpose."""
        matrix = pieces.weighted_sum(self.operators, operator_weights)
        solve = solver(matrix if self.mass is None else matrix + self.mass_at(mass_weights) / self.step)
        if solve is None:
            raise Unsolvable(SINGULAR)
        return solve

    def mass_at(self, mass_weights: Array | None) -> Matrix:
        return self.mass if mass_weights is None else pieces.weighted_sum(self.masses, mass_weights)

    def states(self, values: Values) -> Array:
        solve = self.solver(values["operator_weights"], values.get("mass_weights"))
        return solve(values["load_weights"] @ self.loads)[None] if self.mass is None else self.trajectory(values, solve)

    def trajectory(self, values: Values, solve: Callable[..., Array]) -> Array:
        """The states from time 0 on, given the `solver` at the same point."""
        mass = self.mass_at(values["mass_weights"])
        states = [values["initial_weights"] @ self.initial]
        for weights in self.schedule * values["load_weights"]:
            states.append(solve(mass @ states[-1] / self.step + weights @ self.loads))
        return np.array(states)

    def read_outputs(self, states: Array, offset: Array) -> Array:
        outputs = self.functionals @ states[self.output_steps].T + offset[:, None]
        return OUTPUT_PARTS[self.output_part or "real"](outputs.ravel())

    def __repr__(self) -> str:
        time = "steady" if self.mass is None else f"{self.steps} time steps"
        counts = f"{len(self.operators)} operator(s), {len(self.loads)} load(s), {len(self.outputs)} output(s)"
        return f"AffineProblem({self.unknowns:,} unknowns, {counts}, {time})"


def _refuse_without_mass(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name} belongs to a time-dependent problem. Give mass too, or leave it out.")


def _symmetric(name: str, piece: Pieces, unknowns: int) -> Matrix:
    matrix = pieces.as_matrix(name, piece, unknowns, may_be_complex=True)
    if matrix.data.imag.any():
        raise ValueError(f"{name} is complex, but must be real and symmetric. Pass its real part.")
    matrix = matrix.real  # a solver built for complex numbers exports every matrix as complex
    if abs(matrix - matrix.T).max() > _EXPORT_PRECISION * abs(matrix).max():
        raise ValueError(f"{name} is not symmetric. If only one triangle was exported, add the other.")
    return pieces.symmetric_part(matrix)


def _masses(given: Pieces | None, is_weighted: bool, unknowns: int) -> tuple[Matrix, ...]:
    if given is None:
        return ()
    if not is_weighted:
        return (_symmetric("mass", given, unknowns),)
    return tuple(_symmetric(f"mass[{p}]", piece, unknowns) for p, piece in enumerate(pieces.as_list(given)))


def _output_steps(given: Iterable[int] | None, steps: int) -> Array:
    if given is None:
        return np.array([steps])
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise TypeError(f"output_steps must list the steps, as range(1, {steps + 1}) does, not be {given!r}.")
    chosen = [check_count("Each of output_steps", step, 0) for step in given]
    if not chosen or max(chosen) > steps or len(set(chosen)) < len(chosen):
        raise ValueError(
            f"output_steps must list at least one step from 0 to {steps}, and none twice. They count steps, not time."
        )
    return np.array(chosen)


def _schedule(given: ArrayLike | None, steps: int, loads: int) -> Array:
    schedule = np.ones((steps, loads)) if given is None else np.array(given, dtype=float, order="C")
    schedule = schedule[:, None] if schedule.ndim == 1 else schedule
    if schedule.shape != (steps, loads) or not np.isfinite(schedule).all():
        raise ValueError(f"schedule must be finite with shape ({steps}, {loads}): a row a step, a column a load.")
    return schedule
