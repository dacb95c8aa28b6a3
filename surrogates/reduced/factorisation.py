"""Sparse factorisations that say when a matrix is singular or not positive definite."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from surrogates.compute.arguments import Array
from surrogates.reduced.pieces import EPSILON, Matrix, row_sums


def _factorise(matrix: Matrix, threshold: float) -> Any:
    try:
        options = {"SymmetricMode": True}
        return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=threshold, options=options)
    except RuntimeError:  # a pivot is exactly zero
        return None


def definite_factor(matrix: Matrix) -> Any:
    """The factor L·D·Lᵀ of a symmetric matrix, or None. D > 0 proves it positive definite (Sylvester)."""
    if not (matrix.diagonal() > 0).all():
        return None
    factor = symmetric_factor(matrix)
    return factor if factor is not None and (factor.U.diagonal() > 0).all() else None


def symmetric_factor(matrix: Matrix) -> Any:
    """The factor L·D·Lᴴ of a Hermitian matrix, with no exchange of rows, or None."""
    factor = _factorise(matrix, 0.0)
    return None if factor is None or (factor.perm_r != factor.perm_c).any() else factor


def solve_with(factor: Any, loads: Array, trans: str = "N") -> Array:
    """SciPy's real factors refuse complex loads, so those are solved in two parts."""
    if np.iscomplexobj(loads) and factor.solve(np.empty((factor.shape[0], 0))).dtype.kind != "c":
        return factor.solve(loads.real, trans) + 1j * factor.solve(loads.imag, trans)
    return factor.solve(loads, trans)


def solver(matrix: Matrix) -> Callable[..., Array] | None:
    """A function from right-hand sides, as columns, to solutions; None if the matrix is singular to round-off."""
    factor = _factorise(matrix, 0.1)  # threshold pivoting: a diagonal entry serves unless another is ten times larger
    if factor is None:
        return None
    # Round-off seldom leaves a zero pivot, but then a load of the size of the rows gives a solution of size 1/ε.
    rows = row_sums(matrix)
    with np.errstate(all="ignore"):
        growth = np.abs(factor.solve(rows * (1 + np.sin(np.arange(len(rows))) / 2))).max()
    return partial(solve_with, factor) if growth < 0.05 / EPSILON else None
