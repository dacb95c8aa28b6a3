"""The map of pairwise interactions."""

import numpy as np
from matplotlib.axes import Axes

from indices.analysis.result import Analysis
from indices.plots import style
from indices.plots.sources import Output, column_of, is_dependent, output_of, require
from indices.results.result import MOST_OUTPUTS_SHOWN
from indices.results.sobol_indices import SobolIndices
from surrogates.compute.arguments import Array, check_count

_PALEST_SCALE = 0.02  # so that round-off is never painted dark
_MOST_WITH_NUMBERS = 12  # in smaller cells the digits would touch


def interactions(result: SobolIndices, *, output: Output = None, top: int = 8, ax: Axes | None = None) -> Axes:
    """The share of the variance that each pair of inputs explains only together.

    Parameters
    ----------
    result : SobolIndices
        With `second`, or from `analyze`.
    output : str or int, optional
        Its name or position. By default the first; of a series or a field, the one that varies most.
    top : int
        How many inputs to show: those whose total index most exceeds their first-order one.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(-1, 1)", "b": "uniform(-1, 1)"}
    >>> result = sb.pick_freeze(lambda x: x[:, 0] * x[:, 1], inputs, n=2**15, second=True, rng=0)
    >>> sb.plots.interactions(result).texts[0].get_text()
    '1.00'
    """
    require(result, SobolIndices, "interactions", "Sobol indices")
    reason = why_no_pairs(result)
    if reason:
        raise ValueError(reason)
    chosen, shares, name = _leading_pairs(result, output, check_count("top", top, 2))
    ax = style.axes(ax, height=max(4.2, 0.125 * len(chosen) + 1))
    names = [result.names[i] for i in chosen]
    shares = np.where(np.tri(len(chosen), k=-1, dtype=bool), shares, np.nan)[1:, :-1]
    darkest = max(np.nan_to_num(shares).max(), _PALEST_SCALE)
    image = ax.imshow(shares, cmap=style.SHADES, vmin=0, vmax=darkest, aspect="auto", interpolation="none")
    for row, column in np.argwhere(np.isfinite(shares) & (len(chosen) <= _MOST_WITH_NUMBERS)):
        share = shares[row, column]
        text = f"{share:z.2f}" if abs(share) >= 0.005 else "0"
        colour = "white" if share > 0.6 * darkest else style.INK
        ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    style.name_rows(ax, names[1:])
    style.name_columns(ax, names[:-1])
    style.colour_bar(ax, image, "share of the variance")
    rest = f"{len(chosen)} of {len(result.names)} inputs" if len(chosen) < len(result.names) else ""
    return style.label(ax, title=f"Interactions in {name}", y=rest)


def why_no_pairs(result: SobolIndices) -> str:
    """Empty if the map can be drawn."""
    if len(result.names) < 2:
        return "An interaction needs two inputs, and this result has one."
    if not isinstance(result, Analysis):
        missing = "This result has no second-order indices. Compute it again with second=True."
        return missing if result.second is None else ""
    if is_dependent(result):
        return "The inputs are dependent, so their interactions are not defined. Draw their Shapley effects."
    return ""


def _leading_pairs(result: SobolIndices, output: Output, top: int) -> tuple[list[int], Array, str]:
    """The inputs that interact most, their second-order indices, and the name of the output."""
    if isinstance(result, Analysis):
        position = output_of(result.y, result.outputs, output)
    else:
        if output is None and len(result.outputs) > MOST_OUTPUTS_SHOWN and result.aggregate is not None:
            result = result.aggregate
        position = output_of(result.total.value, result.outputs, output)
    chosen = _most_interacting(result, position, top)
    d = len(result.names)
    second = np.asarray(result.second).reshape(d, d, -1)[..., position]
    return chosen, second[np.ix_(chosen, chosen)], result.outputs[position]


def _most_interacting(result: SobolIndices, position: int, top: int) -> list[int]:
    total = np.nan_to_num(column_of(result.total.value, position))
    first = np.nan_to_num(column_of(result.first.value, position))
    chosen = np.argsort(first - total, kind="stable")[:top].tolist()
    return sorted(chosen, key=lambda i: -total[i])
