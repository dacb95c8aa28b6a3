"""Plots of an analysis's surrogate: its main effects, and how well it predicts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from indices.analysis.clouds import Cloud, cloud_of, draw_runs
from indices.analysis.view import AnalysisView
from indices.display import style
from indices.display.names import Output, column_of, output_of, position_of
from indices.display.presentable import require
from indices.display.tables import q2_text
from surrogates.compute.arguments import Array, check_count
from surrogates.compute.threads import blocks
from surrogates.designs.unit_cube import SobolPoints
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_WORK = 1e9  # evaluations of one input's covariance: about a second
_FEWEST_POINTS = 32
_MOST_POINTS = 256  # more would not move a curve visibly


def held_out(result: AnalysisView, *, output: Output = None, ax: Axes | None = None) -> Axes:
    """Each run's output against its prediction by a surrogate that never saw it.

    Parameters
    ----------
    result : Analysis
        From `analyze`.
    output : str or int, optional
        By default the first; of a series or a field, the one that varies most.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> sb.plots.held_out(sb.analyze(x, x @ [1, 2], inputs, rng=0)).get_title()
    'Held-out runs: Q² > 0.999999'
    """
    require(result, AnalysisView, "held_out", "the result of analyze")
    position = output_of(result.y, result.outputs, output)
    truth = column_of(result.y, position)
    predicted = column_of(result.held_out, position)
    name = result.outputs[position]
    ax = style.axes(ax)
    style.diagonal(ax, np.r_[truth, predicted])
    ax.scatter(truth, predicted, color=style.BLUE, zorder=3, **style.dots(len(truth)))
    title = f"Held-out runs: Q² {q2_text(np.ravel(result.q2)[position], '= ')}"
    return style.label(ax, title=title, x=f"simulated {name}", y=f"predicted {name}")


def main_effects(
    result: AnalysisView, *, input: str | int | None = None, output: Output = None, top: int = 6, ax: Axes | None = None
) -> Axes:
    """The surrogate's mean output as one input crosses its range, while the others vary independently.

    Parameters
    ----------
    result : Analysis
        From `analyze`.
    input : str or int, optional
        Draw this input alone, in its own units and over the runs. By default the leading inputs share one axis, that
        of their percentiles.
    output : str or int, optional
        By default the first; of a series or a field, the one that varies most.
    top : int
        How many inputs to draw. The first six are named, and the others grey.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> sb.plots.main_effects(sb.analyze(x, x @ [1, 2], inputs, rng=0), input="b").get_xlabel()
    'b'
    """
    require(result, AnalysisView, "main_effects", "the result of analyze")
    cloud = cloud_of(result, None, output)
    names = cloud.inputs.names
    distributions = cloud.inputs.distributions
    chosen = cloud.order[: check_count("top", top)] if input is None else [position_of(input, names, "input")]
    ax = style.axes(ax)
    entries = []
    for k, (j, curve) in enumerate(zip(chosen, _mean_responses(result, cloud, chosen), strict=True)):
        values, levels = _levels_of(distributions[j])
        (line,) = ax.plot(100 * levels if input is None else values, curve, **_look(k, distributions[j]))
        if k < len(style.COLOURS):
            entries.append((line, names[j]))
    title = "Main effects" + (", as if the inputs were independent" if result._may_be_dependent else "")
    if input is not None:
        draw_runs(ax, cloud, chosen[0], style.GREY)
        return style.label(ax, title=title, x=names[chosen[0]], y=cloud.output)
    ax.set_xlim(0, 100)
    style.legend(ax, entries, outside=True)
    rest = f" (the first {len(chosen)} of {len(cloud.order)})" if len(chosen) < len(cloud.order) else ""
    return style.label(ax, title=title + rest, x="percentile of the input", y=f"mean of {cloud.output}")


def _look(rank: int, distribution: Distribution) -> dict[str, Any]:
    """The leading inputs get a colour each; a discrete one gets markers, and a category no line."""
    look: dict[str, Any] = {"color": style.GREY, "linewidth": 0.8, "zorder": 1}
    if rank < len(style.COLOURS):
        look = {"color": style.COLOURS[rank], "linestyle": style.DASHES[rank], "linewidth": 2}
    if isinstance(distribution, Discrete):
        look["marker"] = style.MARKERS[rank % len(style.MARKERS)]
    if is_categorical(distribution):
        look["linestyle"] = "none"
    return look


def _predict(result: AnalysisView, cloud: Cloud, x: Array) -> Array:
    parts = blocks(len(x), max(1, 2**21 // len(result.outputs)))
    return np.concatenate(
        [column_of(result.surrogate.predict_encoded(x[rows]), cloud.position).copy() for rows in parts]
    )


def _points(result: AnalysisView, cloud: Cloud, copies: int) -> Array:
    """A sample, always the same, of a size that `copies` of it are soon predicted."""
    fits = len(result.surrogate.blends_) if result.surrogate.modes_ is not None else len(result.outputs)
    cost = fits * min(len(cloud.x), 1000) * len(cloud.inputs) + len(result.outputs)
    n = int(np.clip(2 ** np.floor(np.log2(_WORK / (copies * cost))), _FEWEST_POINTS, _MOST_POINTS))
    u = SobolPoints(len(cloud.inputs), np.random.default_rng(0)).next(n)
    return cloud.inputs.independent().from_unit(u)


def _levels_of(distribution: Distribution) -> tuple[Array, Array]:
    """Values across an input's distribution, and their quantile levels."""
    if isinstance(distribution, Discrete) and len(distribution.values) <= 25:
        weights = np.array(distribution.probabilities)
        return np.array(distribution.values), np.cumsum(weights) - weights / 2
    levels = (1 - 0.98 * np.cos(np.linspace(0, np.pi, 31))) / 2
    return distribution.ppf(levels), levels


def _mean_responses(result: AnalysisView, cloud: Cloud, chosen: list[int]) -> list[Array]:
    """E[y | x_j] at the levels of each chosen input. One sample of the others serves all, so curves are smooth."""
    base = _points(result, cloud, 31 * len(chosen))
    curves = []
    for j in chosen:
        values = _levels_of(cloud.inputs.distributions[j])[0]
        x = np.tile(base, (len(values), 1))
        x[:, j] = np.repeat(values, len(base))
        curves.append(_predict(result, cloud, x).reshape(len(values), -1).mean(axis=1))
    return curves
