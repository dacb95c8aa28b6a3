"""Standardised regression and partial correlation coefficients, on values and on ranks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.stats import beta, rankdata

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.sampling.design import SampleDesign
from indices.sampling.given_runs import given_runs
from indices.sampling.intervals import percentile_interval, resample_counts
from indices.sampling.observed import Observed, standardised
from indices.screening.screened import Screening, screened_fields
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, check_count, listed
from surrogates.compute.threads import blocks, serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import InputsLike, as_inputs
from surrogates.runs.markers import FailedValues
from surrogates.runs.runs import Runs

_READABLE_Q2 = 0.7  # the usual rule of thumb for reading regression coefficients as shares
_RIDGE = 1e-10  # keeps collinear columns, and short resamples, solvable
_MOST_ROWS_RESAMPLED = 2000  # a limit on the bootstrap's work


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressionCoefficients(Screening):
    """What a linear fit says of each input. A group or a category has no sign, and gets their size.

    Attributes
    ----------
    src, srrc : Estimate
        Standardised regression coefficients, on values and on ranks. The square of `src` is a share of the variance.
    pcc, prcc : Estimate
        Partial correlations, once the other inputs are accounted for.
    r2, q2, rank_r2, rank_q2 : ndarray
        The share of the variance that each fit explains, on its own runs and left out one at a time.
    """

    title: ClassVar[str] = "Regression coefficients"
    columns: ClassVar[tuple[str, ...]] = ("src", "srrc", "pcc", "prcc")
    _legend: ClassVar[dict[str, Column]] = {
        "src": Column(meaning="SRC and SRRC are standardised regression coefficients, on values and on ranks."),
        "pcc": Column(meaning="PCC and PRCC are partial correlations, once the other inputs are accounted for."),
    }

    src: Estimate
    srrc: Estimate
    pcc: Estimate
    prcc: Estimate
    r2: Array
    q2: Array
    rank_r2: Array
    rank_q2: Array

    def _largest_shares(self) -> Array:
        """What the fit leaves unexplained could belong to any input."""
        return np.maximum(self.src.low**2, self.src.high**2) + 1 - self.q2

    def _remarks(self, output: int) -> list[str]:
        r2, q2, rank_r2, rank_q2 = (np.ravel(fit)[output] for fit in (self.r2, self.q2, self.rank_r2, self.rank_q2))
        return [] if np.isnan(r2) else [f"R² {r2:.3f} and Q² {q2:.3f}; on ranks {rank_r2:.3f} and {rank_q2:.3f}."]


def regression(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None = None,
    *,
    groups: Groups | None = None,
    resamples: int = 1000,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> RegressionCoefficients:
    """SRC, SRRC, PCC and PRCC of any runs, with bootstrap intervals.

    Parameters
    ----------
    x, y : array_like or DataFrame
        The runs: a row of inputs and its outputs for each.
    inputs : Inputs, optional
        Gives the names and their order, and is needed for `reduced`.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.
    resamples : int
        For the bootstrap.
    failed : float or sequence of float, optional
        Values of `y` that mark a failed run, such as -1.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        The seed of the random choices.

    Returns
    -------
    RegressionCoefficients
        The four coefficients, and the quality of both fits.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> x = np.random.default_rng(0).random((4000, 2))
    >>> (sb.screening.regression(x, x @ [1, 2], rng=0).src.value ** 2).round(1)
    array([0.2, 0.8])
    """
    return _analysis(groups, resamples, confidence, rng)(*given_runs(x, y, inputs, failed))


def regression_design(
    inputs: InputsLike,
    *,
    runs: int | None = None,
    groups: Groups | None = None,
    resamples: int = 1000,
    confidence: float = 0.95,
    rng: Seed = None,
) -> SampleDesign[RegressionCoefficients]:
    inputs = as_inputs(inputs)
    resolve_groups(inputs, groups)  # refuses wrong names before any run is made
    runs = check_count("runs", 10 * len(inputs) if runs is None else runs, len(inputs) + 2)
    return SampleDesign(inputs, _analysis(groups, resamples, confidence, rng), runs, "lhs", rng)


def _analysis(
    groups: Groups | None, resamples: int, confidence: float, rng: Seed
) -> Callable[[Runs[Array], Observed], RegressionCoefficients]:
    resamples = check_count("resamples", resamples, 20)
    confidence = check_confidence(confidence)
    seed = as_generator(rng).integers(2**63)

    def analysis(runs: Runs[Array], observed: Observed) -> RegressionCoefficients:
        members = resolve_groups(runs.inputs, groups)
        fields = screened_fields(runs.inputs, members, declared=runs.declared)
        x, owner = _regressors(runs)
        if len(x) < x.shape[1] + 2:
            raise ValueError(f"A linear fit needs at least {x.shape[1] + 2} runs here, not {len(x)}. Use analyze.")
        sets = [np.flatnonzero(np.isin(owner, positions)) for positions in members.values()]
        signed = np.array(
            [len(positions) == 1 and not runs.categorical[positions[0]] for positions in members.values()]
        )
        with serial_blas(), np.errstate(divide="ignore", invalid="ignore"):
            for ranked, keys in enumerate([("src", "pcc", "r2", "q2"), ("srrc", "prcc", "rank_r2", "rank_q2")]):
                fit = _LinearFit(x, observed.standard[observed.complete], sets, signed, ranked=bool(ranked))
                found = fit.coefficients(confidence, resamples, np.random.default_rng(seed))
                quality = map(observed.shaped, fit.quality())
                fields |= zip(keys, [observed.shaped(found[0]), observed.shaped(found[1]), *quality], strict=True)
            observed.warnings += _poor_fits(observed.names, fields["q2"], fields["rank_q2"])
            observed.warnings += _design_warnings(standardised(x)[0], sets, list(members))
        return RegressionCoefficients(confidence=confidence, **fields, **observed.remarks())

    return analysis


def _regressors(runs: Runs[Array]) -> tuple[Array, Array]:
    """A column for each input that varies, or for each category but the first, and the input that owns it."""
    parts = [
        column[:, None] == np.unique(column)[1:] if categorical else column[:, None][:, : int(np.ptp(column) > 0)]
        for column, categorical in zip(runs.x.T, runs.categorical, strict=True)
    ]
    return np.hstack(parts).astype(float), np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])


def _poor_fits(outputs: tuple[str, ...], q2: Array, rank_q2: Array) -> list[Diagnostic]:
    linear = np.ravel(q2) < _READABLE_Q2
    ranked = np.ravel(rank_q2) < _READABLE_Q2
    cases = {
        "Both fits are too poor to read these coefficients for {}. Use analyze or morris.": linear & ranked,
        "The linear fit is poor for {}. Read only srrc and prcc.": linear & ~ranked,
        "The fit on ranks is poor for {}. Read only src and pcc.": ranked & ~linear,
    }
    warnings = []
    for text, poor in cases.items():
        names = [outputs[j] for j in np.flatnonzero(poor)]
        if names:
            named = f"{listed(names)} (Q² under {_READABLE_Q2})"
            warnings.append(Diagnostic(text.format(named), "poor-linear-fit", outputs=names))
    return warnings


def _design_warnings(x: Array, sets: list[Array], names: list[str]) -> list[Diagnostic]:
    n, p = x.shape
    warnings = []
    gram = x.T @ x / n + _RIDGE * np.eye(p)
    inverse = np.linalg.inv(gram)
    # The share of a set's columns that the other sets explain, against what chance alone would give.
    limit = max(0.1, beta.isf(1e-3 / len(sets), max(p - 1, 1) / 2, (n - p) / 2))
    inflation = [np.trace(gram[np.ix_(own, own)] @ inverse[np.ix_(own, own)]) / max(len(own), 1) for own in sets]
    tied = [name for name, factor in zip(names, inflation, strict=True) if factor * (1 - limit) > 1]
    if tied:
        text = (
            f"The columns {listed(tied)} depend on each other, so their coefficients are no shares of the variance. "
            "Put them in one group, or use Shapley effects."
        )
        warnings.append(Diagnostic(text, "collinear-columns", inputs=tied))
    if n < 2 * p:
        text = f"With {n} runs for {p} coefficients, resamples are too short for the intervals to hold."
        warnings.append(Diagnostic(text, "few-runs-for-regression"))
    return warnings


class _LinearFit:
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
    inverse = np.linalg.inv(xx + _RIDGE * np.eye(p))
    slopes = inverse @ xy
    residual = np.maximum(variance - (slopes * xy).sum(axis=1), _RIDGE * variance)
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
