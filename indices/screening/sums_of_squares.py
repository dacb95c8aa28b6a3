"""The analysis of variance of factors with a few levels each, by least squares on orthonormal contrasts."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg import helmert

from indices.sampling.matching import distinct_rows
from surrogates.compute.arguments import Array

_LARGEST_FIT = 5 * 10**7  # values


@dataclass
class Decomposition:
    """For each term: its degrees of freedom, the variance it holds when all cells weigh the same, and the rise of the
    residual sum of squares without it. On a balanced design that rise is n times that variance."""

    terms: list[tuple[int, ...]]
    freedom: Array
    variances: Array
    squares: Array
    residual: Array


def decompose(codes: Array, y: Array, order: int) -> Decomposition | None:
    """Fit all terms of up to `order` factors; None if the runs cannot separate them."""
    levels = codes.max(axis=0) + 1
    n = len(y)
    varied = np.flatnonzero(levels > 1).tolist()
    if sum(math.comb(len(varied), size) for size in range(1, order + 1)) >= n:
        return None
    terms = [term for size in range(1, order + 1) for term in combinations(varied, size)]
    freedom = np.array([math.prod(int(levels[k]) - 1 for k in term) for term in terms], dtype=int)
    if freedom.sum() >= n or freedom.sum() * n > _LARGEST_FIT:
        return None
    contrasts = {k: np.sqrt(levels[k]) * helmert(levels[k]).T[codes[:, k]] for k in varied}
    blocks = [np.ones((n, 1))]
    for term in terms:
        blocks.append(blocks[0])
        for k in term:
            blocks[-1] = (blocks[-1][:, :, None] * contrasts[k][:, None, :]).reshape(n, -1)
    matrix = np.hstack(blocks)
    gram = matrix.T @ matrix
    if np.linalg.matrix_rank(gram, hermitian=True) < len(gram):
        return None
    inverse = np.linalg.inv(gram)
    coefficients = inverse @ (matrix.T @ y)
    coefficients[np.abs(coefficients) < 1e-13] = 0
    parts = [slice(end - size, end) for end, size in zip(1 + np.cumsum(freedom), freedom, strict=True)]
    variances = [(coefficients[part] ** 2).sum(axis=0) for part in parts]
    squares = [(coefficients[part] * np.linalg.solve(inverse[part, part], coefficients[part])).sum(0) for part in parts]
    residual = ((y - matrix @ coefficients) ** 2).sum(axis=0)
    return Decomposition(
        terms, freedom, np.array(variances), np.array(squares), np.where(residual > 1e-20 * n, residual, 0)
    )


def cell_means(codes: Array, y: Array) -> tuple[Array | None, Array, int]:
    """The mean of each cell as a cube, or None if some are empty; and the squares and freedom of the replicates."""
    levels = (codes.max(axis=0) + 1).tolist()
    keys = codes @ np.cumprod([1, *levels[:0:-1]])[::-1] if math.prod(levels) <= len(y) else distinct_rows(codes)[1]
    _, cell, counts = np.unique(keys, return_inverse=True, return_counts=True)
    means = np.zeros((len(counts), y.shape[1]))
    np.add.at(means, cell, y)
    means /= counts[:, None]
    cube = means.reshape(*(k for k in levels if k > 1), -1) if len(counts) == math.prod(levels) else None
    return cube, ((y - means[cell]) ** 2).sum(axis=0), len(y) - len(counts)


def total_variances(cube: Array) -> Array:
    """For each factor, the variance of the cell means along it, averaged over the levels of the others."""
    return np.array([cube.var(axis=k).reshape(-1, cube.shape[-1]).mean(axis=0) for k in range(cube.ndim - 1)])
