"""The results of certified and multi-fidelity analyses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from indices.display import style
from indices.display.bars import finite, ranked, ranked_rows
from indices.display.names import Output
from indices.display.presentable import require
from indices.results.sobol_indices import SobolIndices
from surrogates.compute.arguments import check_choice
from surrogates.reduced.basis import ReducedBasis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CertifiedIndices(SobolIndices):
    """Sobol indices whose intervals hold both the surrogate's error and the sampling error.

    Attributes
    ----------
    certificate : SobolIndices
        The same values, with the range in which the full model's estimate on this sample must lie.
    sampling : SobolIndices
        The same values, with the sampling interval alone.
    aggregate : SobolIndices or None
        With several outputs or time steps, their indices averaged with their variances as weights. `certificate` and
        `sampling` each have theirs too.
    n, runs : int
        The numbers of base points and of evaluations.
    basis : ReducedBasis or None
        The reduced basis that was used. With a target width it is the one chosen, fitted and ready to save.
    size : int or None
        Its number of modes.
    relative_bound : float
        The mean error bound over the output's standard deviation; the largest, for several outputs.
    """

    title: ClassVar[str] = "Certified Sobol indices"
    _setting_names: ClassVar[dict[str, str]] = {"base points": "n", "runs": "runs", "modes": "size"}

    certificate: SobolIndices
    sampling: SobolIndices
    n: int
    runs: int
    basis: ReducedBasis | None = None
    relative_bound: float

    @property
    def size(self) -> int | None:
        return None if self.basis is None else self.basis.size_

    def _remarks(self, output: int) -> list[str]:
        parts = (
            f"The surrogate's error adds up to {_widest(self.certificate, output):.2g} to a width, and sampling up to "
            f"{_widest(self.sampling, output):.2g}."
        )
        return [*self._shown._closed_lines(output), parts]

    def _plots(self) -> list[Callable[..., Any]]:
        return [ranked, certified_parts]

    def _basis(self) -> str:
        return f", from {self.runs:,} evaluations of the surrogate"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultifidelityIndices(SobolIndices):
    """Sobol indices of a fine model, estimated with the help of a coarse one.

    Attributes
    ----------
    fine_runs, coarse_runs : int
        The evaluations that were paid for, the pilot included.
    cost : float
        Their cost, in fine runs.
    saving : float
        The share of the cost saved, against the fine model alone at the same width of the widest interval.
    uses_coarse : bool
        False if the coarse model did not pay, so that the indices rest on the fine one alone.
    """

    title: ClassVar[str] = "Multi-fidelity Sobol indices"

    fine_runs: int
    coarse_runs: int
    cost: float
    saving: float
    uses_coarse: bool


def _widest(indices: SobolIndices, output: int) -> float:
    return float(np.nan_to_num([part.width for part in indices._shown._per_output(output).values()]).max())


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
        bars = ax.barh(rows, finite(high - low), 0.6, left=finite(low - whole.value), color=colour)
        entries.append((bars, name))
    ax.use_sticky_edges = False
    ax.axvline(0, color=style.INK, linewidth=0.8)
    style.name_rows(ax, [f"{style.short(result.names[i], 16)}  {whole.value[k]:z.3f}" for k, i in enumerate(order)])
    ax.locator_params(axis="x", nbins=3)  # long numbers, on axes that the names and the legend narrow
    style.legend(ax, entries, outside=True)
    what = f"{100 * result.confidence:g}% interval of the {result._column(index).label} index, less its estimate"
    return style.label(ax, title=heading, x=what, y=rest)
