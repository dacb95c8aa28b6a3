"""How many runs pick-freeze would need for a given precision."""

from typing import Any

import numpy as np

from indices.comparison.entry import Entry, Layout
from indices.variance.pick_freeze import pick_freeze
from surrogates.compute.arguments import Array

FINEST_WIDTH = 0.001  # an exact surrogate would otherwise be worth a number of runs that means nothing
_TRUSTED_Q2 = 0.8
_FEWEST_POINTS = 16
_MOST_POINTS = 2**14
_WORK = 3e8
_REPEATS = 3


def stand_in(entries: list[Entry]) -> Entry | None:
    """The most precise analysis, if its surrogate is close enough to the simulator to be sampled in its place."""
    fitted = [entry for entry in entries if getattr(entry.result, "_overall_q2", 0) >= _TRUSTED_Q2]
    return min(fitted, key=lambda entry: entry.width, default=None)


def rehearse(model: Any, options: dict[str, Any], layout: Layout, finest: float, effort: float, seed: int) -> Array:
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


def runs_for(width: float, ladder: Array) -> int | None:
    """Read from a power law through the four nearest rungs of `ladder`, to two digits.

    Widths shrink as 1/√n with random points and at best as 1/n with Sobol' points, so the slope is held between those.
    """
    ladder = np.log(ladder[(ladder > 0).all(axis=1)])
    if len(ladder) == 0 or not 0 < width < 1:
        return None
    target = np.log(max(width, FINEST_WIDTH))
    runs, widths = ladder[np.argsort(np.abs(ladder[:, 1] - target), kind="stable")[:4]].T
    slope = np.clip(np.polyfit(runs, widths, 1)[0], -1, -0.5) if len(np.unique(runs)) > 2 else -0.5
    return int(float(f"{np.exp(runs.mean() + (target - widths.mean()) / slope):.2g}"))
