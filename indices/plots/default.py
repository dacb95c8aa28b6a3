"""The plot that suits each type of result."""

from matplotlib.axes import Axes

from indices.comparison.result import Comparison
from indices.plots.bars import ranked
from indices.plots.budgets import convergence, side_by_side
from indices.plots.distribution import histogram
from indices.plots.sources import Output
from indices.results.result import Result
from indices.screening.summary import OutputSummary


def plot_result(result: Result | Comparison, *, ax: Axes | None = None, output: Output = None) -> Axes:
    """What ``result.plot()`` draws."""
    if isinstance(result, Comparison):
        return _plot_comparison(result, ax, output)
    if isinstance(result, OutputSummary):
        return histogram(result, output=output, ax=ax)
    return ranked(result, output=output, ax=ax)


def _plot_comparison(comparison: Comparison, ax: Axes | None, output: Output) -> Axes:
    has_several_budgets = len(comparison.entries) > len(comparison.final)
    if output is None and has_several_budgets and any(entry.runs for entry in comparison.entries):
        return convergence(comparison, ax=ax)
    return side_by_side(comparison, index=comparison._indices_given[0], output=output, ax=ax)
