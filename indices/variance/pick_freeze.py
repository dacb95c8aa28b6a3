"""Sobol indices by Monte Carlo, on a Python model or in two steps for a code run elsewhere."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from indices.sampling.checks import MOST_ROWS_TESTED, rank_scores, split_dependence
from indices.sampling.design import ORDER_REMEDY, Design, check_size, count_within
from indices.sampling.matching import distinct_rows
from indices.sampling.observed import Observed
from indices.sampling.surrogate_remarks import with_surrogate_error
from indices.variance.monte_carlo_indices import PickFreezeIndices
from indices.variance.scheme import Scheme, closed_sets, stream
from indices.variance.tally import Block
from surrogates.compute.arguments import Array, Seed, as_generator, check_count
from surrogates.compute.threads import blocks, map_threads
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import RUNS_PER_CALL, ModelLike, as_model
from surrogates.inputs.columns import PointsLike
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import Inputs, InputsLike

_DEFAULT_POINTS = 4096  # a judgement; Sobol' points are balanced at a power of two
_SWAP_ERRORS = 4.5  # standard errors by which a correlation must pass its limit to show swapped runs
_SWAP_ALLOWANCE = 0.03  # ranks keep the limits on correlations only roughly
_NOT_A_DESIGN = "This table is no pick-freeze design: {}. For any other sample, such as a Latin hypercube, use analyze."


def pick_freeze(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    n: int | None = None,
    runs: int | None = None,
    estimator: str = "saltelli",
    method: str = "sobol",
    interval: str = "auto",
    resamples: int = 1000,
    groups: Groups | None = None,
    closed: Iterable[Iterable[str]] | None = None,
    second: bool = False,
    confidence: float = 0.95,
    rng: Seed = None,
) -> PickFreezeIndices:
    """Estimate Sobol indices from n·(d + 2) evaluations of a cheap model, in constant memory.

    Parameters
    ----------
    model : callable, surrogate, scikit-learn regressor, or the result of `analyze`
        Maps x of shape (n, d) to y of shape (n,) or (n, m), with NaN for a failed run. With the result of
        `analyze`, or its surrogate, the intervals include the surrogate's error.
    inputs : Inputs, optional
        By default the model's own.
    n : int, default 4096
        The number of base points. Any number works; Sobol' points do best with a power of two.
    runs : int, optional
        A budget of evaluations, in place of `n`.
    estimator : {"saltelli", "sobol", "sobol2007", "jansen", "janon"}
        The formulas are in the manual.
    method : {"sobol", "random", "lhs"}
        How the base points are drawn.
    interval : {"auto", "replicates", "asymptotic", "bootstrap"}
        By default asymptotic for random points, and otherwise from 8 independent replicates of the design.
    resamples : int
        For the bootstrap.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``. Inputs may be correlated within a group.
    closed : list of tuples of names, optional
        Sets whose closed indices are wanted too, at n more runs each. They may overlap.
    second : bool
        Also estimate the interaction of every pair, at n·d more runs.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    PickFreezeIndices
        With `first` and `total`, and `second` and `closed` if they were asked for.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> sb.pick_freeze(lambda x: x[:, 0] + 2 * x[:, 1], inputs, rng=0).total.value.round(2)
    array([0.2, 0.8])
    """
    function = as_model(model, inputs)
    inputs = function.inputs
    members = resolve_groups(inputs, groups)
    seed = int(as_generator(rng).integers(2**63))
    sets = closed_sets(closed, members)
    scheme = Scheme(members, len(inputs), seed, confidence, method, estimator, interval, resamples, sets, bool(second))
    n = count_within("n", n, runs, cost=len(scheme.from_b), default=_DEFAULT_POINTS)
    sampled, warnings = split_dependence(inputs, members)
    result = stream(function, sampled, scheme, n)
    result.warnings[:0] = warnings
    return with_surrogate_error(result, function, sampled, scheme.holds)


class PickFreezeDesign(Design[PickFreezeIndices]):
    """The runs of `pick_freeze`, for a code that is run elsewhere.

    Parameters
    ----------
    inputs : Inputs
        The distributions of the inputs.
    n, runs, estimator, method, interval, resamples, groups, closed, second, confidence, rng
        As for `pick_freeze`. The same options and `rng` give the same design.

    Examples
    --------
    >>> import sobolith as sb
    >>> design = sb.PickFreezeDesign({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}, n=2048, rng=0)
    >>> table = design.to_frame().sample(frac=1, random_state=0)  # jobs finish in any order
    >>> design.analyze(table["a"] + 2 * table["b"], ids=table["id"]).total.value.round(2)
    array([0.2, 0.8])
    """

    _gives_shares = True

    def __init__(
        self,
        inputs: InputsLike,
        *,
        n: int | None = None,
        runs: int | None = None,
        estimator: str = "saltelli",
        method: str = "sobol",
        interval: str = "auto",
        resamples: int = 1000,
        groups: Groups | None = None,
        closed: Iterable[Iterable[str]] | None = None,
        second: bool = False,
        confidence: float = 0.95,
        rng: Seed = None,
    ) -> None:
        super().__init__(inputs, groups, confidence, rng)
        d = len(self.inputs)
        sets = closed_sets(closed, self.names)
        self._scheme = Scheme(
            self._groups, d, self._seed, confidence, method, estimator, interval, resamples, sets, bool(second)
        )
        self._table_rows: Array | None = None
        self._draw((count_within("n", n, runs, cost=len(self._scheme.from_b), default=_DEFAULT_POINTS),))

    def _draw(self, stages: tuple[int, ...]) -> None:
        self._stages = stages
        self.n = stages[-1]
        check_size(self.n * len(self._scheme.from_b), len(self.inputs), "Lower n, or use pick_freeze on a model.")
        self.points = self._scheme.runs(self._scheme.base_points(stages).next(self.n), self._sampled)

    def extend(self, n: int) -> Self:
        """A design with `n` more base points. It starts with the runs of this one, under the same ids.

        Parameters
        ----------
        n : int
            The base points to add.

        Returns
        -------
        PickFreezeDesign
        """
        if self._table_rows is not None:
            raise ValueError("A design made elsewhere can only be extended by the tool that made it.")
        longer = copy.copy(self)
        longer._draw((*self._stages, self.n + check_count("n", n)))
        return longer

    @classmethod
    def from_runs(
        cls,
        x: PointsLike,
        inputs: InputsLike | None = None,
        *,
        estimator: str = "saltelli",
        interval: str = "asymptotic",
        resamples: int = 1000,
        groups: Groups | None = None,
        confidence: float = 0.95,
        rng: Seed = None,
    ) -> Self:
        """Recognise a design that Dakota, SALib or another tool made. Its rows may come in any order.

        The design keeps the rows of `x` as they are, so `analyze` takes the outputs in that order.

        Parameters
        ----------
        x : array_like or DataFrame, shape (runs, d)
            The design.
        inputs : Inputs, optional
            Gives the names, and tells which inputs are categories.
        estimator, resamples, groups, confidence, rng
            As for `pick_freeze`.
        interval : {"asymptotic", "bootstrap"}
            Both take the base points as independent.

        Returns
        -------
        PickFreezeDesign

        Examples
        --------
        >>> import sobolith as sb
        >>> x = sb.PickFreezeDesign({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}, n=2048, rng=0).x[::-1]
        >>> sb.PickFreezeDesign.from_runs(x).analyze(x[:, 0] + 2 * x[:, 1]).total.value.round(2)
        array([0.2, 0.8])
        """
        if interval == "replicates":
            raise ValueError("The replicates of a design made elsewhere are unknown. Use 'asymptotic' or 'bootstrap'.")
        options: dict[str, Any] = {"estimator": estimator, "interval": interval, "resamples": resamples, "rng": rng}
        inputs = Inputs.infer(x) if inputs is None else inputs
        design = cls(inputs, n=2, method="random", groups=groups, confidence=confidence, **options)
        design.points = design.inputs.encode(x).copy()
        if not np.isfinite(design.points).all():
            raise ValueError("x has blank or infinite values. Leave those rows out.")
        rows, mirrored = recognise(design.points, design._holds)
        design._scheme = replace(design._scheme, second=mirrored)
        design._table_rows = rows.ravel()
        design.n = len(rows)
        kind = distinct_rows(design.points)[1]
        unused = int((~np.isin(kind, kind[rows])).sum())
        if unused:
            text = f"{unused:,} of {len(kind):,} rows belong to no complete set and were left out."
            design._warnings.append(Diagnostic(text, "incomplete-sets"))
        return design

    def _related_rows(self) -> Array:
        cost = len(self._scheme.from_b)
        starts = cost * np.arange(min(self.n, MOST_ROWS_TESTED // cost + 1))[:, None]
        return np.array([starts + np.array([end, run]) for end in (0, 1) for run in range(2, 2 + len(self.names))])

    def _check_order(self, observed: Observed) -> None:
        if self._table_rows is not None:
            return
        super()._check_order(observed)
        # B shares no input with A, and its correlations with the other runs sum to at most 1. When jobs overtake
        # their neighbours, a run that does resemble them takes B's place.
        y = observed.standard[:, observed.moving.argmax()].reshape(self.n, -1)
        y = rank_scores(np.nan_to_num(y[: MOST_ROWS_TESTED // 4, : min(2 + len(self.names), 16)]))[0]
        excesses = y[:, 1] * y[:, 0], y[:, 1] * (y.sum(axis=1) - y[:, 1]) - 1
        by_chance = _SWAP_ERRORS / np.sqrt(len(y))
        if len(y) >= 16 and any(part.mean() > by_chance * part.std() + _SWAP_ALLOWANCE for part in excesses):
            raise ValueError(f"Outputs of unrelated runs are correlated, as if some changed places. {ORDER_REMEDY}")

    def _analyze(self, observed: Observed) -> PickFreezeIndices:
        scheme = self._scheme
        cost = len(self._scheme.from_b)
        y = observed.standard if self._table_rows is None else observed.standard[self._table_rows]
        tally = scheme.tally(self.n, y.shape[1])

        def add_up(part: slice) -> Block:
            return tally.block(y[cost * part.start : cost * part.stop], part.start)

        for block in map_threads(add_up, blocks(self.n, max(1, 8 * RUNS_PER_CALL // y[:cost].size))):
            tally.add(block)
        return scheme.result(tally, observed.units[1], observed)


def _partners(points: Array, members: Array) -> Array:
    """For each row, the one other row that differs from it only in `members`, or else itself."""
    _, kind = distinct_rows(np.where(members, 0.0, points))
    rows = np.arange(len(points))
    others = np.bincount(kind, weights=rows).astype(int)[kind] - rows
    return np.where(np.bincount(kind)[kind] == 2, others, rows)


def recognise(x: Array, holds: Array) -> tuple[Array, bool]:
    """The rows of `x` as (base points, [A, B, C_1, …]), and whether the mirror runs for pairs follow them."""
    first = np.sort(distinct_rows(x)[0])
    points = x[first] + 0.0
    # A discrete input often has one value in A and B, and its C is then A itself.
    continuous = np.array(
        [len(distinct_rows(points[:, members])[0]) > len(x) / (len(holds) + 2) / 2 for members in holds]
    )
    if continuous.sum() < 2:
        raise ValueError(_NOT_A_DESIGN.format("that can only be told from two or more continuous inputs"))
    partners = np.column_stack([_partners(points, members) for members in holds])
    differs = partners != np.arange(len(points))[:, None]
    position = {row.tobytes(): k for k, row in enumerate(points)}
    group_of = holds.argmax(axis=0)
    columns = np.arange(x.shape[1])
    used = np.zeros(len(points), dtype=bool)
    found = []
    mirrored = True
    candidates = np.flatnonzero(differs[:, continuous].all(axis=1))
    for a in candidates[np.argsort(-differs[candidates].sum(axis=1), kind="stable")]:
        b = None if used[a] else position.get(points[partners[a, group_of], columns].tobytes())
        if b is not None:
            mirrored &= bool((differs[b] == differs[a]).all())
            found.append([a, b, *partners[a], *partners[b]])
            used[found[-1]] = True
    if len(found) < 2 or used.mean() < 0.5:
        raise ValueError(_NOT_A_DESIGN.format("its rows do not come in sets that differ in one input at a time"))
    rows = first[np.array(sorted(found))]
    return rows if mirrored else rows[:, : len(holds) + 2], mirrored
