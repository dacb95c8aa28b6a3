"""How well some columns predict another: a quick sparse polynomial, grown a term at a time."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array

# These thresholds are judgements.
EXACT = 1e-4  # of the variance: what the rounding of a table may leave
_MOST_TERMS = 30
_PATIENCE = 4  # terms that may be tried without a gain
_MOST_PAIRED = 24  # columns whose products are all tried
_SAME_ORDER = 0.5  # the least rank correlation of prediction and column, or a few far rows made the fit


@dataclass(frozen=True)
class ColumnFit:
    """The shares of variance that the best fit and the best straight fit leave, and the columns that the best uses."""

    unexplained: float
    unexplained_by_line: float
    parents: Array


def fit_column(x: Array, column: Array) -> ColumnFit:
    """The best of three scales: the values, their logarithms, and their ranks."""
    both = np.column_stack([x, column])
    positive = both.min(axis=0) > 0
    scales = [both, stats.rankdata(both, axis=0)]
    if positive.any():
        scales.insert(1, np.where(positive, np.log(np.where(positive, both, 1)), both))
    fits = []
    for scaled in scales:
        span = np.ptp(scaled, axis=0)
        unit = 2 * (scaled - scaled.min(axis=0)) / np.where(span > 0, span, 1) - 1
        fits.append(_grown(unit[:, :-1], unit[:, -1]))
        if fits[-1].unexplained_by_line < EXACT:
            break
    best = min(fits, key=lambda fit: fit.unexplained)
    return ColumnFit(best.unexplained, min(fit.unexplained_by_line for fit in fits), best.parents)


def _grown(x: Array, column: Array) -> ColumnFit:
    """Orthogonal forward selection from the straight fit, stopped by the extended BIC (Chen and Chen 2008)."""
    n, d = x.shape
    start = list(range(d)) if d + 5 <= n else []
    terms, uses = _first_terms(x, column)
    basis = _orthonormal(np.column_stack([np.ones(n), x[:, start]]))
    line = _held_out_share(basis, column)
    chosen: list[int] = []
    best_count = 0
    best_score = 0.0
    score = 0.0
    residual = column - basis @ (basis.T @ column)
    free = terms - basis @ (basis.T @ terms)
    while line > EXACT and len(chosen) < min(best_count + _PATIENCE, _MOST_TERMS) and basis.shape[1] < n / 2:
        norms = np.square(free).sum(axis=0)
        gains = np.square(residual @ free) / np.where(norms > 1e-9, norms, np.inf)
        k = int(gains.argmax())
        if not gains[k] > 1e-12 * n:
            break
        left = max(1 - gains[k] / (residual @ residual), 1e-12)
        score += (n - basis.shape[1]) * np.log(left) + np.log(n) + 2 * np.log(terms.shape[1])
        chosen.append(k)
        if score < best_score:
            best_score = score
            best_count = len(chosen)
        direction = free[:, k] / np.sqrt(norms[k])
        basis = np.column_stack([basis, direction])
        residual = residual - direction * (direction @ residual)
        grown = terms[:, [k]] * x
        terms = np.hstack([terms, grown])
        uses = np.vstack([uses, uses[k] | np.eye(d, dtype=bool)])
        free = np.hstack([free - np.outer(direction, direction @ free), grown - basis @ (basis.T @ grown)])
    kept = start + chosen[:best_count]
    unexplained = _held_out_share(basis[:, : basis.shape[1] - len(chosen) + best_count], column)
    return ColumnFit(min(unexplained, line), line, _needed_columns(terms[:, kept], uses[kept], column))


def _first_terms(x: Array, column: Array) -> tuple[Array, Array]:
    """Each column, its square, cube and longest waves, and products of pairs; and the columns that each uses."""
    d = x.shape[1]
    strength = np.abs((column - column.mean()) @ (x - x.mean(axis=0)))
    paired = np.argsort(-strength)[:_MOST_PAIRED]
    i, j = paired[np.array(np.triu_indices(len(paired), 1))]
    own = np.eye(d, dtype=bool)
    alone = [x, x**2, x**3, *(wave(np.pi * k * x) for k in (1, 2) for wave in (np.sin, np.cos))]
    return np.hstack([*alone, x[:, i] * x[:, j]]), np.vstack([*[own] * len(alone), own[i] | own[j]])


def _orthonormal(terms: Array) -> Array:
    vectors, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    return vectors[:, sizes > 1e-8 * sizes[0]]


def _held_out_share(basis: Array, column: Array) -> float:
    """The leave-one-out error of a least-squares fit, as a share of the variance."""
    leverage = np.square(basis).sum(axis=1)
    errors = (column - basis @ (basis.T @ column)) / np.maximum(1 - leverage, 1e-6)
    predicted = column - errors
    if np.ptp(predicted) == 0 or np.corrcoef(stats.rankdata([predicted, column], axis=1))[0, 1] < _SAME_ORDER:
        return 1.0
    # A fit must hold in the bulk too, not only across the gap to some far rows.
    spread = np.median(np.abs(column - np.median(column))) or column.std()
    in_bulk = np.median(np.abs(errors)) / spread
    return float(min(max(np.mean(errors**2) / column.var(), in_bulk**2 / 4), 1))


def _needed_columns(terms: Array, uses: Array, column: Array) -> Array:
    """The columns without whose terms the fit is significantly worse."""
    n, k = terms.shape
    centred = terms - terms.mean(axis=0)
    inverse = np.linalg.inv(centred.T @ centred + 1e-10 * n * np.eye(k))
    weights = inverse @ (centred.T @ column)
    noise = max(np.var(column - centred @ weights) * n / max(n - k - 1, 1), EXACT * column.var() / 10)
    needed = np.zeros(uses.shape[1], dtype=bool)
    for j in np.flatnonzero(uses.any(axis=0)):
        own = uses[:, j]
        loss = weights[own] @ np.linalg.solve(inverse[np.ix_(own, own)], weights[own])
        needed[j] = stats.chi2.sf(loss / noise, own.sum()) < 1e-3
    return needed
