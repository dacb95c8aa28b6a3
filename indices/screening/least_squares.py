"""A linear fit on values or on ranks, and its bootstrap."""

from collections.abc import Callable

import numpy as np
from scipy.stats import rankdata

from indices.display.estimate import Estimate
from indices.sampling.observed import standardised
from indices.sampling.resampling import percentile_interval, resample_counts
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks

RIDGE = 1e-10  # keeps collinear columns, and short resamples, solvable
_MOST_ROWS_RESAMPLED = 2000  # a limit on the bootstrap's work


class LinearFit:
    """`sets` lists the columns of `x` behind each reported name; those not `signed` get only a size."""

    def __init__(self, x: Array, y: Array, sets: list[Array], signed: Array, *, ranked: bool) -> None:
        table = np.column_stack([x, y])
        standard = standardised(rankdata(table, axis=0) if ranked else table)[0]
        self._table = np.column_stack([np.ones(len(x)), standard])
        self._p = x.shape[1] + 1
        self._sets = sets
        self._signed = signed
        self._ranked = ranked

    def _fit(self, tables: Array, counts: Array) -> Array:
        """From [1 x]ᵀ[1 x y], with a last row for the squares of y."""
        weighted = tables * counts[..., None]
        products = weighted[..., : self._p].transpose(0, 2, 1) @ tables
        sums = np.concatenate([products, (weighted * tables).sum(axis=1, keepdims=True)], axis=1)
        return _coefficients(sums, self._sets, self._signed)

    def coefficients(self, confidence: float, resamples: int, rng: np.random.Generator) -> Estimate:
        """The standardised and the partial coefficients; shape (2, names, outputs)."""
        n = len(self._table)
        value = self._fit(self._table[None], np.ones((1, n)))[0]
        # A long table is resampled through a part of it, and the scatter found there shrinks as 1/√n.
        rows = self._table[rng.permutation(n)[: max(_MOST_ROWS_RESAMPLED, 20 * self._p)]]
        tables = _reranking(rows) if self._ranked else lambda counts: rows[None]
        ones = np.ones((1, len(rows)))
        parts = blocks(resamples, max(1, 2**18 // rows.size))
        draws = (resample_counts(len(rows), part.stop - part.start, rng) for part in parts)
        replicates = np.concatenate([self._fit(tables(counts), counts) for counts in draws])
        scatter = replicates - self._fit(tables(ones), ones)
        return percentile_interval(value, value + scatter * np.sqrt(len(rows) / n), confidence, n)

    def quality(self) -> tuple[Array, Array]:
        """R², and Q² from the leverages."""
        y = self._table[:, self._p :]
        left, values, _ = np.linalg.svd(self._table[:, : self._p], full_matrices=False)
        basis = left[:, values > 1e-8 * values[0]]
        residuals = y - basis @ (basis.T @ y)
        room = np.maximum(1 - (basis**2).sum(axis=1, keepdims=True), 1e-8)
        r2 = 1 - (residuals**2).mean(axis=0) / y.var(axis=0)
        q2 = 1 - ((residuals / room) ** 2).mean(axis=0) / y.var(axis=0)
        return r2, q2


def _reranking(rows: Array) -> Callable[[Array], Array]:
    """The tables of ranks within resamples that hold each row so many times. Ties take their middle rank."""
    order = np.argsort(rows, axis=0)
    columns = np.arange(rows.shape[1])
    below = rankdata(rows, "min", axis=0).astype(int) - 1
    through = rankdata(rows, "max", axis=0).astype(int)

    def tables(counts: Array) -> Array:
        running = np.zeros((len(counts), len(rows) + 1, rows.shape[1]))
        np.cumsum(counts[:, order], axis=1, out=running[:, 1:])
        ranks = (running[:, below, columns] + running[:, through, columns]) / len(rows) - 1
        ranks[..., 0] = 1
        return ranks

    return tables


def _coefficients(sums: Array, sets: list[Array], signed: Array) -> Array:
    p = sums.shape[1] - 2
    means = sums / sums[:, :1, :1]
    covariance = means[:, 1:-1, 1:] - means[:, 1:-1, :1] * means[:, :1, 1:]
    xx = covariance[..., :p]
    xy = covariance[..., p:]
    variance = (means[:, -1] - means[:, 0] ** 2)[:, p + 1 :]
    inverse = np.linalg.inv(xx + RIDGE * np.eye(p))
    slopes = inverse @ xy
    residual = np.maximum(variance - (slopes * xy).sum(axis=1), RIDGE * variance)
    found = np.empty((len(sums), 2, len(sets), xy.shape[2]))
    for k, own in enumerate(sets):
        slope = slopes[:, own]
        block = (slice(None), own[:, None], own)
        alone = slope / inverse[block] if len(own) == 1 else np.linalg.solve(inverse[block], slope)
        explained = np.abs((slope * (xx[block] @ slope)).sum(axis=1))
        gain = np.abs((slope * alone).sum(axis=1))
        sign = np.sign(slope.sum(axis=1)) if signed[k] else 1.0
        found[:, 0, k] = sign * np.sqrt(explained / variance)
        found[:, 1, k] = sign * np.sqrt(gain / (gain + residual))
    return found
