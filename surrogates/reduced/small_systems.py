"""Small dense algebra with one point in each SIMD lane. Tables have shape (entries, LANES)."""

from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import load, modulus, root, spread, store


def packed(matrices: Array, symmetric: bool) -> Array:
    """Matrices (n, n, count) as columns, row after row: only the lower triangle if they are symmetric."""
    entries = matrices[np.tril_indices(len(matrices))] if symmetric else matrices.reshape(len(matrices) ** 2, -1)
    return np.ascontiguousarray(entries)


@kernel
def multiply(matrix: Array, vector: Array, product: Array) -> None:
    """The same plain matrix times each lane's vector."""
    for i in range(matrix.shape[0]):
        total = spread(0.0)
        for j in range(matrix.shape[1]):
            total += matrix[i, j] * load(vector, j)
        store(product, i, total)


@kernel
def dot(a: Array, b: Array) -> Any:
    total = spread(0.0)
    for i in range(len(a)):
        total += load(a, i) * load(b, i)
    return total


@kernel
def _cholesky(a: Array, n: int, work: Array) -> None:
    """A = L·D·Lᵀ, a row at a time, with 1/D on the diagonal."""
    for i in range(n):
        row = i * (i + 1) // 2
        pivot = load(a, row + i)
        for j in range(i):
            above = j * (j + 1) // 2
            entry = load(a, row + j)
            for k in range(j):
                entry -= load(work, k) * load(a, above + k)
            store(work, j, entry)  # L·D
            lower = entry * load(a, above + j)
            store(a, row + j, lower)
            pivot -= entry * lower
        store(a, row + i, 1.0 / pivot)


@kernel
def _lower_upper(a: Array, n: int) -> None:
    """A = L·U, with the inverses of the pivots on the diagonal."""
    for i in range(n):
        for j in range(n):
            entry = load(a, i * n + j)
            for k in range(min(i, j)):
                entry -= load(a, i * n + k) * load(a, k * n + j)
            store(a, i * n + j, entry * load(a, j * n + j) if j < i else entry)
        store(a, i * n + i, 1.0 / load(a, i * n + i))


@kernel
def factorise(a: Array, n: int, symmetric: bool, work: Array) -> None:
    """In place, from the `packed` layout. A coercive matrix needs no pivoting, and our bounds hold for any solution."""
    if symmetric:
        _cholesky(a, n, work)
    else:
        _lower_upper(a, n)


@kernel
def substitute(a: Array, n: int, symmetric: bool, b: Array) -> None:
    """Overwrite right-hand sides with the solutions, from the factors."""
    for i in range(n):
        row = i * (i + 1) // 2 if symmetric else i * n
        entry = load(b, i)
        for k in range(i):
            entry -= load(a, row + k) * load(b, k)
        store(b, i, entry)
    for i in range(n - 1, -1, -1):
        if symmetric:
            entry = load(b, i) * load(a, i * (i + 3) // 2)
            for k in range(n - 1, i, -1):
                entry -= load(a, k * (k + 1) // 2 + i) * load(b, k)
        else:
            entry = load(b, i)
            for k in range(n - 1, i, -1):
                entry -= load(a, i * n + k) * load(b, k)
            entry *= load(a, i * n + i)
        store(b, i, entry)


@kernel
def weighted_moduli(weights: Array, terms: Array) -> Any:
    total = spread(0.0)
    for j in range(len(weights)):
        total += weights[j] * modulus(load(terms, j))
    return total


@kernel
def triangular_norm(factor: Array, terms: Array) -> Any:
    """‖factor·terms‖, for a factor that is zero below its diagonal. Two rows at a time share their loads."""
    squares = spread(0.0)
    rows, columns = factor.shape
    for i in range(0, rows, 2):
        upper = spread(0.0)
        lower = spread(0.0)
        below = min(i + 1, rows - 1)
        for j in range(i, columns):
            term = load(terms, j)
            upper += factor[i, j] * term
            lower += factor[below, j] * term
        squares += upper * upper
        if below > i:
            squares += lower * lower
    return root(squares)
