"""How many runs pick-freeze would need for a given precision."""

from typing import Any

import numpy as np

from indices.analysis.result import Analysis
from indices.comparison.entry import ComparisonEntry, Layout
from indices.variance.pick_freeze import pick_freeze
from surrogates.compute.arguments import Array

FINEST_WIDTH = 0.001  # an exact surrogate would otherwise be worth a number of runs that means nothing
_TRUSTED_Q2 = 0.8  # the cost is only good to a factor of two or three, so a rough stand-in serves
_FEWEST_POINTS = 16  # the sample grows from here
_MOST_POINTS = 2**14  # a limit on the work
_WORK = 3e8  # evaluations of one input's covariance: about a second
_REPEATS = 3  # one interval's width is itself noisy


def stand_in(entries: list[ComparisonEntry]) -> tuple[str, Analysis] | None:
    """The name and result of the most precise analysis whose surrogate can be sampled in the simulator's place."""
    for entry in sorted(entries, key=lambda entry: entry.width):
        if isinstance(entry.result, Analysis) and entry.result._overall_q2 >= _TRUSTED_Q2:
            return entry.method, entry.result
    return None


def measure_widths(
    model: Any, options: dict[str, Any], layout: Layout, finest: float, effort: float, seed: int
) -> Array:
    """Rows of (runs, width) from pick-freeze on a cheap model, doubled until it is `finest` or too slow.

    `effort` is the work of one evaluation, in evaluations of one input's covariance.
    """
    rows = []
    n = _FEWEST_POINTS
    rng = np.random.default_rng(seed)
    while True:
        results = [pick_freeze(model, n=n, rng=rng, **options) for _ in range(_REPEATS)]
        widths = [max(layout.widest(layout.indices_of(result)), 1e-12) for result in results]
        rows.append((results[0].runs, np.exp(np.mean(np.log(widths)))))
        spent = n >= _MOST_POINTS or 2 * _REPEATS * results[0].runs * effort > _WORK
        if len(rows) >= 4 and (spent or rows[-1][1] < 0.7 * finest):
            return np.array(rows)
        n *= 2


def runs_for(width: float, measured: Array) -> int | None:
    """Read from a power law through the four nearest rows of (runs, width) in `measured`, to two digits.

    Widths shrink as 1/√n with random points and at best as 1/n with Sobol' points, so the slope is held between those.
    """
    measured = np.log(measured[(measured > 0).all(axis=1)])
    if len(measured) == 0 or not 0 < width < 1:
        return None
    target = np.log(max(width, FINEST_WIDTH))
    runs, widths = measured[np.argsort(np.abs(measured[:, 1] - target), kind="stable")[:4]].T
    slope = np.clip(np.polyfit(runs, widths, 1)[0], -1, -0.5) if len(np.unique(runs)) > 2 else -0.5
    needed = np.exp(runs.mean() + (target - widths.mean()) / slope)
    return int(float(f"{needed:.2g}"))
