"""Plots of results and runs, in one colour-blind-safe style. Each takes `ax=` and returns the Matplotlib axes.

This only gathers them: each lives in `indices.display` or beside its method.
"""

from indices.analysis.clouds import cobweb, scatter
from indices.analysis.plots import held_out, main_effects
from indices.certified.error_bound import error_bound
from indices.certified.results import certified_parts
from indices.comparison.plots import convergence, side_by_side
from indices.display.bars import ranked
from indices.display.curves import along_time
from indices.display.distribution import box, cdf, histogram
from indices.display.maps import over_field
from indices.results.sobol_indices import interactions
from indices.screening.morris_effects import morris_plane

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
