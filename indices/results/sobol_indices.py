"""The result of every method that gives Sobol indices: its interactions, and the outputs' weights in an aggregate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from indices.display import style
from indices.display.bars import ranked
from indices.display.estimate import Estimate
from indices.display.names import MOST_OUTPUTS_SHOWN, Output, column_of, output_of
from indices.display.presentable import require
from indices.display.tables import VISIBLE_SHARE, Column, Listing
from indices.results.result import Result
from surrogates.compute.arguments import Array, check_count, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIRST = Column(
    label="first order",
    meaning="The first-order index is the share of the variance that an input explains alone.",
    units="share",
)
TOTAL = Column(
    meaning="The total index counts its interactions too: an input with a total near zero can be fixed.", units="share"
)

_PALEST_SCALE = 0.02  # so that round-off is never painted dark
_MOST_WITH_NUMBERS = 12  # in smaller cells the digits would touch
_MOST_PAIRS = 15  # rows of a printed table
_LEAST_SHOWN = 5e-4  # a lower end that does not print as zero


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SobolIndices(Result):
    """Shares of the output's variance. With several outputs, every shape gains a last axis of length m.

    Attributes
    ----------
    first, total : Estimate, shape (d,)
        The share of each input alone, and with all its interactions. For a group, `first` is its closed index.
    second : Estimate, shape (d, d), or None
        The pure interaction of each pair; symmetric, with NaN on the diagonal.
    closed : dict or None
        For each requested tuple of names, the share of those inputs with their interactions among themselves.
    aggregate : SobolIndices or None
        With several outputs, their indices averaged with their variances as weights.
    """

    title: ClassVar[str] = "Sobol indices"
    columns: ClassVar[tuple[str, ...]] = ("first", "total")
    ranked_by: ClassVar[str] = "total"
    _legend: ClassVar[dict[str, Column]] = {"first": FIRST, "total": TOTAL}
    _input_axes: ClassVar[dict[str, int]] = {"second": 2}

    first: Estimate
    total: Estimate
    second: Estimate | None = None
    closed: dict[tuple[str, ...], Estimate] | None = None
    aggregate: SobolIndices | None = None

    @property
    def _shown(self) -> SobolIndices:
        """The aggregate stands for outputs that are too many to show."""
        return self.aggregate if self.aggregate is not None and len(self.outputs) > MOST_OUTPUTS_SHOWN else self

    def _at(self, output: int) -> Any:
        """The key that takes one output from any of these estimates."""
        return (..., output) if self.first.value.ndim == 2 else ...

    def _closed_lines(self, output: int) -> list[str]:
        closed = self.closed or {}
        return [f"Closed index of {', '.join(names)}: {part[self._at(output)]}" for names, part in closed.items()]

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        if self._shown is self:
            return super()._sections()
        return [(f"{self.title} of all outputs, weighted by their variance", self._shown.estimates(), self._remarks(0))]

    def _plots(self) -> list[Callable[..., Any]]:
        return [ranked] if self._why_no_pairs() else [ranked, interactions]

    def _why_no_pairs(self) -> str:
        """Empty if the map of interactions can be drawn."""
        if len(self.names) < 2:
            return "An interaction needs two inputs, and this result has one."
        if self.second is None:
            return "This result has no second-order indices. Compute it again with second=True."
        return ""

    def _mapped_output(self, output: Output) -> tuple[SobolIndices, int]:
        """The indices whose interactions are drawn, and the position of the output among theirs."""
        shown = self._shown if output is None else self
        return shown, output_of(shown.total.value, shown.outputs, output)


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
    reason = result._why_no_pairs()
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
        text = f"{share:z.2f}" if abs(share) >= VISIBLE_SHARE else "0"
        colour = "white" if share > 0.6 * darkest else style.INK
        ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    style.name_rows(ax, names[1:])
    style.name_columns(ax, names[:-1])
    style.colour_bar(ax, image, "share of the variance")
    rest = f"{len(chosen)} of {len(result.names)} inputs" if len(chosen) < len(result.names) else ""
    return style.label(ax, title=f"Interactions in {name}", y=rest)


def _leading_pairs(result: SobolIndices, output: Output, top: int) -> tuple[list[int], Array, str]:
    """The inputs that interact most, their second-order indices, and the name of the output."""
    result, position = result._mapped_output(output)
    total = np.nan_to_num(column_of(result.total.value, position))
    first = np.nan_to_num(column_of(result.first.value, position))
    chosen = sorted(np.argsort(first - total, kind="stable")[:top].tolist(), key=lambda i: -total[i])
    d = len(result.names)
    second = np.asarray(result.second).reshape(d, d, -1)[..., position]
    return chosen, second[np.ix_(chosen, chosen)], result.outputs[position]


def pairs_listing(heading: str, names: Sequence[str], second: Estimate) -> Listing:
    """The largest first, from second-order indices of shape (d, d)."""
    rows, columns = np.triu_indices(len(names), 1)
    shares = second[rows, columns]
    labels = [f"{names[i]} × {names[j]}" for i, j in zip(rows.tolist(), columns.tolist(), strict=True)]
    order = np.argsort(-np.nan_to_num(shares.value).round(12), kind="stable").tolist()
    remarks = []
    if len(order) > _MOST_PAIRS:
        remarks.append(f"These are the largest of {len(order):,} pairs; --json lists them all.")
    proven = [f"{labels[k]} ({shares.value[k]:.3f})" for k in order if shares.low[k] >= _LEAST_SHOWN]
    answer = f"Pairs that interact: {listed(proven, 5)}." if proven else "No pair is shown to interact."
    table = [["pair", "second"], *([labels[k], str(shares[k])] for k in order[:_MOST_PAIRS])]
    return Listing(heading, table, remarks, [answer])


def variance_weights(std: Array, weights: Array | None = None) -> Array:
    """Each output's part in an aggregated index: its variance times its quadrature weight, summing to 1."""
    parts = np.square(std / (std.max() or 1)) * (1 if weights is None else weights)
    return parts / (parts.sum() or 1)


def check_weights(weights: object, m: int) -> Array | None:
    if weights is None:
        return None
    values = np.asarray(weights, dtype=float)
    if values.shape != (m,) or not np.isfinite(values).all() or (values < 0).any() or not values.any():
        raise ValueError(f"weights must be {m} numbers, one an output, none negative and not all zero.")
    return values
