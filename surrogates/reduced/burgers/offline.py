"""Project the Burgers equation on modes that vanish at both ends, and serve its dual problems too."""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded

from surrogates.compute.arguments import Array
from surrogates.reduced.burgers.online import ReducedBurgers
from surrogates.reduced.burgers.problem import BurgersProblem
from surrogates.reduced.greedy import pooled_trajectories
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.interfaces import Space
from surrogates.reduced.projection import Readout
from surrogates.reduced.residual import NormBuilder
from surrogates.reduced.weights import Values

_ZONES = 12  # a judgement. The least slope is bounded zone by zone, at a cost that the mesh does not change.


class BurgersOffline(Space):
    def __init__(self, problem: BurgersProblem) -> None:
        count = problem.elements
        shape = (problem.elements - 1, problem.elements + 1)
        self._problem = problem
        self._mass = sparse.diags_array([1.0, 4, 1], offsets=[0, 1, 2], shape=shape).tocsr() / (6 * count)
        self._stiffness = sparse.diags_array([-1.0, 2, -1], offsets=[0, 1, 2], shape=shape).tocsr() * count
        too_fine = "There are too many elements for double precision. Use fewer."
        inners = [InnerProduct(matrix[:, 1:-1], too_fine) for matrix in (self._mass, self._stiffness)]
        super().__init__(inners[0], self._trajectories)
        self._norms = [NormBuilder(inner) for inner in inners]
        self._dual_norm = NormBuilder(inners[1])
        self._dual_norm.add_loads(problem.functionals[:, 1:-1], np.abs(problem.functionals[:, 1:-1]))
        self._output_norms = self.inner.dual_norms(problem.functionals[:, 1:-1])
        self._span = np.empty((0, count + 1))
        self._pieces: list[Array] = []
        source = np.full((1, count - 1), 1 / count)
        self._add_pieces(source, source)
        for lift in problem.lifts:
            self._add_function(lift)
        self.spaces: list[Space] = [self]

    def _trajectories(self, values: Values) -> Array:
        problem = self._problem
        states = problem.states(values)
        later = problem.functionals[:, 1:-1].T
        duals = []
        for state in states[:0:-1]:
            duals.append(solve_banded((1, 1), self._transposed_jacobian(state, values), later / problem.step))
            later = self._mass[:, 1:-1] @ duals[-1]
        primal = (states - problem.data(values))[1:, 1:-1]
        return pooled_trajectories(self.inner, primal, list(np.moveaxis(np.array(duals), -1, 0)))

    def _transposed_jacobian(self, state: Array, values: Values) -> Array:
        """Its three diagonals. Column i holds row i of the Jacobian in `problem.integrate`."""
        count = self._problem.elements
        mass = 1 / (6 * count * self._problem.step)
        stiffness = values["viscosity"][0] * count
        left = state[:-2]
        own = state[1:-1]
        right = state[2:]
        return np.array([
            mass - stiffness - (2 * left + own) / 6,
            4 * mass + 2 * stiffness + (right - left) / 6,
            mass - stiffness + (2 * right + own) / 6,
        ])  # fmt: skip

    def _project(self, mode: Array) -> None:
        function = np.pad(mode, 1)
        self._add_function(function)
        earlier = self._span[len(self._problem.lifts) : -1]
        pieces = [self._mass @ function, self._stiffness @ function]
        sizes = [self._mass @ abs(function), abs(self._stiffness) @ abs(function)]
        for velocities, duals in ((self._span, function), (function, earlier)):
            pieces.append(_convected(velocities, np.diff(duals)))
            sizes.append(_convected(abs(velocities), abs(np.diff(duals))))
        self._dual_norm.add_loads(np.vstack(pieces), np.vstack(sizes))

    def _add_function(self, function: Array) -> None:
        self._span = np.vstack([self._span, function])
        means = _element_means(self._span, function)
        mean_sizes = _element_means(abs(self._span), abs(function))
        means[-1] /= 2  # ½∫ũ²v′ holds each mixed product twice, and each square once
        pieces = [self._mass @ function, self._stiffness @ function, *(means[:, :-1] - means[:, 1:])]
        linear_sizes = self._mass @ abs(function), abs(self._stiffness) @ abs(function)
        self._add_pieces(np.array(pieces), np.vstack([*linear_sizes, mean_sizes[:, :-1] + mean_sizes[:, 1:]]))

    def _add_pieces(self, pieces: Array, sizes: Array) -> None:
        self._pieces.append(pieces)
        for norm in self._norms:
            norm.add_loads(pieces, sizes)

    def usable(self, values: Values) -> Array:
        return values["viscosity"][:, 0] > 0

    def online(self) -> ReducedBurgers:
        problem = self._problem
        zones = np.array_split(np.diff(self._span) * problem.elements, min(_ZONES, problem.elements), axis=1)
        low = np.array([zone.min(axis=1) for zone in zones])
        high = np.array([zone.max(axis=1) for zone in zones])
        return ReducedBurgers(
            span=self._span,
            projected_pieces=np.hstack([self.modes @ pieces.T for pieces in self._pieces]),
            mass_residual=self._norms[0].norm(),
            stiffness_residual=self._norms[1].norm(),
            slopes=np.array([(high + low) / 2, (high - low) / 2 + 1e-12 * np.maximum(-low, high)]),
            readout=Readout.of(problem.functionals, self._span, self._output_norms),
            step=problem.step,
            schedule=problem.schedule,
            dual_residual=self._dual_norm.norm(),
        )


def _element_means(functions: Array, other: Array) -> Array:
    """The mean of each function's product with `other` over each element."""
    return (functions[:, :-1] * (2 * other[:-1] + other[1:]) + functions[:, 1:] * (other[:-1] + 2 * other[1:])) / 6


def _convected(velocities: Array, rises: Array) -> Array:
    """∫u·v·ψ′ for each interior hat v, from the nodal values of u and the rise of ψ over each element."""
    from_left = rises[..., :-1] * (velocities[..., :-2] + 2 * velocities[..., 1:-1])
    from_right = rises[..., 1:] * (2 * velocities[..., 1:-1] + velocities[..., 2:])
    return (from_left + from_right) / 6
