"""Stepwise regression on a dictionary of terms.

Orthogonal forward selection adds the term that lowers the cost most, again and again. Backward elimination then undoes
its early mistakes and its overshoot.
"""

import math

import numpy as np
from scipy.linalg import lapack

from surrogates.chaos.terms import Dictionary
from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.compute.strips import STRIP, filled, padded, read, summed, write

EXACT = 1e-22  # unexplained share of the variance at which only round-off is left
# The rest are judgements.
# A term with less than this share of its norm left at the runs would need a huge, unchecked coefficient.
_LEAST_VISIBLE = 2e-3
_LEAST_DISTINCT = 1e-6  # the same among powers, which overlap by their nature and so are all scored at every step
_PATIENCE = 12  # terms that may go in without a gain, since some pay only together
# Candidates far behind the best are scored again only after the residual has shrunk so much, or after so many steps.
_SHRUNK = 0.8
_MOST_STEPS_UNSCORED = 12
_SLACK = 3.0  # how much more a candidate may explain than its last known norm suggests


def selection_cost(unexplained: float, n: int, size: int, prices: float) -> float:
    """Generalised cross-validation as a log-likelihood, plus a price for having searched for the terms."""
    return 0.5 * n * math.log(max(unexplained, EXACT) / max(n - size, 0.5) ** 2) + prices


def select_forward(
    dictionary: Dictionary, y: Array, start: list[int], most: int, among: Array | None = None
) -> list[int]:
    """Extend `start` until the cost has not fallen for a while. The overshoot is left for the backward pass.

    Given `among`, choose from only those terms, and go on to `most` whatever the cost.
    """
    n = len(y)
    energy = float(y @ y)
    chosen = list(start)
    first = np.linalg.qr(dictionary.values(start).T)[0].T
    residual = y - (first @ y) @ first
    left = float(residual @ residual)
    work = padded(np.array([residual, residual]))
    orthonormal = np.empty((most, work.shape[1]))
    orthonormal[: len(start)] = padded(first)
    norms = np.empty(len(dictionary.terms))
    seen = np.full(len(norms), -1)
    free = among is None
    allowed = np.full(len(norms), free)
    allowed[among] = True
    close = allowed.copy()
    candidates = dictionary.table, dictionary.factors, dictionary.prices, norms, seen, close
    screening = (_SLACK, _LEAST_VISIBLE) if dictionary.is_orthonormal else (math.inf, _LEAST_DISTINCT)
    paid = float(dictionary.prices[start].sum())
    lowest = (math.inf, 0)
    scored = (math.inf, 0)
    for k in range(len(start), most):
        lowest = min(lowest, (selection_cost(left / energy, n, k, paid), k - 1))
        if left <= EXACT * energy or (free and k - lowest[1] > _PATIENCE + k // 5):
            break
        if left < _SHRUNK * scored[0] or k - scored[1] >= _MOST_STEPS_UNSCORED:
            close[:] = allowed
            scored = left, k
        index, left = _take_best(*candidates, *screening, dictionary.size, n, k, left, orthonormal, work)
        if index < 0 and scored[1] < k:
            close[:] = allowed
            index, left = _take_best(*candidates, *screening, dictionary.size, n, k, left, orthonormal, work)
        if index < 0:
            break
        chosen.append(index)
        paid += dictionary.prices[index]
        if free:
            dictionary.grow(index)
    return chosen


@lean_kernel
def _take_best(
    table: Array,
    factors: Array,
    prices: Array,
    norms: Array,
    seen: Array,
    close: Array,
    slack: float,
    least_visible: float,
    size: int,
    n: int,
    k: int,
    left: float,
    orthonormal: Array,
    work: Array,
) -> tuple[int, float]:
    """Make the best `close` candidate row k of `orthonormal`. Return its index, or −1, and the new squared residual.

    `work` holds the residual, then one candidate's values. `norms` are the candidates' squared norms outside the span
    of the first `seen` rows, and are brought up to date only for those that might win.
    """
    best = -1
    lowest = math.inf
    for index in range(size):
        if not close[index]:
            continue
        squares = filled(0.0)
        products = squares
        for m in range(0, n, STRIP):
            value = read(table, factors[index, 0] if index else len(table) - 1, m)
            f = 1
            while index and factors[index, f] >= 0:
                value *= read(table, factors[index, f], m)
                f += 1
            write(work, 1, m, value)
            squares += value * value
            products += value * read(work, 0, m)
        if seen[index] < 0:
            norms[index] = summed(squares)
            seen[index] = 0
        product = summed(products)
        explained = product * product / left
        hoped = slack * explained * (n - seen[index]) / ((n - k) * norms[index])
        close[index] = (hoped >= 1) | (prices[index] - 0.5 * (n - k) * hoped / (1 - hoped) < lowest)
        if close[index]:
            for row in range(seen[index], k):
                products = filled(0.0)
                for m in range(0, n, STRIP):
                    products += read(work, 1, m) * read(orthonormal, row, m)
                product = summed(products)
                norms[index] -= product * product
            seen[index] = k
            close[index] = norms[index] > least_visible * n
        if close[index]:
            unexplained = 1 - explained / norms[index]
            cost = prices[index] + 0.5 * (n - k) * math.log(unexplained if unexplained > 1e-12 else 1e-12)
            if cost < lowest:
                best = index
                lowest = cost
                for m in range(0, n, STRIP):
                    write(orthonormal, k, m, read(work, 1, m))
    if best < 0:
        return best, left
    # Gram–Schmidt twice, against round-off; its last step, with the new row itself, finds the norm.
    for turn in range(2 * k + 1):
        row = turn % k if turn < 2 * k else k
        products = filled(0.0)
        for m in range(0, n, STRIP):
            products += read(orthonormal, k, m) * read(orthonormal, row, m)
        product = summed(products)
        gain = product if row < k else 1 - 1 / math.sqrt(product)
        for m in range(0, n, STRIP):
            write(orthonormal, k, m, read(orthonormal, k, m) - gain * read(orthonormal, row, m))
    products = filled(0.0)
    squares = products
    for m in range(0, n, STRIP):
        products += read(orthonormal, k, m) * read(work, 0, m)
    for m in range(0, n, STRIP):
        value = read(work, 0, m) - summed(products) * read(orthonormal, k, m)
        write(work, 0, m, value)
        squares += value * value
    return best, summed(squares)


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
