"""Correlation matrices: checking those that users give, fitting them to runs, and their algebra."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtri

from surrogates.compute.arguments import Array, listed, suggestion

_ROUNDING = 1e-8
PIVOT = 1e-10  # a score with less variance left is already fixed by the known ones


def correlation_matrix(given: Any, names: Sequence[str], *, ranks: bool = False) -> Array:
    """Check a matrix, a labelled DataFrame or a mapping of pairs."""
    matrix = _as_matrix(given, names)
    if not np.isfinite(matrix).all():
        raise ValueError("The correlation matrix holds NaN or infinite entries. Use 0 for independent pairs.")
    if np.abs(np.diag(matrix) - 1).max() > _ROUNDING:
        raise ValueError(
            "The correlation matrix must have 1 on its diagonal. "
            "If it is a covariance matrix, divide it by the standard deviations or use Inputs.multivariate_normal."
        )
    for fault, reason in (
        (np.abs(matrix - matrix.T), "is not symmetric"),
        (np.abs(matrix) - 1, "has an entry outside [-1, 1]"),
    ):
        if fault.max() > _ROUNDING:
            i, j = np.unravel_index(fault.argmax(), fault.shape)
            raise ValueError(f"The correlation matrix {reason}: see {names[i]!r} and {names[j]!r} ({matrix[i, j]:g}).")
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    if ranks:
        matrix = 2 * np.sin(np.pi * matrix / 6)  # Spearman's coefficient of a Gaussian pair, inverted
    np.fill_diagonal(matrix, 1.0)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -_ROUNDING:
        involved = [name for name, weight in zip(names, vectors[:, 0], strict=True) if abs(weight) > 0.1]
        raise ValueError(
            f"The correlation matrix is not positive semidefinite (smallest eigenvalue {eigenvalues[0]:.3g}): "
            f"the correlations among {listed(involved)} cannot all hold at once. Weaken one of them."
        )
    return matrix


def _as_matrix(given: Any, names: Sequence[str]) -> Array:
    d = len(names)
    if isinstance(given, Mapping):
        matrix = np.eye(d)
        for pair, value in given.items():
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise ValueError(f"Give each correlation as ('a', 'b'): 0.5, not under {pair!r}.")
            i, j = _positions(pair, names)
            if not isinstance(value, numbers.Real) or (i == j and value != 1):
                raise ValueError(f"Correlate two different inputs by a number in [-1, 1], not {pair!r} by {value!r}.")
            matrix[i, j] = value
            matrix[j, i] = given.get(pair[::-1], value)
        return matrix
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"The correlation must be a {d} × {d} matrix of numbers, one row an input.") from None
    if matrix.shape != (d, d):
        raise ValueError(f"The correlation matrix has shape {matrix.shape}, but {d} inputs need ({d}, {d}).")
    # A table may name both of its axes, or one, whose order the other then shares.
    axes = [list(axis) for axis in getattr(given, "axes", ()) if set(axis) != set(range(d))]
    orders = [np.argsort(_positions(labels, names)) for labels in axes]
    if any(len(set(labels)) < d for labels in axes):
        raise ValueError(f"The correlation matrix names an input twice. Label it with {listed(names)}.")
    return matrix[np.ix_(orders[0], orders[-1])] if orders else matrix


def _positions(labels: Sequence[Any], names: Sequence[str]) -> list[int]:
    for name in labels:
        if name not in names:
            raise ValueError(f"The correlation names {name!r}, which is no input.{suggestion(name, names)}")
    return [names.index(name) for name in labels]


def lower_factor(matrix: Array) -> Array:
    """A Cholesky factor that also exists for a singular matrix, such as a correlation of exactly 1."""
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > 1e-12:
            factor[j:, j] = column / np.sqrt(column[0])
    return factor


def conditional_normal(matrix: Array, free: Array, known: Array) -> tuple[Array, Array]:
    """`gain` and `factor` such that z[free] = gain @ z[known] + factor @ (independent standard normals)."""
    cross = matrix[np.ix_(free, known)]
    gain = cross @ np.linalg.pinv(matrix[np.ix_(known, known)], rcond=1e-10, hermitian=True)
    return gain, lower_factor(matrix[np.ix_(free, free)] - gain @ cross.T)


def unexplained_shares(matrix: Array) -> Array:
    """1 − R² of each variable on all the others; the ridge keeps a singular matrix invertible."""
    return 1 / np.linalg.inv(matrix + 1e-7 * np.eye(len(matrix))).diagonal()


def fitted_correlation(x: Array) -> Array:
    """The correlation of the columns' normal scores by rank; a constant column is independent of the rest."""
    scores = ndtri(stats.rankdata(x, axis=0) / (len(x) + 1))
    scores -= scores.mean(axis=0)
    norms = np.linalg.norm(scores, axis=0)
    scores /= np.where(np.ptp(x, axis=0) > 0, norms, np.inf)
    matrix = scores.T @ scores
    np.fill_diagonal(matrix, 1.0)
    return matrix
