"""Ranked estimates with their intervals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from indices.certified.results import CertifiedIndices
from indices.display.estimate import Estimate
from indices.plots import style
from indices.plots.sources import Output, require
from indices.results.result import Result
from surrogates.compute.arguments import Array, check_choice, check_count, kind_of

_SHARES = {"first", "total", "overall", "structural", "correlative", "effects", "main", "share"}
_WORDS = {
    "first": "first order",
    "shapley": "Shapley effect",
    "mu_star": "μ*",
    "sigma": "σ",
    "mu": "μ",
    "kullback_leibler": "Kullback–Leibler",
}


def words(column: str) -> str:
    return _WORDS.get(column, column.replace("_", " "))


def ranked(result: Result, *, output: Output = None, top: int | None = None, ax: Axes | None = None) -> Axes:
    """Bars of any result's estimates, the most influential input first, with whiskers for the intervals.

    Parameters
    ----------
    result : Result
        Of an analysis whose inputs are dependent, the Shapley effects are drawn.
    output : str or int, optional
        By default the first, or the aggregate of a series or a field.
    top : int, optional
        How many inputs to show. By default as many as can be read in `ax`, or 50 in a new figure.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> ax = sb.plots.ranked(sb.linear_shapley([1, 2], [[1, 0], [0, 1]]))
    >>> [name.get_text() for name in ax.get_yticklabels()]
    ['x2', 'x1']
    """
    require(result, Result, "ranked", "the result of a method")
    heading, estimates = result._section(output)
    if result.row_label != "input":
        raise TypeError(f"This is {kind_of(result)}, which ranks no inputs. Draw it with histogram, cdf or box.")
    ax, order, rest = ranked_rows(result.names, result._ranking(estimates), top, ax)
    estimates = {column: part for column, part in estimates.items() if column != "nu"}  # its units differ by input
    thickness = 0.8 / len(estimates)
    entries = []
    for k, (column, estimate) in enumerate(estimates.items()):
        rows = np.arange(len(order)) - 0.4 + (k + 0.5) * thickness
        part = estimate[order]
        colour = style.COLOURS[k % len(style.COLOURS)]
        bars = ax.barh(rows, _finite(part.value), thickness, color=colour)
        entries.append((bars, words(column)))
        ax.hlines(rows, _finite(part.low), _finite(part.high), color=style.INK, linewidth=1.1)
    if len(entries) > 1:
        shown = [estimate[order] for estimate in estimates.values()]
        style.legend(ax, entries, outside=not _corner_is_free(shown), loc="lower right")
    ax.axvline(0, color=style.INK, linewidth=0.8)
    what = "share of the variance" if set(estimates) <= _SHARES else ", ".join(map(words, estimates))
    if any((estimate.width > 0).any() for estimate in estimates.values()):
        what += f", with {100 * result.confidence:g}% intervals"
    return style.label(ax, title=heading, x=what, y=rest)


def certified_parts(
    result: CertifiedIndices,
    *,
    index: str = "total",
    output: Output = None,
    top: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How much of each certified interval is the surrogate's error, and how much is sampling.

    A wide surrogate part calls for a larger basis, and a wide sampling part for a larger n.

    Parameters
    ----------
    result : CertifiedIndices
        From `certified_sobol`.
    index : {"total", "first"}
        Which Sobol index to draw.
    output, top, ax
        As in `ranked`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> result = sb.certified_sobol(lambda x: (x @ [1, 2], 0.002 + 0 * x[:, 0]), inputs, n=1024, rng=0)
    >>> [text.get_text() for text in sb.plots.certified_parts(result).get_legend().get_texts()]
    ['sampling', "surrogate's error"]
    """
    require(result, CertifiedIndices, "certified_parts", "the result of certified_sobol")
    check_choice("index", index, ("first", "total"))
    heading, estimates = result._section(output)
    ax, order, rest = ranked_rows(result.names, result._ranking(estimates), top, ax)
    whole = estimates[index][order]
    inner = result.certificate._section(output)[1][index][order]
    rows = np.arange(len(order))
    entries = []
    # Centred on the estimates, since an interval is often far narrower than the gaps between indices.
    for part, colour, name in ((whole, style.ORANGE, "sampling"), (inner, style.BLUE, "surrogate's error")):
        low = np.maximum(part.low, whole.low)
        high = np.minimum(part.high, whole.high)
        bars = ax.barh(rows, _finite(high - low), 0.6, left=_finite(low - whole.value), color=colour)
        entries.append((bars, name))
    ax.use_sticky_edges = False
    ax.axvline(0, color=style.INK, linewidth=0.8)
    style.name_rows(ax, [f"{style.short(result.names[i], 16)}  {whole.value[k]:z.3f}" for k, i in enumerate(order)])
    ax.locator_params(axis="x", nbins=3)  # long numbers, on axes that the names and the legend narrow
    style.legend(ax, entries, outside=True)
    what = f"{100 * result.confidence:g}% interval of the {words(index)} index, less its estimate"
    return style.label(ax, title=heading, x=what, y=rest)


def ranked_rows(
    names: Sequence[str], order: list[int], top: int | None, ax: Axes | None
) -> tuple[Axes, list[int], str]:
    """Axes with a named row for each leading input, those inputs, and a label that owns up to the rest."""
    shown = order[: style.rows_that_fit(ax) if top is None else check_count("top", top)]
    ax = style.axes(ax, height=style.height_of(len(shown)))
    style.name_rows(ax, [names[i] for i in shown])
    ax.grid(axis="x", color=style.FAINT)
    return ax, shown, f"the first {len(shown)} of {len(order)}" if len(shown) < len(order) else ""


def _corner_is_free(estimates: list[Estimate]) -> bool:
    """Whether the lowest bars leave room for a legend beside them."""
    ends = np.nan_to_num([estimate.high for estimate in estimates], posinf=0).max(axis=0)
    covered_rows = max(len(estimates) - 1, len(ends) // 5)
    return ends[-covered_rows:].max() < 0.5 * ends.max()


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
