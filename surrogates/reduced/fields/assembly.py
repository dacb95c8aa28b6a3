"""The matrix B of a field problem, from a scikit-fem basis."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from surrogates.compute.arguments import Array

if TYPE_CHECKING:
    import skfem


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
