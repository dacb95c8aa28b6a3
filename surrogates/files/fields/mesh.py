"""A mesh, and the size of its cells."""

from __future__ import annotations

from dataclasses import dataclass
from math import factorial

import numpy as np

from surrogates.compute.arguments import Array

# Each shape as simplices of its corners, which come first in VTK's order of nodes at any degree.
_SIMPLICES: dict[str, list[tuple[int, ...]]] = {
    "line": [(0, 1)],
    "curve": [(0, 1)],
    "triangle": [(0, 1, 2)],
    "quad": [(0, 1, 2), (0, 2, 3)],
    "tetra": [(0, 1, 2, 3)],
    "pyramid": [(0, 1, 2, 4), (0, 2, 3, 4)],
    "wedge": [(0, 1, 2, 3), (1, 2, 3, 4), (2, 3, 4, 5)],
    "hexahedron": [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)],
}
_SAME_POINT = 1e-5  # of the mesh's extent: what six printed digits can tell apart


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points of shape (p, 2) or (p, 3), and blocks of cells: each a type as meshio names it, and the cells' nodes.

    A block of polyhedra has shape (cells, faces, nodes), padded with −1. Scattered points have no cells.
    """

    points: Array
    cells: tuple[tuple[str, Array], ...] = ()

    @property
    def dimension(self) -> int:
        """That of the cells which fill the body. Any others mark its boundary."""
        return max((_dimension(kind, nodes) for kind, nodes in self.cells), default=0)

    def cell_sizes(self) -> Array:
        """Lengths, areas or volumes, with straight edges. Cells that only mark the boundary have size 0."""
        sizes = []
        for kind, nodes in self.cells:
            fills_body = _dimension(kind, nodes) == self.dimension > 0
            sizes.append(self._sizes(kind, nodes) if fills_body else np.zeros(len(nodes)))
        return np.concatenate(sizes) if sizes else np.zeros(0)

    def point_sizes(self) -> Array:
        """Each cell's size, shared equally among its nodes."""
        sizes = np.zeros(len(self.points))
        for (_, nodes), own in zip(self.cells, self.by_block(self.cell_sizes()), strict=True):
            nodes = nodes.reshape(len(nodes), -1)
            real = nodes >= 0
            shares = np.broadcast_to((own / real.sum(axis=1))[:, None], nodes.shape)
            sizes += np.bincount(nodes[real], shares[real], minlength=len(sizes))
        return sizes

    def centres(self) -> Array:
        """The mean of each cell's nodes."""
        return np.concatenate([self._centres(nodes) for _, nodes in self.cells])

    def triangles(self) -> tuple[Array, Array]:
        """The 2-D cells cut into triangles, and the position of each triangle's cell."""
        triangles = []
        owners = []
        start = 0
        for kind, nodes in self.cells:
            for corners in _simplices(kind, nodes) if _dimension(kind, nodes) == 2 else ():
                triangles.append(nodes[:, corners])
                owners.append(start + np.arange(len(nodes)))
            start += len(nodes)
        return np.concatenate(triangles), np.concatenate(owners)

    def by_block(self, values: Array) -> list[Array]:
        """Values for all cells, cut into one array a block."""
        ends = np.cumsum([len(nodes) for _, nodes in self.cells], dtype=int)
        return np.split(values, ends)[:-1]

    def difference(self, other: Mesh) -> str:
        """In words, how this mesh differs from the other. Empty if it does not."""
        if len(self.points) != len(other.points):
            return f"{len(self.points):,} points against {len(other.points):,}"
        tolerance = _SAME_POINT * np.ptp(other.points, axis=0).max()
        if self.points.shape != other.points.shape or np.abs(self.points - other.points).max() > tolerance:
            return "its points lie elsewhere, or in another order"
        if len(self.cells) != len(other.cells):
            return "it has other cells"
        same = all(np.array_equal(own[1], theirs[1]) for own, theirs in zip(self.cells, other.cells, strict=True))
        return "" if same else "it has other cells"

    def _centres(self, nodes: Array) -> Array:
        nodes = nodes.reshape(len(nodes), -1)
        real = (nodes >= 0)[..., None]
        return (self.points[nodes] * real).sum(axis=1) / real.sum(axis=1)

    def _sizes(self, kind: str, nodes: Array) -> Array:
        sizes = np.zeros(len(nodes))
        if nodes.ndim == 2:
            for corners in _simplices(kind, nodes):
                sizes += _simplex_sizes(self.points[nodes[:, corners]])
            return sizes
        # A polyhedron is the tetrahedra between its centre and the triangles of its faces.
        centres = self._centres(nodes)[:, None]
        for face in nodes.transpose(1, 0, 2):
            for corners in _simplices("polygon", face):
                tetrahedra = np.concatenate([self.points[face[:, corners]], centres], axis=1)
                sizes += _simplex_sizes(tetrahedra) * (face[:, corners[-1]] >= 0)
        return sizes


def _simplices(kind: str, nodes: Array) -> list[tuple[int, ...]]:
    if kind.startswith("polygon"):
        return [(0, k, k + 1) for k in range(1, nodes.shape[1] - 1)]
    return next((parts for shape, parts in _SIMPLICES.items() if shape in kind.lower()), [(0,)])


def _dimension(kind: str, nodes: Array) -> int:
    return 3 if nodes.ndim == 3 else len(_simplices(kind, nodes)[0]) - 1


def _simplex_sizes(corners: Array) -> Array:
    """√det(E·Eᵀ)/k! for the k edges E from one corner, which holds in a space of any dimension."""
    edges = corners[:, 1:] - corners[:, :1]
    gram = edges @ edges.transpose(0, 2, 1)
    return np.sqrt(np.abs(np.linalg.det(gram))) / factorial(edges.shape[1])
