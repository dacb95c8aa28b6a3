"""The analysis of variance of factorial runs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy.special import fdtrc, fdtri

from indices.display.estimate import Estimate
from indices.display.names import position_of
from indices.display.tables import Column
from indices.results.sobol_indices import TOTAL
from indices.sampling.design import Design, check_size
from indices.sampling.given_runs import complete_runs, given_runs
from indices.sampling.matching import distinct_rows
from indices.sampling.observed import Observed
from indices.screening.ranges import along_range, discrete_values, range_notes
from indices.screening.screened import Screening, members_of, screened_fields
from indices.screening.sums_of_squares import cell_means, decompose, total_variances
from surrogates.compute.arguments import Array, check_confidence, check_count, listed
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import InputsLike
from surrogates.runs.markers import FailedValues
from surrogates.runs.runs import Runs

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AnovaShares(Screening):
    """Shares of the sum of squares, when the levels of each factor weigh the same.

    Attributes
    ----------
    main, total : Estimate
        Of each factor alone, and with all its interactions. Intervals reflect the scatter of replicates.
    terms : tuple of str
        The rows of `table`: factors, interactions such as "a*b", and the residual.
    freedom, sum_squares, f, p : ndarray
        For each term. F tests it against the residual, and is NaN without one.
    """

    title: ClassVar[str] = "Analysis of variance"
    columns: ClassVar[tuple[str, ...]] = ("main", "total")
    ranked_by: ClassVar[str] = "total"
    _legend: ClassVar[dict[str, Column]] = {
        "main": Column(
            meaning="The main share is the part of the variation that a factor explains alone.", units="share"
        ),
        "total": TOTAL,
    }

    main: Estimate
    total: Estimate
    terms: tuple[str, ...]
    freedom: Array
    sum_squares: Array
    f: Array
    p: Array

    def table(self, output: str | int = 0) -> pd.DataFrame:
        """The classical table of one output, as a DataFrame.

        Parameters
        ----------
        output : str or int
            A name or a position.

        Returns
        -------
        DataFrame
            For each term: `freedom`, `sum_squares`, `f` and `p`.
        """
        import pandas as pd

        column = position_of(output, self.outputs)
        parts = {
            name: getattr(self, name).reshape(len(self.terms), -1)[:, column] for name in ("sum_squares", "f", "p")
        }
        return pd.DataFrame({"freedom": self.freedom, **parts}, index=pd.Index(self.terms, name="term"))

    def _largest_shares(self) -> Array:
        return self.total.high

    def _remarks(self, output: int) -> list[str]:
        p = self.p.reshape(len(self.terms), -1)[:, output]
        found = [self.terms[k] for k in np.argsort(p) if p[k] < 1 - self.confidence]
        line = f"Significant at {1 - self.confidence:.0%}: {listed(found)}. In Python, table() has the F tests."
        return [line] if found else []


def anova(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None = None,
    *,
    order: int = 2,
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
) -> AnovaShares:
    """Split the variation of factorial runs between factors and their interactions.

    Parameters
    ----------
    x, y : array_like or DataFrame
        Each distinct value of a column is a level. Runs may be replicated, and some may be missing.
    inputs : Inputs, optional
        Gives the names and their order, and is needed for `reduced`.
    order : int
        The most factors in a tested interaction. Higher ones join the residual, yet count in `total`.
    groups : mapping or list, optional
        Columns whose combinations are the levels of one factor.
    failed : float or sequence of float, optional
        Values of `y` that mark a failed run, such as -1.
    confidence : float
        The level of the intervals.

    Returns
    -------
    AnovaShares
        The `main` and `total` shares, and the F tests.

    Examples
    --------
    >>> import sobolith as sb
    >>> x = sb.screening.plan("anova", dict.fromkeys("abc", "uniform(-1, 1)"), levels=3).x
    >>> result = sb.screening.anova(x, x[:, 0] * (x[:, 1] - x[:, 0]) + x[:, 2])
    >>> (36 * result.main.value).round(3), (36 * result.total.value).round(3)
    (array([ 6.,  0., 18.]), array([18., 12., 18.]))
    """
    order = check_count("order", order)
    confidence = check_confidence(confidence)
    with serial_blas():
        return _analyse(*given_runs(x, y, inputs, failed), order, groups, confidence)


class AnovaDesign(Design[AnovaShares]):
    """A full factorial for `anova`, whose options it takes. `run(model)` evaluates and analyses it.

    `levels`, one count or one for each name, are spread over the ranges. A category takes all its values.

    Examples
    --------
    >>> design = AnovaDesign({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}, levels=3, replicates=2)
    >>> len(design), design.run(lambda x: x @ [1, 2]).main.value.round(3)
    (18, array([0.2, 0.8]))
    """

    _is_deterministic = False

    def __init__(
        self,
        inputs: InputsLike,
        *,
        levels: int | Mapping[str, int] = 3,
        replicates: int = 1,
        order: int = 2,
        groups: Groups | None = None,
        confidence: float = 0.95,
    ) -> None:
        super().__init__(inputs, groups, confidence, rng=0)
        self._order = check_count("order", order)
        replicates = check_count("replicates", replicates)
        wanted = dict.fromkeys(self.inputs.names, 3) | (
            dict(levels) if isinstance(levels, Mapping) else dict.fromkeys(self.inputs.names, levels)
        )
        counts = [_level_count(self.inputs[name], check_count("levels", count, 2)) for name, count in wanted.items()]
        check_size(replicates * math.prod(counts), len(counts), "Use fewer levels, or screen the inputs first.")
        cells = np.arange(replicates * math.prod(counts))
        strides = np.cumprod([1, *counts])
        self.points = np.column_stack([
            along_range(distribution, np.linspace(0, 1, count))[cells // stride % count]
            for distribution, count, stride in zip(self.inputs.distributions, counts, strides, strict=False)
        ])  # fmt: skip

    def _analyze(self, observed: Observed) -> AnovaShares:
        observed.notes += range_notes(self.inputs)
        groups = members_of(self.inputs.names, self._groups)
        runs = complete_runs(self.points, observed, self.inputs)
        return _analyse(runs, observed, self._order, groups, self.confidence)


def _level_count(distribution: Distribution, wanted: int) -> int:
    if not isinstance(distribution, Discrete):
        return wanted
    return len(distribution.values) if is_categorical(distribution) else min(wanted, len(discrete_values(distribution)))


def _analyse(
    runs: Runs[Array], observed: Observed, order: int, groups: Groups | None, confidence: float
) -> AnovaShares:
    members = resolve_groups(runs.inputs, groups)
    y = observed.standard[observed.complete]
    n = len(runs)
    names = tuple(members)
    codes = np.column_stack([distinct_rows(runs.x[:, own])[1] for own in members.values()])
    levels = codes.max(axis=0) + 1
    order = min(order, int((levels > 1).sum()))
    fit = next(filter(None, (decompose(codes, y, size) for size in range(order, 0, -1))), None)
    if fit is None or levels.max() == n > 10:  # with every value different, a factor explains anything
        raise ValueError(
            f"These {n} runs are no factorial design: they cannot separate factors with {listed(levels)} levels. "
            "Group columns that move together, or use regression or analyze."
        )
    reached = len(fit.terms[-1])
    if reached < order:
        text = f"Interactions of over {reached} factors cannot be fitted, and are in the residual."
        observed.notes.append(Diagnostic(text, "interactions-in-residual"))
    cube, scatter, spare = cell_means(codes, y)
    holds = np.array([[k in term for term in fit.terms] for k in range(len(names))])
    alone = holds & (holds.sum(axis=0) == 1)
    total = holds @ fit.variances
    total_freedom = holds @ fit.freedom
    variance = fit.variances.sum(axis=0) + fit.residual / n
    unassigned = np.maximum(fit.residual - scatter, 0) / n
    if cube is None:
        text = "Some combinations of levels are missing, so total omits the interactions not fitted."
        observed.warnings.append(Diagnostic(text, "missing-cells"))
    else:
        total[levels > 1] = total_variances(cube)
        total_freedom = (levels - 1) * (n - spare) // levels
        unassigned = 0 * unassigned
        variance = cube.reshape(-1, y.shape[1]).var(axis=0) + scatter / n

    def shares(part: Array, freedom: Array, extra: Array | float) -> Estimate:
        # Scheffé: noise moves the root of a sum of squares by at most this much.
        quantile = freedom[:, None] * fdtri(np.maximum(freedom, 1), max(spare, 1), confidence)[:, None]
        reach = np.sqrt(quantile * scatter / max(spare, 1) / n)
        noisy = reach > 1e-12
        low = np.where(noisy, np.maximum(np.sqrt(part) - reach, 0) ** 2, part)
        high = np.where(noisy, (np.sqrt(part) + reach) ** 2, part)
        return observed.shaped(Estimate(part / variance, low / variance, np.minimum((high + extra) / variance, 1)))

    left = n - 1 - fit.freedom.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        f = fit.squares / fit.freedom[:, None] / np.where(fit.residual > 0, fit.residual / left, np.nan)
        main = shares(alone @ fit.variances, levels - 1, 0.0)
        totals = shares(total, total_freedom, unassigned)
    residual_row = np.full(y.shape[1], np.nan)
    p = np.vstack([fdtrc(fit.freedom[:, None], left, f), residual_row])
    f = np.vstack([f, residual_row])
    return AnovaShares(
        **screened_fields(runs.inputs, members, declared=runs.declared),
        confidence=confidence,
        main=main,
        total=totals,
        terms=(*("*".join(names[k] for k in term) for term in fit.terms), "residual"),
        freedom=np.append(fit.freedom, left),
        sum_squares=observed.shaped(np.vstack([fit.squares, fit.residual]) * observed.units[1] ** 2),
        f=observed.shaped(f),
        p=observed.shaped(p),
        **observed.remarks(),
    )
