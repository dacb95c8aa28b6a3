"""Take fresh runs, and check what the bounds assume of them: that they are new, and follow the distributions."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from indices.analysis.result import Analysis
from indices.sampling.matching import distinct_rows
from surrogates.compute.arguments import Array, listed, numbered_rows
from surrogates.diagnostics import Diagnostic
from surrogates.files.datasets.labelled import from_xarray
from surrogates.inputs.columns import OutputsLike, PointsLike, column_names
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs
from surrogates.runs.markers import FailedValues
from surrogates.runs.preparation import check_runs
from surrogates.runs.runs import Runs

FEWEST_FRESH = 10  # a judgement
_FALSE_ALARM = 0.002  # for each of the tests below
_ROUNDINGS = (1e-3, 1e-6)  # of an input's range: a table may hold few digits, and in few inputs only many tell
_ORDERS = 4  # of Neyman's smooth test: a wrong mean, spread, skew or tail


def fresh_runs(
    result: Analysis, x: PointsLike, y: OutputsLike, failed: FailedValues, reference: Array, rng: np.random.Generator
) -> Runs[Array]:
    """The runs that can test `result`, with warnings. `reference` is a large sample of its distributions."""
    given = from_xarray(x, y, result.inputs.names)
    outputs = _same_outputs(given.y, result.outputs)
    runs = check_runs(given.x, outputs, result.inputs, failed=failed, fewest=FEWEST_FRESH)
    runs = replace(runs, warnings=given.warnings + runs.warnings, notes=given.notes + runs.notes)
    if len(runs.outputs) != len(result.outputs):
        raise ValueError(
            f"The analysis has {len(result.outputs):,} output(s), {listed(result.outputs, 6)}, but the fresh runs "
            f"have {len(runs.outputs):,}. Give the same outputs."
        )
    runs = _without_known_runs(runs, result.x, reference)
    inferred = not result.dependence.declared
    tried = np.vstack([runs.x, runs.failed])
    return replace(runs, warnings=runs.warnings + _mismatches(result.joint_inputs, tried, reference, inferred, rng))


def _same_outputs(y: Any, outputs: tuple[str, ...]) -> Any:
    """A table's outputs are matched by name."""
    names = column_names(y) if hasattr(y, "iloc") and np.ndim(y) == 2 else None
    if not names or set(outputs).isdisjoint(names):
        return y
    position = {name: j for j, name in enumerate(names)}
    absent = [name for name in outputs if name not in position]
    if absent:
        raise ValueError(f"The fresh runs have no column {listed(absent, 6)}. Give every output of the analysis.")
    return y.iloc[:, [position[name] for name in outputs]]


def _without_known_runs(runs: Runs[Array], fitted: Array, reference: Array) -> Runs[Array]:
    """Runs of the fit, and repeats of a fresh one, tell nothing new. Discrete inputs may repeat by chance."""
    span = np.ptp(np.vstack([fitted, reference]), axis=0)
    unit = np.where(span > 0, span, 1)
    tree = KDTree(fitted / unit)
    known = np.zeros(len(runs), dtype=bool)
    for rounding in _ROUNDINGS:
        matched, by_chance = (
            np.isfinite(tree.query(points / unit, p=np.inf, distance_upper_bound=rounding)[0])
            for points in (runs.x, reference)
        )
        if stats.binom.sf(matched.sum() - 1, len(matched), by_chance.mean()) < _FALSE_ALARM:
            known |= matched
    repeated = np.zeros(len(runs), dtype=bool)
    if len(distinct_rows(reference)[0]) == len(reference):
        repeated = ~known & ~np.isin(np.arange(len(runs)), distinct_rows(runs.x)[0])

    new = ~known & ~repeated
    if new.sum() < FEWEST_FRESH:
        raise ValueError(
            f"Of these {len(runs):,} runs, {known.sum():,} were in the fit and {repeated.sum():,} repeat another, so "
            f"they cannot test the analysis. Run at least {FEWEST_FRESH} new points, and better 100, from "
            "result.inputs.sample(100, method='random')."
        )
    warnings = list(runs.warnings)
    if known.any():
        text = f"{known.sum():,} of the runs were in the fit, and were left out ({_rows(runs, known)})."
        warnings.append(Diagnostic(text, "runs-in-the-fit"))
    if repeated.any():
        text = f"{repeated.sum():,} of the runs repeat an earlier point, and were left out ({_rows(runs, repeated)})."
        warnings.append(Diagnostic(text, "repeated-fresh-runs"))
    return replace(runs, x=runs.x[new], y=runs.y[new], warnings=warnings)


def _rows(runs: Runs[Array], chosen: Array) -> str:
    rows = np.zeros_like(runs.kept)
    rows[runs.kept] = chosen
    return numbered_rows(rows)


def _mismatches(
    inputs: Inputs, x: Array, reference: Array, inferred: bool, rng: np.random.Generator
) -> list[Diagnostic]:
    n, d = x.shape
    ranks = _uniforms(inputs, x, rng)
    # Neyman (1937): under the distribution, the means of Legendre's polynomials are independent standard scores.
    polynomials = np.polynomial.legendre.legvander(2 * ranks - 1, _ORDERS)[..., 1:]
    scores = polynomials.mean(axis=0) * np.sqrt(n * (2 * np.arange(1, _ORDERS + 1) + 1))
    wrong = stats.chi2.sf(np.square(scores).sum(axis=1), _ORDERS) < _FALSE_ALARM / d
    if not inferred:  # an inferred range ends where the first runs happened to
        low, high = np.transpose([distribution.support for distribution in inputs.distributions])
        slack = _ROUNDINGS[0] * np.ptp(reference, axis=0) + _ROUNDINGS[1] * np.abs(reference).max(axis=0)
        wrong |= ((x < low - slack) | (x > high + slack)).any(axis=0)

    # Each pair's mean product of centred uniforms, against that of the reference.
    expected = _uniforms(inputs, reference, rng) - 0.5
    gaps = (ranks - 0.5).T @ (ranks - 0.5) / n - expected.T @ expected / len(expected)
    spreads = np.sqrt(np.square(expected).T @ np.square(expected) / len(expected) * (1 / n + 1 / len(expected)))
    np.fill_diagonal(gaps, 0)
    linked = (np.abs(gaps) > stats.norm.isf(_FALSE_ALARM / d**2) * spreads).any(axis=0) & ~wrong

    warnings = []
    for which, fault in ((wrong, "follow the distribution of"), (linked, "have the analysis's correlations for")):
        names = np.array(inputs.names)[which].tolist()
        if names:
            text = (
                f"The fresh runs do not {fault} {listed(names)}, so they show the error elsewhere than the indices "
                "need it, and these intervals may not hold. Draw them at random from the analysis's distributions."
            )
            warnings.append(Diagnostic(text, "fresh-runs-mismatch", inputs=names))
    return warnings


def _uniforms(inputs: Inputs, x: Array, rng: np.random.Generator) -> Array:
    """Uniform on (0, 1) if `x` follows the distributions: a level is spread at random over its share."""
    ranks = np.empty(x.shape)
    for j, distribution in enumerate(inputs.distributions):
        if isinstance(distribution, Discrete):
            chances = distribution.quadrature[1]
            level = distribution.level(x[:, j])
            ranks[:, j] = np.cumsum(chances)[level] - rng.random(len(x)) * chances[level]
        else:
            ranks[:, j] = distribution.cdf(x[:, j])
    return ranks
