"""The reduced Burgers equation and its bound.

The state ũ is the data's lifts plus modes that vanish at both ends, so its error is zero there and at time 0. With g
below the least slope of ũ, testing the error equation with the error gives two recursions in the L² norm:

    ‖eᵏ‖ ≤ (‖eᵏ⁻¹‖ + Δt·√(rᵀM⁻¹r))/(1 + Δt·(νπ² + g/2))
    ‖eᵏ‖² ≤ (‖eᵏ⁻¹‖² + Δt·rᵀK⁻¹r/ν)/(1 + Δt·(νπ² + g))

Each holds while its denominator is positive, and every step takes the better. The residual r is a sum of pieces: the
source, then for each function φ_j of the span its mass, its stiffness, and its convection with φ_0, …, φ_j.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import (
    LANES,
    from_lanes,
    if_below,
    load,
    modulus,
    root,
    spread,
    store,
    table,
    tables,
    to_lanes,
)
from surrogates.reduced.burgers.dual import dual_piece_count, output_bounds
from surrogates.reduced.burgers.problem import MOST_NEWTON_STEPS, amplitudes
from surrogates.reduced.interfaces import Answer, in_parts
from surrogates.reduced.projection import Readout
from surrogates.reduced.residual import Norm
from surrogates.reduced.small_systems import dot, factorise, multiply, substitute, triangular_norm, weighted_moduli
from surrogates.reduced.weights import Values

_TOLERANCE = 1e-6  # of Newton's last step; what it leaves is part of the residual


def first_piece(j: Any) -> Any:
    """Where the pieces of φ_j start."""
    return 1 + j * (j + 5) // 2


@kernel
def _terms(state: Array, old: Array, physics: Array, step: float, terms: Array) -> None:
    store(terms, 0, load(physics, 1))
    at = 1
    for j in range(len(state)):
        own = load(state, j)
        store(terms, at, (load(old, j) - own) * (1 / step))
        store(terms, at + 1, 0.0 - load(physics, 0) * own)
        for i in range(j + 1):
            store(terms, at + 2 + i, own * load(state, i))
        at += j + 3


@kernel
def _newton(tested: Array, jacobian: Array, step: float, physics: Array, workspace: tuple[Array, ...]) -> None:
    """Solve for the modes' coefficients. A lane that has converged stays put, so it never depends on its neighbours."""
    extended, old, terms, matrix, change, moving = workspace
    n = len(tested)
    state = extended[: len(old)]
    store(moving, 0, spread(1.0))
    for _ in range(MOST_NEWTON_STEPS):
        _terms(state, old, physics, step, terms)
        multiply(tested, terms, change)
        multiply(jacobian, extended, matrix)
        factorise(matrix, n, False, change)
        substitute(matrix, n, False, change)
        for i in range(n):
            at = len(state) - n + i
            store(state, at, load(state, at) + if_below(0.0, load(moving, 0), load(change, i), 0.0))
        store(moving, 0, if_below(_TOLERANCE**2 * dot(state, state), dot(change, change), load(moving, 0), 0.0))
        unfinished = 0.0
        for lane in range(LANES):
            unfinished += moving[0, lane]
        if unfinished == 0:
            break


@kernel
def _least_slope(middles: Array, radii: Array, state: Array) -> Any:
    least = spread(np.inf)
    for zone in range(len(middles)):
        slope = spread(0.0)
        for j in range(len(state)):
            slope += middles[zone, j] * load(state, j) - radii[zone, j] * modulus(load(state, j))
        least = if_below(least, slope, least, slope)
    return least


@kernel
def _residual(norm: tuple[Array, Array, Array], terms: Array, state: Array) -> Any:
    return triangular_norm(norm[0], terms) + weighted_moduli(norm[1], terms) + weighted_moduli(norm[2], state)


@kernel
def _slope_error(before: Any, after: Any, weak: Any, viscosity: Any, inertia: Any, step: float) -> Any:
    """A bound on ‖e′‖, from those on ‖e‖ `before` and `after` the step. `inertia` is 1 + Δt·g/2.

    The tested error equation gives ν‖e′‖² − `weak`·‖e′‖ ≤ (‖eᵏ⁻¹‖·‖e‖ − inertia·‖e‖²)/Δt. The right side is greatest at
    the top of its parabola, or else at the bound on ‖e‖.
    """
    worst = if_below(before, 2.0 * inertia * after, before / (2.0 * inertia), after)
    carried = worst * (before - inertia * worst) * (1 / step)
    return (weak + root(weak * weak + 4.0 * viscosity * carried)) / (2.0 * viscosity)


@kernel
def march(
    system: tuple[Array, Array, Array, float], bounding: tuple[Any, ...], physics: Array, data: Array, certify: bool
) -> tuple[Array, Array]:
    """The history and the notes that `output_bounds` takes. `physics` holds ν and ψ, and `data` the amplitudes."""
    tested, jacobian, schedule, step = system
    mass_residual, stiffness_residual, middles, radii = bounding
    n = len(tested)
    count = len(tested) + schedule.shape[1]
    times = len(schedule)
    history = tables(len(data) * times, count + 2).reshape(len(data), times, count + 2, LANES)
    notes = tables(len(data) * times, 3).reshape(len(data), times, 3, LANES)
    seen = table(n)
    extended = table(count + 2)  # the coefficients, then ν and 1
    terms = table(tested.shape[1])
    state = extended[:count]
    for block in range(len(data)):
        old = table(count)
        viscosity = load(physics[block], 0)
        error = spread(0.0)
        workspace = extended, old, terms, table(n * n), table(n), table(1)
        multiply(schedule[0], data[block], old)
        store(extended, count, viscosity)
        store(extended, count + 1, spread(1.0))
        for j in range(count):
            store(state, j, load(old, j))
        for k in range(1, len(schedule)):
            multiply(schedule[k], data[block], state)
            _newton(tested, jacobian, step, physics[block], workspace)
            if certify:
                _terms(state, old, physics[block], step, terms)
                damping = 1.0 + step * np.pi**2 * viscosity
                slope = step * _least_slope(middles, radii, state)
                first = (error + step * _residual(mass_residual, terms, state)) / (damping + 0.5 * slope)
                weak = _residual(stiffness_residual, terms, state)
                second = root((error * error + step * weak * weak / viscosity) / (damping + slope))
                before = error
                error = if_below(0.0, damping + 0.5 * slope, first, np.inf)
                error = if_below(0.0, damping + slope, if_below(second, error, second, error), error)
                note = notes[block, k]
                store(note, 0, if_below(0.0, viscosity, error, np.nan))
                store(note, 1, _slope_error(before, error, weak, viscosity, 1.0 + 0.5 * slope, step))
                multiply(tested, terms, seen)
                round_off = weighted_moduli(mass_residual[1], terms) + weighted_moduli(mass_residual[2], state)
                store(note, 2, root(dot(seen, seen)) + round_off)
            for j in range(count + 2):
                store(history[block, k], j, load(extended, j))
            for j in range(count):
                store(old, j, load(state, j))
    return history, notes


@dataclass(frozen=True, eq=False)
class ReducedBurgers:
    """`projected_pieces` is each mode times each piece. `slopes` holds the middle and radius of each φ_j′ in each zone.

    `dual_residual` is None in a version 1 file, whose outputs have only the bound that follows from the state's.
    """

    span: Array
    projected_pieces: Array
    mass_residual: Norm
    stiffness_residual: Norm
    slopes: Array
    readout: Readout
    step: float
    schedule: Array
    dual_residual: Norm | None = None

    @property
    def size(self) -> int:
        return len(self.projected_pieces)

    @property
    def work(self) -> float:
        newton = self.projected_pieces.size + self._jacobian.size + self.size**3 / 3
        dual = 0.0
        if self.dual_residual is not None:
            dual = newton + len(self.readout.norms) * self.dual_residual.factor.size / 2
        return (len(self.schedule) - 1) * (3 * newton + self.mass_residual.factor.size + self.slopes.size + dual)

    @cached_property
    def _jacobian(self) -> Array:
        """Minus the derivative of the tested residual, as a linear function of the coefficients, ν and 1."""
        count = self.slopes.shape[2]
        modes = np.arange(count - self.size, count)
        every = np.arange(count)
        pairs = first_piece(np.maximum.outer(modes, every)) + 2 + np.minimum.outer(modes, every)
        convection = -self.projected_pieces[:, pairs] * (1 + np.equal.outer(modes, every))
        viscous = self.projected_pieces[:, first_piece(modes) + 1]
        inertial = self.projected_pieces[:, first_piece(modes)] / self.step
        return np.ascontiguousarray(np.dstack([convection, viscous, inertial]).reshape(self.size**2, -1))

    def truncated(self, size: int) -> Self:
        count = self.schedule.shape[1] + size
        pieces = dual_piece_count(len(self.readout.norms), self.schedule.shape[1], size)
        return replace(
            self,
            span=self.span[:count],
            projected_pieces=self.projected_pieces[:size, : first_piece(count)].copy(),
            mass_residual=self.mass_residual.leading(first_piece(count)),
            stiffness_residual=self.stiffness_residual.leading(first_piece(count)),
            slopes=self.slopes[..., :count].copy(),
            readout=self.readout.leading(count),
            dual_residual=self.dual_residual and self.dual_residual.leading(pieces),
        )

    def refusal(self, values: Values) -> str:
        return (
            f"the viscosity ({values['viscosity'][0, 0]:.3g}) is too low for the steepest slope there. Use more time "
            "steps or more modes, or narrow the inputs' ranges."
        )

    def evaluate(self, values: Values, certify: bool) -> Answer:
        return in_parts(self._evaluate, values, certify, len(self.schedule) * (len(self.span) + 5))

    def _evaluate(self, values: Values, certify: bool) -> Answer:
        # The difference of two states carries the round-off of both.
        masses = first_piece(np.arange(self.slopes.shape[2]))
        norms = [
            (norm.factor, norm.slack, 2 * norm.slack[masses] / self.step)
            for norm in (self.mass_residual, self.stiffness_residual)
        ]
        physics = np.column_stack([values["viscosity"], values["source"]])
        system = self.projected_pieces, self._jacobian, self.schedule, self.step
        history, notes = march(system, (*norms, *self.slopes), to_lanes(physics), to_lanes(amplitudes(values)), certify)
        n = len(physics)
        answer = self.readout.answer(history[:, -1, :-2].copy(), notes[:, -1, 0].ravel()[:n])
        if not certify or self.dual_residual is None:
            return answer
        modes = slice(-self.size, None)
        transposed = self._jacobian.reshape(self.size, self.size, -1).swapaxes(0, 1).reshape(self.size**2, -1)
        dual = np.ascontiguousarray(transposed), self.readout.functionals[:, modes].copy(), self.step
        bounding = self.dual_residual.factor, self.dual_residual.slack, *self.slopes[..., modes].copy()
        quadratic, dual_shares = np.hsplit(from_lanes(output_bounds(dual, bounding, history, notes), n), 2)
        reading = self.readout.read(from_lanes(answer.coefficients, n))[1]
        need = answer.state_bound * dual_shares.sum(axis=1)
        return answer._replace(bound=np.fmin(answer.bound, quadratic + reading), needs=[need])
