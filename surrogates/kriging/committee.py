"""Kriging on more runs than one matrix can hold: the mean of predictors that each see a share of them.

Each share covers the whole space, so the predictors' errors are nearly independent and average out. The cost grows
only in proportion to the runs, and the mean is again one weighted sum over them.
"""

from dataclasses import replace

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import map_threads
from surrogates.kriging.hyperparameters import SMALLEST_NUGGET
from surrogates.kriging.process import Process, condition


def condition_in_parts(process: Process, x: Array, y: Array, size: int) -> Process:
    """The hyperparameters of `process` on all these runs, `size` at a time. The last part is filled from the first."""
    order = np.argsort(y, kind="stable")[np.random.default_rng(0).permutation(len(y))]
    parts = [order[(start + np.arange(min(size, len(y)))) % len(y)] for start in range(0, len(y), size)]
    # Averaging removes noise, so each part smooths only as all the runs need (Zhang, Duchi and Wainwright 2015).
    nugget = max(process.nugget / len(parts), SMALLEST_NUGGET)

    def conditioned(rows: Array) -> Process:
        return condition(process.geometry, process.scale, process.trend, nugget, x[rows], y[rows])

    members = list(map_threads(conditioned, parts))
    alpha = np.zeros(len(y))
    for rows, member in zip(parts, members, strict=True):
        alpha[rows] += member.alpha / len(parts)
    trend = replace(process.trend, coefficients=np.mean([member.trend.coefficients for member in members], axis=0))
    return replace(process, trend=trend, x=x.copy(), alpha=alpha)
