"""Main-effect curves."""

from typing import Any

from matplotlib.axes import Axes

from indices.analysis.result import Analysis
from indices.display.outputs import position_of
from indices.plots import style
from indices.plots.clouds import draw_runs
from indices.plots.response import levels_of, mean_responses
from indices.plots.sources import Output, cloud_of, may_be_dependent, require
from surrogates.compute.arguments import check_count
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical


def main_effects(
    result: Analysis, *, input: str | int | None = None, output: Output = None, top: int = 6, ax: Axes | None = None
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
    require(result, Analysis, "main_effects", "the result of analyze")
    cloud = cloud_of(result, None, output)
    names = cloud.inputs.names
    distributions = cloud.inputs.distributions
    chosen = cloud.order[: check_count("top", top)] if input is None else [position_of(input, names, "input")]
    ax = style.axes(ax)
    entries = []
    for k, (j, curve) in enumerate(zip(chosen, mean_responses(result, cloud, chosen), strict=True)):
        values, levels = levels_of(distributions[j])
        (line,) = ax.plot(100 * levels if input is None else values, curve, **_look(k, distributions[j]))
        if k < len(style.COLOURS):
            entries.append((line, names[j]))
    title = "Main effects" + (", as if the inputs were independent" if may_be_dependent(result) else "")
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
