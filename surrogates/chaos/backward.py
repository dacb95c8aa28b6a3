"""Backward elimination, which undoes the early mistakes and the overshoot of forward selection."""

import math

import numpy as np
from scipy.linalg import lapack

from surrogates.chaos.dictionary import Dictionary
from surrogates.chaos.forward import EXACT, selection_cost
from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel


def prune_backward(dictionary: Dictionary, y: Array, chosen: list[int], most: int) -> tuple[list[int], float]:
    """Drop the least useful term again and again. Return the cheapest set met, of up to `most` terms, and its cost."""
    n = len(y)
    size = len(chosen)
    energy = float(y @ y)
    prices = dictionary.prices[chosen]
    r = np.asarray(np.linalg.qr(np.vstack([dictionary.values(chosen), y]).T, mode="r"))
    inverse = lapack.dtrtri(r[:size, :size])[0]
    order = np.zeros(size, dtype=np.int64)
    lefts = np.full(size, max(np.square(r[size:, size]).sum(), EXACT * energy / 2))
    _eliminate(inverse @ inverse.T, inverse @ r[:size, size], prices, n, order, lefts)
    paid = np.cumsum(prices[order])
    costs = [selection_cost(lefts[k] / energy, n, k + 1, paid[k]) for k in range(min(size, most))]
    kept = np.unique(order[: np.argmin(costs) + 1])
    return [chosen[k] for k in kept], min(costs)


@lean_kernel
def _eliminate(covariance: Array, coefficients: Array, prices: Array, n: int, order: Array, lefts: Array) -> None:
    """Fill `order` from its end with the terms as they go, and `lefts[k]` with the squared residual of the first k + 1.

    `lefts` comes holding that of all the terms. The constant, term 0, stays. A dropped term's variance is set to 0.
    """
    for size in range(len(order), 1, -1):
        left = lefts[size - 1]
        lefts[size - 2] = math.inf  # if round-off has left no term to drop, no smaller set may win
        worst = 0
        lowest = math.inf
        for i in range(1, len(order)):
            if covariance[i, i] > 0:
                loss = coefficients[i] * coefficients[i] / covariance[i, i]
                cost = 0.5 * (n - size) * math.log1p(loss / left) - prices[i]
                if cost < lowest:
                    worst = i
                    lowest = cost
                    lefts[size - 2] = left + loss
        order[size - 1] = worst
        for i in range(len(order)):
            if i != worst and covariance[i, i] > 0:
                gain = covariance[i, worst] / covariance[worst, worst]
                coefficients[i] -= gain * coefficients[worst]
                for m in range(len(order)):
                    covariance[i, m] -= gain * covariance[worst, m]
        covariance[worst, worst] = 0.0
