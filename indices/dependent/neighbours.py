"""Shapley effects from a given sample, by nearest neighbours (Broto, Bachoc and Depecker)."""

from __future__ import annotations

import numpy as np

from indices.dependent.effects import ShapleyEffects
from indices.display.estimate import Estimate
from indices.sampling.checks import evenness_warnings
from indices.sampling.given_runs import FEWEST_RUNS, borrowed_share_notes, given_runs, sample_remarks
from indices.sampling.intervals import as_share, normal_factor
from indices.sampling.observed import standardised
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence
from surrogates.compute.jit import kernel
from surrogates.compute.threads import blocks, map_threads
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.gaussian_copula import packed
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import InputsLike
from surrogates.runs.markers import FailedValues

_NEIGHBOURS = 8  # the two nearest give the value; the farther ones show its bias
_OTHER_CATEGORY = 16.0  # a squared distance, in variances
_NOISY = 0.1  # the share of the variance between nearest runs, above which the effects are visibly evened out
_MOST_RUNS = 30_000  # the search is quadratic
_WORK = 2e9  # squared differences: about a second
_MOST_ORDERS = 12  # a judgement


def shapley_from_runs(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None = None,
    *,
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> ShapleyEffects:
    """Shapley effects from a sample alone, whatever the dependence among its inputs.

    Runs that are neighbours in some inputs stand in for draws given those inputs. This takes thousands of runs, and
    pulls the effects towards each other as inputs are added; the intervals allow for that bias.

    Parameters
    ----------
    x : array_like or DataFrame, shape (n, d)
        A random sample of the inputs.
    y : array_like, shape (n,) or (n, m)
        The outputs, with NaN for a failed run.
    inputs : Inputs, optional
        Only names the columns and tells which are categories.
    groups : mapping or sequence, optional
        Inputs that count as one, as ``{"name": ["a", "b"]}``.
    failed : float or sequence of float, optional
        Values of `y` that mark a failed run, such as -1.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    ShapleyEffects
        With `effects`, which sum to 1.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> x = np.random.default_rng(0).random((2000, 2))
    >>> sb.shapley_from_runs(x, x @ [1, 2], rng=0).effects.value.round(1)
    array([0.2, 0.8])
    """
    confidence = check_confidence(confidence)
    runs, observed = given_runs(x, y, inputs, failed, fewest=FEWEST_RUNS)
    named = resolve_groups(runs.inputs, groups)
    generator = as_generator(rng)
    observed.notes += borrowed_share_notes(runs)
    observed.warnings += evenness_warnings(runs.x)
    rows = generator.permutation(len(runs.x))[:_MOST_RUNS]  # shuffled, so that ties break at random
    if len(rows) < len(runs.x):
        text = f"Neighbours were sought among {len(rows):,} of the runs, taken at random."
        observed.notes.append(Diagnostic(text, "subsampled"))
    points = np.where(runs.categorical, runs.x[rows], standardised(runs.x[rows])[0])
    values, std = standardised(runs.y[rows] * observed.moving)
    acting = np.array([np.ptp(points[:, members], axis=0).any() for members in named.values()])
    if not acting.any():
        raise ValueError("Every input is constant, so none can drive the output. Check the columns of x.")
    members = [group for group, acts in zip(named.values(), acting, strict=True) if acts]
    near, extrapolated, unresolved = _credits(points.T.copy(), runs.categorical, values, members, generator)

    quantile = normal_factor(confidence)
    parts = np.zeros((3, len(acting), len(std)))
    plain = _shares(near, quantile)
    corrected = _shares(extrapolated, quantile)
    slack = np.abs(corrected.value - plain.value) / 2
    low = np.minimum(plain.low, corrected.low - slack)
    high = np.maximum(plain.high, corrected.high + slack)
    parts[:, acting] = plain.value, low, high
    if unresolved > _NOISY:
        text = (
            f"Even the nearest runs differ by {min(unresolved, 1):.0%} of the variance: the output is noisy, or the "
            "runs are few for so many inputs. That part is shared out evenly. A surrogate does better: use analyze."
        )
        observed.warnings.append(Diagnostic(text, "distant-neighbours"))
    return ShapleyEffects.assemble(
        as_share(Estimate(*parts)),
        std,
        observed.is_scalar,
        method="neighbours",
        names=tuple(named),
        confidence=confidence,
        **sample_remarks(runs, observed),
    )


def _shares(credits: Array, quantile: float) -> Estimate:
    """From each run's credits, shape (runs, g, m). Mutual neighbours up to double the variance."""
    wholes = credits.sum(axis=1, keepdims=True)
    whole = np.maximum(wholes.mean(axis=0), 1e-300)
    value = credits.mean(axis=0) / whole
    return Estimate.around(
        value, quantile * ((credits - value * wholes) / whole).std(axis=0) * (2 / len(credits)) ** 0.5
    )


def _credits(
    x: Array, categorical: Array, y: Array, groups: list[list[int]], rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Credits by run, plain and extrapolated to neighbours at no distance, and the cost left with all inputs known."""
    d, n = x.shape
    g = len(groups)
    pairs = int(np.clip(_WORK / (2 * n * n * d), 1, _MOST_ORDERS))
    centres = np.arange(min(n, max(1000, int(_WORK / (n * d)))))
    credits = np.zeros((2, len(centres), g, y.shape[1]))
    unresolved = 0.0
    for _ in range(pairs):
        forward = rng.permuted(np.tile(np.arange(g), (len(centres), 1)), axis=1)
        for orders in (forward, forward[:, ::-1].copy()):

            def search(part: slice, orders: Array = orders) -> tuple[Array, Array]:
                return nearest(x, categorical, centres[part], orders[part], *packed(groups))

            found, distances = map(np.concatenate, zip(*map_threads(search, blocks(len(centres), 512)), strict=True))
            # The excess of a cost grows with the squared distance, so two rings of neighbours give its slope.
            close = distances[..., :2].mean(axis=(0, 2))
            distant = distances[..., 4:].mean(axis=(0, 2))
            lever = close / np.maximum(distant - close, 1e-300)
            for j, column in enumerate(y.T):
                own = column[centres, None, None]
                others = column[found]
                three = np.concatenate([np.broadcast_to(own, (len(own), g, 1)), others[..., :2]], axis=2)
                squares = np.square(others - own) / 2
                inner = squares[..., :2].mean(axis=2)
                outer = squares[..., 4:].mean(axis=2)
                costs = np.stack([three.var(axis=2, ddof=1), inner - lever * (outer - inner)])
                unresolved = max(unresolved, float(inner[:, -1].mean()))
                costs[..., -1] = 0
                falls = -np.diff(costs, axis=2, prepend=np.square(own[None, ..., 0]).repeat(2, axis=0))
                credits[..., j] += np.take_along_axis(falls, np.argsort(orders, axis=1)[None], axis=2)
    return credits[0], credits[1], unresolved


@kernel
def nearest(
    x: Array, categorical: Array, centres: Array, orders: Array, members: Array, starts: Array
) -> tuple[Array, Array]:
    """Each centre's nearest runs, and their squared distances, as the groups of its order are added one by one.

    `x` has shape (d, n). Of runs at one distance, those that follow the centre come first.
    """
    n = x.shape[1]
    g = orders.shape[1]
    found = np.empty((len(centres), g, _NEIGHBOURS), dtype=np.int64)
    least = np.full((len(centres), g, _NEIGHBOURS), np.inf)
    squares = np.empty(n)
    for p, centre in enumerate(centres):
        squares[:] = 0
        for step in range(g):
            group = orders[p, step]
            for j in members[starts[group] : starts[group + 1]]:
                row = x[j]
                own = x[j, centre]
                if categorical[j]:
                    for i in range(n):
                        squares[i] += _OTHER_CATEGORY * (row[i] != own)
                else:
                    for i in range(n):
                        squares[i] += (row[i] - own) ** 2
            best = least[p, step]
            which = found[p, step]
            limit = np.inf
            for offset, stretch in ((centre + 1, squares[centre + 1 :]), (0, squares[:centre])):
                for i in range(len(stretch)):
                    if stretch[i] < limit:
                        k = _NEIGHBOURS - 1
                        while k > 0 and best[k - 1] > stretch[i]:
                            best[k] = best[k - 1]
                            which[k] = which[k - 1]
                            k -= 1
                        best[k] = stretch[i]
                        which[k] = offset + i
                        limit = best[-1]
    return found, least
