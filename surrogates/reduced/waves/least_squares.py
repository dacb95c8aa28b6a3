"""The reduced solution of least residual. Unlike Galerkin's, it has no resonances that the full problem lacks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced.pieces import EPSILON
from surrogates.reduced.residual import Norm


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The pieces of `residual` are the `loads`, then for each mode its image under each of the `operators`."""

    residual: Norm
    loads: int
    operators: int

    @property
    def size(self) -> int:
        return (len(self.residual.slack) - self.loads) // self.operators

    @property
    def work(self) -> float:
        """In real multiply-adds, which are about three times slower here than in our own kernels."""
        n = self.size
        return 12 * ((self.operators * n) ** 2 + n**3 / 3 + 2 * self.loads * n**2)

    def truncated(self, size: int) -> Self:
        count = self.loads + min(size, self.size) * self.operators
        return type(self)(self.residual.leading(count), self.loads, self.operators)

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        """Of the images with each other, shape (Q², n²), and with the loads, shape (Q, n·loads)."""
        shape = self.size, self.operators
        images = self.residual.factor[:, self.loads :]
        products = images.conj().T @ self.residual.factor
        own = products[:, self.loads :].reshape(*shape, *shape).transpose(1, 3, 0, 2)
        with_loads = products[:, : self.loads].reshape(*shape, self.loads).transpose(1, 0, 2)
        return own.reshape(self.operators**2, -1), with_loads.reshape(self.operators, -1)

    def normal_equations(self, theta: Array) -> tuple[Array, Array]:
        """At each point, the matrix (n, n) and a right-hand side for each load (n, loads)."""
        own, with_loads = self._products
        n = self.size
        pairs = (theta.conj()[:, :, None] * theta[:, None]).reshape(len(theta), -1)
        matrices = _product(pairs, own).reshape(-1, n, n)
        return matrices, _product(theta.conj(), with_loads).reshape(-1, n, self.loads)

    def image_sizes(self, theta: Array) -> tuple[Array, Array]:
        """For each point and mode, the sum of the norms of its weighted images, and their round-off."""
        shape = self.size, self.operators
        norms = np.linalg.norm(self.residual.factor[:, self.loads :], axis=0).reshape(shape)
        return np.abs(theta) @ norms.T, np.abs(theta) @ self.residual.slack[self.loads :].reshape(shape).T

    def solve_normal(self, theta: Array, matrices: Array, right_sides: Array) -> Array:
        """A ridge of the size of round-off keeps every matrix regular. The bounds hold for any solution."""
        diagonal = np.arange(self.size)
        regular = matrices.copy()
        regular[:, diagonal, diagonal] += 4 * EPSILON * self.image_sizes(theta)[0] ** 2 + np.finfo(float).tiny
        return np.linalg.solve(regular, right_sides)

    def solve(self, theta: Array, phi: Array) -> tuple[Array, Array]:
        """The modes' coefficients under the loads' weights `phi`, and the weight of each piece in the residual."""
        matrices, right_sides = self.normal_equations(theta)
        solutions = self.solve_normal(theta, matrices, right_sides @ phi[:, :, None])
        return solutions[:, :, 0], np.hstack([phi, -(solutions * theta[:, None]).reshape(len(theta), -1)])


def _product(weights: Array, table: Array) -> Array:
    """As real products where the table is real, which NumPy would first copy into a complex one."""
    if np.iscomplexobj(table) or not np.iscomplexobj(weights):
        return weights @ table
    product = np.empty((len(weights), table.shape[1]), complex)
    product.real = np.ascontiguousarray(weights.real) @ table
    product.imag = np.ascontiguousarray(weights.imag) @ table
    return product
