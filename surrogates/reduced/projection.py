"""Galerkin projection of weighted operators, loads and outputs, and the terms of the residual."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import from_lanes, load, store
from surrogates.reduced.inner_product import ROUND_OFF, InnerProduct
from surrogates.reduced.interfaces import Answer, Space
from surrogates.reduced.pieces import Matrix, is_symmetric
from surrogates.reduced.residual import Norm, NormBuilder
from surrogates.reduced.small_systems import packed
from surrogates.reduced.weights import Values


@dataclass(frozen=True, eq=False)
class System:
    """The residual is a sum of pieces: the loads, then for each mode its image under each operator.

    `projected_pieces` holds the product of each mode with each piece, and `residual` the dual norm of their sums.
    """

    projected_pieces: Array
    residual: Norm
    operators: int
    symmetric: bool

    @property
    def size(self) -> int:
        return len(self.projected_pieces)

    @cached_property
    def loads(self) -> Array:
        return self.projected_pieces[:, : -self.size * self.operators].copy()

    @cached_property
    def matrices(self) -> Array:
        """Shape (size, size, operators)."""
        return self.projected_pieces[:, -self.size * self.operators :].reshape(self.size, self.size, self.operators)

    @cached_property
    def packed(self) -> Array:
        return packed(self.matrices, self.symmetric)

    @property
    def solve_work(self) -> float:
        return self.packed.size + self.size**3 / (6 if self.symmetric else 3)

    @property
    def step_work(self) -> float:
        return self.size**2 + np.count_nonzero(self.residual.factor) + 2 * self.projected_pieces.shape[1]

    def with_loads(self, chosen: Array | list[int]) -> Self:
        """The same system with only some of its loads, whose residual then costs less."""
        columns = np.r_[chosen, self.loads.shape[1] : self.projected_pieces.shape[1]].astype(int)
        factor = np.linalg.qr(self.residual.factor[:, columns], mode="r")
        residual = Norm(np.ascontiguousarray(factor), self.residual.slack[columns])
        return type(self)(self.projected_pieces[:, columns], residual, self.operators, self.symmetric)

    def truncated(self, size: int) -> Self:
        size = min(size, self.size)
        count = self.loads.shape[1] + size * self.operators
        return type(self)(
            self.projected_pieces[:size, :count].copy(), self.residual.leading(count), self.operators, self.symmetric
        )


class Projection(Space):
    def __init__(
        self,
        operators: tuple[Matrix, ...],
        loads: Array,
        inner: InnerProduct,
        snapshots: Callable[[Values], Array],
        load_sizes: Array | None = None,
    ) -> None:
        """`load_sizes` are the sums of the moduli of the terms, for loads that are themselves products."""
        super().__init__(inner, snapshots)
        self._operators = operators
        self.symmetric = all(map(is_symmetric, operators))
        self._pieces = [loads]
        self._residual = NormBuilder(inner)
        self._residual.add_loads(loads, np.abs(loads) if load_sizes is None else load_sizes)

    def _project(self, mode: Array) -> None:
        self._pieces.append(np.array([operator @ mode for operator in self._operators]))
        sizes = np.array([abs(operator) @ np.abs(mode) for operator in self._operators])
        self._residual.add_loads(self._pieces[-1], sizes)

    def follow(self, modes: Array) -> None:
        """Take on the newest of another space's `modes`."""
        self.modes = modes
        self._project(modes[-1])

    def residual(self) -> Norm:
        return self._residual.norm()

    def tested_by(self, modes: Array) -> Array:
        return np.hstack([modes @ pieces.T for pieces in self._pieces])

    def system(self) -> System:
        return System(self.tested_by(self.modes), self.residual(), len(self._operators), self.symmetric)


@kernel
def residual_terms(load_weights: Array, operator_weights: Array, solution: Array, terms: Array) -> None:
    """The weight of each piece in f − A·u."""
    loads = len(load_weights)
    operators = len(operator_weights)
    for k in range(loads):
        store(terms, k, load(load_weights, k))
    for i in range(len(solution)):
        negated = 0.0 - load(solution, i)
        for q in range(operators):
            store(terms, loads + i * operators + q, negated * load(operator_weights, q))


@dataclass(frozen=True, eq=False)
class Readout:
    """The outputs of each vector of the span and their round-off, both (m, span), and the outputs' dual norms."""

    functionals: Array
    slack: Array
    norms: Array

    @classmethod
    def of(cls, functionals: Array, span: Array, norms: Array) -> Self:
        return cls(functionals @ span.T, ROUND_OFF * np.abs(functionals) @ np.abs(span).T, norms)

    def leading(self, count: int) -> Self:
        return type(self)(self.functionals[:, :count].copy(), self.slack[:, :count].copy(), self.norms)

    def read(self, coefficients: Array) -> tuple[Array, Array]:
        """The outputs and their round-off, both of shape (n, m)."""
        value = np.einsum("pi,ji->pj", coefficients, self.functionals)
        return value, np.einsum("pi,ji->pj", np.abs(coefficients), self.slack)

    def answer(self, states: Array, errors: Array) -> Answer:
        value, round_off = self.read(from_lanes(states, len(errors)))
        return Answer(value, np.outer(errors, self.norms) + round_off, states, errors, [errors])
