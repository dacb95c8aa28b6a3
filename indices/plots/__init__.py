"""Plots of results and runs, in one colour-blind-safe style. Each takes `ax=` and returns the Matplotlib axes."""

from indices.plots.bars import certified_parts, ranked
from indices.plots.budgets import convergence, side_by_side
from indices.plots.clouds import cobweb, scatter
from indices.plots.curves import main_effects
from indices.plots.default import plot_result as plot_result
from indices.plots.distribution import box, cdf, histogram
from indices.plots.maps import over_field
from indices.plots.pairs import interactions
from indices.plots.plane import morris_plane
from indices.plots.series import along_time
from indices.plots.validation import error_bound, held_out

__all__ = [
    "along_time",
    "box",
    "cdf",
    "certified_parts",
    "cobweb",
    "convergence",
    "error_bound",
    "held_out",
    "histogram",
    "interactions",
    "main_effects",
    "morris_plane",
    "over_field",
    "ranked",
    "scatter",
    "side_by_side",
]
