"""Where to run the simulator next, about how many runs a width of interval takes, and the floor that noise sets."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
from sklearn.base import clone

from indices.analysis.intervals import index_intervals
from indices.analysis.remarks import USUAL_RATE
from indices.analysis.result import Analysis, check_analysis
from surrogates.adaptive.candidates import augment_hypercube, new_settings, used_up
from surrogates.adaptive.integrated_variance import reduce_variance
from surrogates.compute.arguments import Array, Seed, as_generator, check_choice, check_count, check_width, listed
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import ErrorShares
from surrogates.inputs.columns import Points

METHODS = ("variance", "lhs")
MOST_RUNS_ESTIMATED = 1_000_000
_RATES = 0.3, 4.0
_FEWEST_TO_HALVE = 20
_TRUSTED_RUNS = 100  # with so many, one halving counts as much as the usual rate
_NO_FIT = 0.7
_RUNS_AN_INPUT = 12  # with fewer, a flat learning curve may only mean that the fit has not begun
_FLAT = 1.4  # half the runs leave less than this many times the error


def next_runs(result: Analysis, n: int, *, method: str = "variance", rng: Seed = None) -> Points:
    """The batch of `n` runs that should most narrow the intervals of an analysis.

    The runs keep to the distributions' support and correlation, and first mend what the design cannot see. They
    favour the edges and so are no sample of the distributions: give ``result.inputs`` to the next `analyze`.

    Parameters
    ----------
    result : Analysis
        From `analyze`.
    n : int
        How many runs to propose.
    method : {"variance", "lhs"}
        "variance" chooses the runs that most lower a kriging model's variance over the distributions, away from
        where runs failed. "lhs" fills the gaps of a Latin hypercube, so that the whole table stays a fair sample.
    rng : int or Generator, optional
        Draws the candidates.

    Returns
    -------
    ndarray or DataFrame, shape (n, d)
        As from `Inputs.sample`. No row has been run, and none comes twice, unless discrete inputs have no other
        setting and repeated runs have given different outputs.

    Warns
    -----
    UserWarning
        If discrete inputs have fewer than `n` settings left. Only those are returned, perhaps none.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(15, rng=0)
    >>> sb.next_runs(sb.analyze(x, abs(x[:, 0] - x[:, 1]), inputs, rng=0), 5, rng=0).shape
    (5, 2)
    """
    check_analysis(result)
    n = check_count("n", n)
    check_choice("method", method, METHODS)
    points = propose(result, n, method, as_generator(rng))
    for warning in shortage_warnings(len(points), n):
        warnings.warn(warning, stacklevel=2)
    return result.inputs.decode(points)


def shortage_warnings(found: int, wanted: int) -> list[Diagnostic]:
    return [used_up(f"{found:,} runs are proposed, not {wanted:,}")] if found < wanted else []


def propose(result: Analysis, n: int, method: str, rng: np.random.Generator) -> Array:
    """Up to `n` encoded points."""
    tied = np.array(result.inputs.names)[result.dependence.tied].tolist()
    if tied and not result.dependence.declared:
        raise ValueError(
            f"In these runs the other inputs all but fix {listed(tied)}, and new runs would break that rule. "
            "Analyse a set of inputs that can vary freely, and compute the rest from them."
        )
    inputs = result.joint_inputs
    tried = np.vstack([result.x, result.failed_points])
    if method == "lhs":
        new = augment_hypercube(inputs, tried, n, rng)
    else:
        q2 = np.atleast_1d(result.surrogate.q2_)
        with serial_blas():
            new = reduce_variance(result.surrogate.error_, q2, inputs, result.x, result.failed_points, n, rng)
    fresh = new_settings(new, tried, inputs, n, rng)
    if len(fresh) < n and _repeats_differ(result):  # then a repeat is worth a run too
        return np.vstack([fresh, inputs.encode(inputs.sample(n - len(fresh), rng=rng))])
    return fresh


def _repeats_differ(result: Analysis) -> bool:
    """Whether the simulator has shown that it is stochastic."""
    _, firsts, setting = np.unique(result.x, axis=0, return_index=True, return_inverse=True)
    return bool((np.abs(result.y - result.y[firsts][setting]) > 1e-9 * np.ptp(result.y, axis=0)).any())


class Outlook(NamedTuple):
    """The runs to add, and a warning if no number of them will do."""

    more: int
    unreachable: Diagnostic | None = None


def widest_interval(result: Analysis) -> float:
    """Over all outputs, or in aggregate for a series or a field; of the Shapley effects, where they lead."""
    headline = result.shapley or result
    shown = headline.aggregate if headline.aggregate and result.surrogate.modes_ is not None else headline
    return float(np.nanmax([estimate.width for estimate in shown.estimates().values()]))


def runs_needed(result: Analysis, width: float) -> int:
    """About how many more runs would bring every interval under `width`.

    It extrapolates how the held-out error fell from half the runs to all of them, so trust it to a factor of two.

    Parameters
    ----------
    result : Analysis
        From `analyze`.
    width : float
        The width that the widest interval should not exceed, such as 0.05.

    Returns
    -------
    int
        At most a million.

    Warns
    -----
    UserWarning
        If the output is so noisy that no number of runs will do. The result is then a million.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> sb.runs_needed(sb.analyze(x, x[:, 0] + 2 * x[:, 1], inputs, rng=0), 0.05)
    0
    """
    check_analysis(result)
    found = outlook(result, check_width(width))
    if found.unreachable:
        warnings.warn(found.unreachable, stacklevel=2)
    return found.more


def outlook(result: Analysis, width: float) -> Outlook:
    now = widest_interval(result)
    if now <= width:
        return Outlook(0)
    n = result.surrogate.error_.independent_runs
    output = _limiting_output(result)
    missed = _missed(result.surrogate.q2_, output)
    by_half = _missed_by_half(result, output) if n >= _FEWEST_TO_HALVE else missed * 2**USUAL_RATE
    noise = min(_noise(result, output, missed, by_half), missed)
    if noise >= width:  # an idle input's interval reaches from 0 to the unexplained share
        text = (
            f"No number of runs will reach a width of {width:g}: about {noise:.1%} of the output's variance is noise, "
            "or comes from something that is not among the inputs, and the intervals must allow for it. Average "
            "repeated runs, tighten the solver's tolerance, add the missing input, or accept a wider interval."
        )
        return Outlook(MOST_RUNS_ESTIMATED, Diagnostic(text, "width-unreachable"))

    reducible = max(missed - noise, missed / n)  # fitting noise always costs something
    trust = n / (n + _TRUSTED_RUNS) if missed < _NO_FIT else 0.0
    seen = np.log2(max(by_half - noise, reducible) / reducible)
    rate = float(np.clip(trust * seen + (1 - trust) * USUAL_RATE, *_RATES))
    sizes = np.unique(np.geomspace(n, n + MOST_RUNS_ESTIMATED, 300).round())
    shares = noise + reducible * (sizes / n) ** -rate
    widths = np.array([_width(share, size, result.confidence) for share, size in zip(shares, sizes, strict=True)])
    # The formula is scaled to today's width. What that adds to the noise is taken to fall with the rest.
    enough = noise + (widths - noise) * max(now - noise, 0) / (widths[0] - noise) <= width
    return Outlook(max(int(sizes[enough.argmax()]) - n, 1) if enough.any() else MOST_RUNS_ESTIMATED)


def _width(share: float, runs: float, confidence: float) -> float:
    """Of an index near ½."""
    unexplained = ErrorShares(np.array(share), runs)
    return max(float(index_intervals(np.array(0.5), unexplained, np.zeros(()), confidence).width), 1.001 * share)


def _limiting_output(result: Analysis) -> Array:
    """Weights of the outputs: those of the aggregate for a series or a field, and otherwise all on the worst."""
    if result.surrogate.modes_ is not None:
        return result.variance_parts
    q2 = np.atleast_1d(result.surrogate.q2_)
    return (np.arange(len(q2)) == np.nanargmin(q2)).astype(float)


def _missed(q2: Array, output: Array) -> float:
    return float(np.clip(1 - np.nan_to_num(np.atleast_1d(q2), nan=1) @ output, 1e-12, 1))


def _missed_by_half(result: Analysis, output: Array) -> float:
    error = result.surrogate.error_
    labels = error.grouping.labels
    half = np.random.default_rng(0).permutation(labels.max() + 1)[labels] % 2 == 0
    halved = clone(result.surrogate).fit(error.inputs.decode(result.x[half]), result.y[half])
    return _missed(halved.q2_, output)


def _noise(result: Analysis, output: Array, missed: float, by_half: float) -> float:
    """The share that no run can explain. Without repeats it counts only where the learning curve lies flat."""
    error = result.surrogate.error_
    has_repeats = len(error.repeats) - error.repeats.max() > _RUNS_AN_INPUT
    is_flat = error.independent_runs >= _RUNS_AN_INPUT * len(error.inputs) and by_half <= _FLAT * missed
    return float(error.residuals.noise @ output) if has_repeats or is_flat else 0.0
