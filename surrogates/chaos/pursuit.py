"""Orthogonal least squares on any columns, for a chaos that is fitted to more than the values at the runs."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from surrogates.chaos.stepwise import EXACT, selection_cost
from surrogates.compute.arguments import Array

# Both are judgements.
_PATIENCE = 10  # steps without a lower cost, after which the search ends
_LEAST_VISIBLE = 1e-6  # of a column's squared norm; one that is nearly in the span would need a huge coefficient


class Selection(NamedTuple):
    columns: list[int]
    coefficients: Array
    cost: float


def pursue(columns: Array, y: Array, prices: Array, most: int) -> Selection:
    """The columns that pay their `prices` in log-likelihood. The first is always kept."""
    cost, chosen = _backward(columns, y, prices, _forward(columns, y, prices, most))
    return Selection(chosen, linalg.lstsq(columns[:, chosen], y, lapack_driver="gelsy")[0], cost)


def _forward(columns: Array, y: Array, prices: Array, most: int) -> list[int]:
    n = len(y)
    whole = np.einsum("nc,nc->c", columns, columns)
    norms = whole.copy()
    products = y @ columns
    basis = np.empty((most, n))
    residual = y.copy()
    energy = float(y @ y) or 1.0
    chosen: list[int] = []
    costs: list[float] = []
    best = 0
    for k in range(most):
        direction = columns[:, best].copy()
        for _ in range(2):  # Gram–Schmidt twice, against round-off
            direction -= (basis[:k] @ direction) @ basis[:k]
        basis[k] = direction / np.linalg.norm(direction)
        along = basis[k] @ columns
        step = basis[k] @ residual
        residual -= step * basis[k]
        products -= step * along
        norms -= np.square(along)
        left = float(residual @ residual)
        chosen.append(best)
        costs.append(selection_cost(left / energy, n, k + 1, prices[chosen].sum()))
        visible = norms > _LEAST_VISIBLE * whole
        if left <= EXACT * energy or not visible.any() or k - np.argmin(costs) > _PATIENCE + k // 5:
            break
        unexplained = 1 - np.square(products) / (np.where(visible, norms, np.inf) * left)
        best = int(np.where(visible, prices + 0.5 * (n - k) * np.log(unexplained.clip(1e-12)), np.inf).argmin())
    return chosen


def _backward(columns: Array, y: Array, prices: Array, chosen: list[int]) -> tuple[float, list[int]]:
    """Drop the least useful column again and again, and keep the set that cost least."""
    q, r = linalg.qr(columns[:, chosen], mode="economic")
    inverse = linalg.solve_triangular(r, np.eye(len(r)))
    covariance = inverse @ inverse.T
    coefficients = inverse @ (q.T @ y)
    left = float(np.square(y - q @ (q.T @ y)).sum())
    energy = float(y @ y) or 1.0
    kept = np.array(chosen)
    lowest = (np.inf, chosen)
    while True:
        lowest = min(lowest, (selection_cost(left / energy, len(y), len(kept), prices[kept].sum()), kept.tolist()))
        if len(kept) == 1:
            return lowest
        rises = np.square(coefficients) / covariance.diagonal().clip(1e-300)
        costs = 0.5 * len(y) * np.log(left + rises + EXACT * energy) - prices[kept]
        worst = 1 + int(costs[1:].argmin())
        left += rises[worst]
        pull = covariance[worst] / max(covariance[worst, worst], 1e-300)
        others = np.arange(len(kept)) != worst
        coefficients = (coefficients - pull * coefficients[worst])[others]
        covariance = (covariance - np.outer(pull, covariance[worst]))[np.ix_(others, others)]
        kept = kept[others]
