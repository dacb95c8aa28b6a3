"""Where to run the simulator next, and about how often."""

import numbers
from typing import Any

import numpy as np
from scipy.special import ndtr
from sklearn.base import clone

from indices.analysis.intervals import index_intervals
from indices.analysis.result import Analysis
from surrogates.compute.arguments import Array, Seed, as_generator, check_choice, check_count, listed
from surrogates.compute.threads import serial_blas
from surrogates.designs.unit_cube import SobolPoints, inside
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.description import Unexplained
from surrogates.inputs.copula import lower_factor
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs
from surrogates.kriging.likelihood import Structure
from surrogates.kriging.process import Process
from surrogates.kriging.training import polynomial_trend, spread_rows, train
from surrogates.selection.pod import Decomposition

MOST_RUNS_ESTIMATED = 1_000_000
_MOST_PLACED = 200
_OFFERS = 128
_REFERENCE_POINTS = 256
_GUIDES = 3
_GUIDE_RUNS = 600
_USUAL_RATE = 2.0  # 1 − Q² falls about as n^−2 on the benchmark problems


def next_runs(result: Analysis, n: int, *, method: str = "variance", rng: Seed = None) -> Any:
    """The batch of `n` runs that should most narrow the intervals of an analysis.

    The new runs fill the gaps in each input's range, so that the whole table still follows the distributions and its
    validation stays fair.

    Parameters
    ----------
    result : Analysis
    n : int
    method : {"variance", "lhs"}
        Among those gaps, choose the runs that most reduce a kriging model's mean variance, or choose at random.
    rng : int or Generator, optional

    Returns
    -------
    ndarray or DataFrame, shape (n, d)
        As from `Inputs.sample`.

    Examples
    --------
    >>> from indices import analyze, next_runs
    >>> from surrogates import Inputs
    >>> inputs = Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(15, rng=0)
    >>> next_runs(analyze(x, abs(x[:, 0] - x[:, 1]), inputs, rng=0), 5, rng=0).shape
    (5, 2)
    """
    _check_analysis(result)
    n = check_count("n", n)
    generator = as_generator(rng)
    inputs = result.joint_inputs
    if result.tied:
        raise ValueError(
            f"In these runs the other inputs all but fix {listed(result.tied)}, and new runs would break that rule. "
            "Analyse a set of inputs that can vary freely, and compute the rest from them."
        )
    tried = np.vstack([result.x, result.failed_points])
    u = _gap_filling(inputs, tried, n, generator)
    if check_choice("method", method, ("variance", "lhs")) == "variance":
        with serial_blas():
            _place(u, inputs, _guides(result), generator)
    return inputs.decode(_without_repeats(inputs.from_unit(u), tried, inputs, generator))


def _without_repeats(new: Array, tried: Array, inputs: Inputs, rng: np.random.Generator) -> Array:
    """Discrete inputs can meet an old run again. Other draws replace those, while any are left."""
    if not all(isinstance(distribution, Discrete) for distribution in inputs.distributions):
        return new
    pool = np.vstack([tried, new, inputs.from_unit(inside(rng.random((4096 + 8 * len(new), len(inputs)))))])
    firsts = np.sort(np.unique(pool, axis=0, return_index=True)[1])
    return np.vstack([pool[firsts[firsts >= len(tried)]], new])[: len(new)]


def _check_analysis(result: Any) -> None:
    if not isinstance(result, Analysis):
        raise TypeError(f"Give the result of analyze, not a {type(result).__name__}.")


def _gap_filling(inputs: Inputs, x: Array, n: int, rng: np.random.Generator) -> Array:
    """Uniforms in the strata that the old runs leave empty in a Latin hypercube of the new size."""
    z = inputs.to_normal(x)
    total = len(x) + n
    if inputs.correlation is not None:
        z = z @ np.linalg.pinv(lower_factor(inputs.correlation)).T
    u = np.empty((n, len(inputs)))
    for j, column in enumerate(ndtr(z).T):
        empty = np.setdiff1d(np.arange(total), (column * total).astype(int))
        chosen = empty[((np.arange(n) + rng.random()) * len(empty) / n).astype(int)]
        u[:, j] = (rng.permutation(chosen) + rng.random(n)) / total
    return inside(u)


def _guides(result: Analysis) -> list[Process]:
    """Kriging models of the outputs, scaled to one variance, or of their leading modes."""
    y = result.y.reshape(result.runs, -1)
    defined = np.isfinite(np.atleast_1d(result.q2))
    if defined.sum() > _GUIDES:
        targets = Decomposition(y, defined).amplitudes[:, :_GUIDES]
    else:
        targets = (y[:, defined] - y[0, defined]) / np.ptp(y[:, defined], axis=0)
        targets /= targets.std(axis=0)
    axes = coordinates(result.inputs)
    guides = []
    for target in targets.T:
        rows = spread_rows(target, _GUIDE_RUNS)
        structure = Structure("matern52", True, True, True)
        guides.append(train(structure, axes, polynomial_trend(axes, 0), result.x[rows], target[rows]))
    return guides


def _place(u: Array, inputs: Inputs, guides: list[Process], rng: np.random.Generator) -> None:
    """Reorder each column of `u`, one run at a time, for the largest fall in the mean posterior variance."""
    reference = inputs.from_unit(SobolPoints(len(inputs), rng).next(_REFERENCE_POINTS))
    stakes = [g.variance * np.square(g.scale.slope(g.latent(reference))) for g in guides]
    across = np.arange(u.shape[1])
    for k in range(min(len(u) - 1, _MOST_PLACED)):
        rows = rng.integers(k, len(u), size=(_OFFERS, u.shape[1]))
        placed = inputs.from_unit(u[:k])
        offers = inputs.from_unit(u[rows, across])
        gains = sum(
            stake @ _variance_falls(g, reference, placed, offers) for g, stake in zip(guides, stakes, strict=True)
        )
        best = rows[np.argmax(gains)]
        u[k, across], u[best, across] = u[best, across], u[k, across]


def _variance_falls(guide: Process, reference: Array, placed: Array, offers: Array) -> Array:
    """How much each offer would lower the posterior correlation at each reference point, after the placed runs."""
    k = len(placed)
    noise = guide.nugget + 1e-10
    new = np.vstack([placed, offers])
    covariance = guide.posterior_correlation(np.vstack([new, reference]), new)
    gain = np.linalg.solve(covariance[:k, :k] + noise * np.eye(k), covariance[:k, k:])
    left = covariance[k:, k:] - covariance[k:, :k] @ gain
    return np.square(left[len(offers) :]) / (np.maximum(left.diagonal(), 0) + noise)


def widest_interval(result: Analysis) -> float:
    """Over all outputs, or in aggregate for a series or a field; of the Shapley effects, where they lead."""
    shown: Any = result.shapley or result
    shown = shown.aggregate if shown.aggregate and result.surrogate.modes_ is not None else shown
    return float(np.nanmax([estimate.width for estimate in shown.estimates().values()]))


def check_width(width: Any) -> float:
    if not isinstance(width, numbers.Real) or not 0 < float(width) < 1:
        raise ValueError(f"width is that of an interval, between 0 and 1, such as 0.05; not {width!r}.")
    return float(width)


def runs_needed(result: Analysis, width: float) -> int:
    """About how many more runs would bring every interval under `width`.

    It extrapolates how the held-out error fell from half the runs to all of them, so trust it to a factor of two.
    It stops at a million. It takes the output for free of noise: a noisy one may never get there.

    Examples
    --------
    >>> from indices import analyze, runs_needed
    >>> from surrogates import Inputs
    >>> inputs = Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> runs_needed(analyze(x, x[:, 0] + 2 * x[:, 1], inputs, rng=0), 0.05)
    0
    """
    _check_analysis(result)
    width = check_width(width)
    now = widest_interval(result)
    n = result.runs
    if now <= width:
        return 0
    unexplained = _unexplained(result.q2)
    rate = _USUAL_RATE
    if n >= 20:
        rows = np.random.default_rng(0).permutation(n)[: n // 2]
        halved = clone(result.surrogate).fit(result.inputs.decode(result.x[rows]), result.y[rows])
        seen = np.log2(_unexplained(halved.q2_) / unexplained)
        # One halving is a noisy guide, and says less the fewer the runs and the poorer the fit.
        trust = n / (n + 100) if unexplained < 0.7 else 0.0
        rate = float(np.clip(trust * seen + (1 - trust) * _USUAL_RATE, 0.3, 4))
    sizes = np.unique(np.geomspace(n, n + MOST_RUNS_ESTIMATED, 600).round())
    shares = unexplained * (sizes / n) ** -rate
    value = np.array(0.5)
    widths = np.array([
        index_intervals(value, Unexplained(share, share, size), np.zeros(()), result.confidence).width
        for share, size in zip(shares, sizes, strict=True)
    ])  # fmt: skip
    enough = widths * now / widths[0] <= width
    return int(sizes[enough.argmax()]) - n if enough.any() else MOST_RUNS_ESTIMATED


def _unexplained(q2: Any) -> float:
    return float(np.clip(1 - np.nanmean(q2), 1e-12, 1))
