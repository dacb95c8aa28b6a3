"""Sparse regression: orthogonal forward selection, with backward passes that undo its early mistakes."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from surrogates.chaos.dictionary import Dictionary
from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import Polynomials
from surrogates.compute.arguments import Array

MOST_TERMS = 300
_PATIENCE = 12
_MANY_INPUTS = 8
_EXACT = 1e-22  # unexplained share of the variance at which only round-off is left
_SETTLED = 1e-12  # and at which another pass could change no decision
# A term with less than this share of its norm left at the runs would need a huge, unchecked coefficient.
_LEAST_VISIBLE = 2e-3


def sparse_expansion(
    bases: Sequence[Polynomials],
    x: Array,
    y: Array,
    *,
    degree: int | None = None,
    most_terms: int = MOST_TERMS,
    passes: int = 3,
) -> Expansion:
    centre = y.mean()
    spread = np.ptp(y)
    if spread == 0:
        return Expansion(tuple(bases), np.zeros((1, len(bases)), dtype=np.int64), y[:1].copy())
    target = (y - centre) / spread
    dictionary = Dictionary(bases, x, degree)
    most = max(2, min(most_terms, len(y) - 1 - len(y) // 5))
    best = [0]
    best_cost = np.inf
    start = [0]
    for turn in range(passes):
        start, cost = _backward(dictionary, target, _forward(dictionary, target, start, most))
        if turn == 0 and _MANY_INPUTS < dictionary.linear_terms < most:
            start, cost = min((start, cost), _from_all_linear(dictionary, target), key=lambda found: found[1])
        if cost >= best_cost - 1e-6:
            break
        best = start
        best_cost = cost
        if cost < _cost(_SETTLED, len(y), len(best), dictionary.prices[best].sum()):
            break
    coefficients = spread * linalg.lstsq(dictionary.values[best].T, target, lapack_driver="gelsy")[0]
    coefficients[0] += centre
    return Expansion(tuple(bases), dictionary.terms[best], coefficients)


def _from_all_linear(dictionary: Dictionary, y: Array) -> tuple[list[int], float]:
    """Among many equal effects none stands out, and forward selection may lose its way before it has them all."""
    chosen = list(range(dictionary.linear_terms + 1))
    left = np.abs(linalg.qr(dictionary.values[chosen].T, mode="r")[0].diagonal())
    return _backward(dictionary, y, [k for k in chosen if left[k] ** 2 > _LEAST_VISIBLE * len(y)])


def _cost(unexplained: float, n: int, size: int, prices: float) -> float:
    """Generalised cross-validation as a log-likelihood, plus a price for having searched for the terms."""
    return float(0.5 * n * np.log(max(unexplained, _EXACT) / max(n - size, 0.5) ** 2) + prices)


def _forward(dictionary: Dictionary, y: Array, start: list[int], most: int) -> list[int]:
    """Extend `start` until the cost has not fallen for a while. The overshoot is left for the backward pass."""
    n = len(y)
    energy = y @ y
    capacity = len(dictionary.terms)
    chosen = list(start)
    orthonormal = np.empty((most, n))
    orthonormal[: len(start)] = linalg.qr(dictionary.values[start].T, mode="economic", check_finite=False)[0].T
    residual = y - (orthonormal[: len(start)] @ y) @ orthonormal[: len(start)]
    dictionary.grow(start[0])
    # For each candidate: its squared norm outside the span of the chosen terms, and its product with the residual.
    norms = np.empty(capacity)
    products = np.empty(capacity)
    seen = 0
    lowest = np.inf
    lowest_at = 0
    paid = dictionary.prices[start].sum()
    for k in range(len(start), most):
        left = residual @ residual
        size = dictionary.size
        if (cost := _cost(left / energy, n, k, paid)) < lowest:
            lowest = cost
            lowest_at = k - 1
        if size > seen:
            fresh = dictionary.values[seen:size]
            within = fresh @ orthonormal[:k].T
            norms[seen:size] = np.vecdot(fresh, fresh) - np.vecdot(within, within)
            products[seen:size] = fresh @ residual
            seen = size
        visible = np.flatnonzero(norms[:size] > _LEAST_VISIBLE * n)
        if left <= _EXACT * energy or not len(visible) or k - lowest_at > _PATIENCE + k // 5:
            break
        explained = np.minimum(products[visible] ** 2 / (norms[visible] * left), 1 - 1e-12)
        index = int(visible[(0.5 * (n - k) * np.log(1 - explained) + dictionary.prices[visible]).argmin()])
        direction = dictionary.values[index].copy()
        for _ in range(2):
            direction -= (orthonormal[:k] @ direction) @ orthonormal[:k]
        orthonormal[k] = direction / np.sqrt(direction @ direction)
        step = orthonormal[k] @ residual
        overlaps = dictionary.values[:size] @ orthonormal[k]
        residual -= step * orthonormal[k]
        norms[:size] -= overlaps**2
        products[:size] -= step * overlaps
        chosen.append(index)
        paid += dictionary.prices[index]
        dictionary.grow(index)
    return chosen


def _backward(dictionary: Dictionary, y: Array, chosen: list[int]) -> tuple[list[int], float]:
    """Drop the least useful term again and again, and return the cheapest set met on the way."""
    n = len(y)
    energy = y @ y
    prices = dictionary.prices[chosen]
    q, r = linalg.qr(dictionary.values[chosen].T, mode="economic")
    r_inverse = linalg.solve_triangular(r, np.eye(len(r)))
    projection = q.T @ y
    covariance = r_inverse @ r_inverse.T
    coefficients = r_inverse @ projection
    left = max(float(np.square(y - q @ projection).sum()), _EXACT * energy / 2)
    kept = np.ones(len(chosen), dtype=bool)
    best = kept.copy()
    lowest = np.inf
    for size in range(len(chosen), 0, -1):
        cost = _cost(left / energy, n, size, prices[kept].sum())
        if cost <= lowest:
            best = kept.copy()
            lowest = cost
        if size == 1:
            break
        removable = np.flatnonzero(kept)[1:]
        losses = coefficients[removable] ** 2 / covariance[removable, removable]
        pick = (0.5 * (n - size) * np.log1p(losses / left) - prices[removable]).argmin()
        i = removable[pick]
        left = left + losses[pick]
        column = covariance[i] / covariance[i, i]
        coefficients -= coefficients[i] * column
        covariance = linalg.blas.dger(-1.0, covariance[i].copy(), column, a=covariance.T, overwrite_a=True).T
        kept[i] = False
    return np.array(chosen)[best].tolist(), lowest
