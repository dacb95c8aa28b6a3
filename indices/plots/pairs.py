"""The map of pairwise interactions."""

from typing import Any

import numpy as np

from indices.plots import style
from indices.plots.response import pair_shares
from indices.plots.sources import Output, cloud_of, column_of, is_dependent, output_of, require
from surrogates.compute.arguments import Array, check_count

_PALEST_SCALE = 0.02  # so that round-off is never painted dark


def interactions(result: Any, *, output: Output = None, top: int = 8, ax: Any = None) -> Any:
    """The share of the variance that each pair of inputs explains only together.

    Parameters
    ----------
    result : the result of `analyze`, or Sobol indices with `second`
        For an analysis the values are those of its surrogate, sampled to about ±0.01.
    output : str or int, optional
    top : int
        How many inputs to show: those whose total index most exceeds their first-order one.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> from indices import pick_freeze, plots
    >>> inputs = {"a": "uniform(-1, 1)", "b": "uniform(-1, 1)"}
    >>> result = pick_freeze(lambda x: x[:, 0] * x[:, 1], inputs, n=2**15, second=True, rng=0)
    >>> plots.interactions(result).texts[0].get_text()
    '1.00'
    """
    require(result, "total", "interactions", "Sobol indices")
    if reason := why_no_pairs(result):
        raise ValueError(reason)
    chosen, shares, name = _leading_pairs(result, output, check_count("top", top, 2))
    ax = style.axes(ax, height=max(4.2, 0.125 * len(chosen) + 1))
    names = [result.names[i] for i in chosen]
    shares = np.where(np.tri(len(chosen), k=-1, dtype=bool), shares, np.nan)[1:, :-1]
    darkest = max(np.nan_to_num(shares).max(), _PALEST_SCALE)
    image = ax.imshow(shares, cmap=style.SHADES, vmin=0, vmax=darkest, aspect="auto", interpolation="none")
    for row, column in np.argwhere(np.isfinite(shares)) if len(chosen) <= 12 else ():
        share = shares[row, column]
        text = f"{share:z.2f}" if abs(share) >= 0.005 else "0"
        colour = "white" if share > 0.6 * darkest else style.INK
        ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    style.name_rows(ax, names[1:])
    style.name_columns(ax, names[:-1])
    style.colour_bar(ax, image, "share of the variance")
    rest = f"{len(chosen)} of {len(result.names)} inputs" if len(chosen) < len(result.names) else ""
    return style.label(ax, title=f"Interactions in {name}", y=rest)


def why_no_pairs(result: Any) -> str:
    """Empty if the map can be drawn."""
    if len(result.names) < 2:
        return "An interaction needs two inputs, and this result has one."
    if getattr(result, "second", None) is not None:
        return ""
    if not hasattr(result, "surrogate"):
        return "This result has no second-order indices. Compute it again with second=True."
    if is_dependent(result):
        return "The inputs are dependent, so their interactions are not defined. Draw their Shapley effects."
    if result.names != result.inputs.names:
        return "For groups, draw sobol(result.surrogate, groups=…, second=True)."
    return ""


def _leading_pairs(result: Any, output: Output, top: int) -> tuple[list[int], Array, str]:
    cloud = cloud_of(result, None, output) if result.second is None else None
    if cloud is None and output is None and len(result.outputs) > 6 and result.aggregate is not None:
        result = result.aggregate
    position = cloud.position if cloud else output_of(result.total.value, result.outputs, output)
    total, first = (np.nan_to_num(column_of(part.value, position)) for part in (result.total, result.first))
    chosen = sorted(np.argsort(first - total, kind="stable")[:top].tolist(), key=lambda i: -total[i])
    if cloud is not None:
        return chosen, pair_shares(result, cloud, chosen), cloud.output
    second = result.second.value.reshape(len(total), len(total), -1)[..., position]
    return chosen, second[np.ix_(chosen, chosen)], result.outputs[position]
