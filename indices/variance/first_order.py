"""First-order indices from a random sample, by sorting its runs along each input."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.fft import irfft, rfft

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.results.result import Result
from indices.results.sobol_indices import FIRST
from indices.sampling.checks import evenness_warnings
from indices.sampling.design import SampleDesign, refuse_groups
from indices.sampling.given_runs import correlated_inputs, given_runs
from indices.sampling.intervals import FEWEST_TRUSTED, student
from indices.sampling.observed import Observed
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, check_count, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike
from surrogates.runs.markers import FailedValues
from surrogates.runs.runs import Runs


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FirstOrderIndices(Result):
    """The share of the output's variance that each input explains alone.

    A small `first` does not make an input idle: it may act through interactions.
    """

    title: ClassVar[str] = "First-order indices"
    columns: ClassVar[tuple[str, ...]] = ("first",)
    _legend: ClassVar[dict[str, Column]] = {"first": FIRST}

    first: Estimate


def rbd_fast(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None = None,
    *,
    harmonics: int = 10,
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> FirstOrderIndices:
    """First-order indices from the low frequencies of the sorted outputs (Tarantola et al. 2006, Plischke 2010).

    Parameters
    ----------
    x, y : array_like or DataFrame
        A random sample of the inputs' distribution, and its outputs. A space-filling design gets a warning.
    inputs : Inputs, optional
        Gives the names and their order.
    harmonics : int
        More follow a rougher effect, and add noise.
    groups : None
        This method takes none.
    failed : float or sequence of float, optional
        Values of `y` that mark a failed run, such as -1.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        Breaks ties.

    Returns
    -------
    FirstOrderIndices
        With `first`.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> x = np.random.default_rng(0).random((4000, 2))
    >>> sb.screening.rbd_fast(x, x[:, 0] + 2 * x[:, 1], rng=0).first.value.round(1)
    array([0.2, 0.8])
    """
    return _balance_analysis(harmonics, groups, confidence, rng)(*given_runs(x, y, inputs, failed))


def rank_index(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None = None,
    *,
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> FirstOrderIndices:
    """First-order indices from the outputs of runs that are neighbours along each input (Gamboa et al. 2022).

    It is noisier than `rbd_fast`, but assumes nothing about the shape of an effect.

    Parameters
    ----------
    x, y : array_like or DataFrame
        A random sample of the inputs' distribution, and its outputs. A space-filling design gets a warning.
    inputs : Inputs, optional
        Gives the names and their order.
    groups : None
        This method takes none.
    failed : float or sequence of float, optional
        Values of `y` that mark a failed run, such as -1.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        Breaks ties.

    Returns
    -------
    FirstOrderIndices
        With `first`.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> x = np.random.default_rng(0).random((4000, 2))
    >>> sb.screening.rank_index(x, x[:, 0] + 2 * x[:, 1], rng=0).first.value.round(1)
    array([0.2, 0.8])
    """
    return _sorting_analysis(_by_neighbours, groups, confidence, rng)(*given_runs(x, y, inputs, failed))


def rbd_fast_design(
    inputs: InputsLike,
    *,
    runs: int = 1000,
    harmonics: int = 10,
    groups: Groups | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> SampleDesign[FirstOrderIndices]:
    analysis = _balance_analysis(harmonics, groups, confidence, rng)
    return SampleDesign(inputs, analysis, check_count("runs", runs, 4 * harmonics), "random", rng)


def rank_index_design(
    inputs: InputsLike, *, runs: int = 1000, groups: Groups | None = None, confidence: float = 0.95, rng: Seed = None
) -> SampleDesign[FirstOrderIndices]:
    return SampleDesign(inputs, _sorting_analysis(_by_neighbours, groups, confidence, rng), runs, "random", rng)


def _balance_analysis(
    harmonics: int, groups: Groups | None, confidence: float, rng: Seed
) -> Callable[[Runs[Array], Observed], FirstOrderIndices]:
    harmonics = check_count("harmonics", harmonics)
    return _sorting_analysis(lambda column, y: _by_harmonics(column, y, harmonics), groups, confidence, rng)


def _sorting_analysis(
    index: Callable[[Array, Array], tuple[Array, Array]], groups: Groups | None, confidence: float, rng: Seed
) -> Callable[[Runs[Array], Observed], FirstOrderIndices]:
    """`index` maps a sorted input and its standardised outputs to the index and its variance."""
    refuse_groups(groups, "it sorts the runs along one input at a time")
    confidence = check_confidence(confidence)
    seed = as_generator(rng).integers(2**63)

    def analysis(runs: Runs[Array], observed: Observed) -> FirstOrderIndices:
        n = len(runs.x)
        shuffled = np.random.default_rng(seed).permutation(n)  # or ties would keep the table's order
        with np.errstate(invalid="ignore"):
            x = runs.x[shuffled]
            y = observed.standard[observed.complete]
            y = ((y - y.mean(axis=0)) / y.std(axis=0))[shuffled]
        orders = np.argsort(x.T, axis=1, kind="stable")
        found = np.array([
            index(column[order], y[order]) if np.ptp(column) else 0 * y[:2]
            for column, order in zip(x.T, orders, strict=True)
        ])  # fmt: skip
        first = Estimate.around(found[:, 0], student(confidence, n - 1) * np.sqrt(found[:, 1]))
        if n < FEWEST_TRUSTED:
            text = f"{n} runs are too few for this method. Use analyze, which needs far fewer."
            observed.warnings.append(Diagnostic(text, "small-sample"))
        observed.warnings += evenness_warnings(runs.x)
        related = correlated_inputs(runs)
        if related:
            text = (
                f"The columns {listed(related)} are correlated, so each index includes what its partners explain. "
                "Use groups with analyze, or Shapley effects."
            )
            observed.warnings.append(Diagnostic(text, "correlated-inputs", inputs=related))
        text = "An input may still act through interactions: fix none on these indices alone."
        observed.notes.append(Diagnostic(text, "first-order-only"))
        return FirstOrderIndices(
            names=runs.inputs.names, first=observed.shaped(first), confidence=confidence, **observed.remarks()
        )

    return analysis


def _by_harmonics(column: Array, y: Array, harmonics: int) -> tuple[Array, Array]:
    n = len(y)
    starts = np.flatnonzero(np.r_[True, np.diff(column) > 0])
    if len(starts) <= min(2 * harmonics, n / 2):
        # With a few levels, their means are the exact curve, and their order plays no part.
        sizes = np.diff(np.r_[starts, n])
        freedom = len(starts) - 1
        fitted = np.repeat(np.add.reduceat(y, starts) / sizes[:, None], sizes, axis=0)
    elif n < 4 * harmonics:
        raise ValueError(f"{harmonics} harmonics need at least {4 * harmonics} runs, not {n}. Lower harmonics.")
    else:
        y = np.concatenate([y[::2], y[1::2][::-1]])  # up and down again: a periodic path
        freedom = 2 * harmonics
        fitted = irfft(rfft(y, axis=0)[: harmonics + 1], n, axis=0)
    noise = freedom / n
    first = ((fitted**2).mean(axis=0) - noise) / (1 - noise)  # Tissot and Prieur (2012)
    influence = fitted * (2 * y - fitted) - first * y**2
    return first, influence.var(axis=0) / (n - freedom)


def _by_neighbours(column: Array, y: Array) -> tuple[Array, Array]:
    products = y * np.roll(y, -1, axis=0)
    first = products.mean(axis=0)
    terms = products - first * (y**2 + np.roll(y, -1, axis=0) ** 2) / 2
    # Adjacent terms share a run. Terms two apart share only the trend along the input, which counts once.
    own, adjacent, apart = ((terms * np.roll(terms, lag, axis=0)).mean(axis=0) for lag in range(3))
    return first, (own + 2 * np.maximum(adjacent - apart, 0)) / len(y)
