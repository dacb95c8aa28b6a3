"""Put the outputs of a code run elsewhere back in the order of their design."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic


def distinct_rows(points: Array) -> tuple[Array, Array]:
    """The first row of each set of identical rows, and the set that each row belongs to."""
    rows = np.ascontiguousarray(points + 0.0)  # adding zero turns −0.0 into 0.0
    keys = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    return first, kind


def rows_of_ids(ids: Any, runs: int) -> Array:
    try:
        numbers = np.asarray(ids, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("ids must be the numbers in the id column of to_frame().") from None
    if numbers.ndim != 1:
        raise ValueError(f"ids must hold one number for each output row, but its shape is {numbers.shape}.")
    unknown = ~((numbers >= 1) & (numbers <= runs) & (numbers == np.round(numbers)))
    if unknown.any():
        raise ValueError(f"The id {numbers[unknown][0]:g} is not in this design, whose ids run from 1 to {runs:,}.")
    return numbers.astype(int) - 1


def _tolerance(points: Array) -> Array:
    """Room for values that were written to a file with a few digits."""
    return np.maximum(1e-3 * np.ptp(points, axis=0) + 1e-5 * np.abs(points).max(axis=0), np.finfo(float).tiny)


def check_same_points(points: Array, rows: Array, x: Array) -> None:
    foreign = ~(np.abs(points[rows] - x) <= _tolerance(points)).all(axis=1)
    if foreign.any():
        raise ValueError(
            f"{foreign.sum():,} of {len(x):,} rows of x, first row {foreign.argmax() + 1}, are not runs of this "
            "design. Rebuild it with the same options and rng; for any other sample, use analyze."
        )


def rows_of_points(points: Array, x: Array) -> Array:
    """The design's row for each row of `x`. Repeats in `x` take the design's repeats of that point in turn."""
    first, kind = distinct_rows(points)
    origin = points.min(axis=0)
    unit = _tolerance(points)
    with np.errstate(over="ignore"):
        scaled = np.clip(np.nan_to_num((x - origin) / unit, nan=1e9), -1e9, 1e9)
    _, found = KDTree((points[first] - origin) / unit).query(scaled, distance_upper_bound=np.sqrt(len(unit)) + 1)
    found = np.minimum(found, len(first) - 1)
    check_same_points(points, first[found], x)
    order = np.argsort(found, kind="stable")
    sizes = np.bincount(kind)
    turn = np.empty(len(x), dtype=int)
    turn[order] = np.arange(len(x)) - np.searchsorted(found[order], found[order])
    starts = np.cumsum(sizes) - sizes
    return np.argsort(kind, kind="stable")[starts[found] + turn % sizes[found]]


def place(y: Array, rows: Array, runs: int) -> tuple[Array, list[Diagnostic]]:
    """Outputs in the design's order, with NaN for the runs not given. A rerun replaces a failure."""
    if np.array_equal(rows, np.arange(runs)):
        return y, []
    usable = np.isfinite(y).sum(axis=1)
    order = np.lexsort((-usable, rows))
    kept = order[np.unique(rows[order], return_index=True)[1]]
    placed = np.full((runs, y.shape[1]), np.nan)
    placed[rows[kept]] = y[kept]
    clashes = int((np.isfinite(y) & np.isfinite(placed[rows]) & (y != placed[rows])).any(axis=1).sum())
    text = f"{clashes:,} rows repeat a run with another output. The first of each was kept."
    return placed, [Diagnostic(text, "conflicting-repeats")] if clashes else []


def share_between_repeats(points: Array, y: Array) -> Array:
    """Fill a missing output from an identical run, so that a point listed twice need only be run once."""
    missing = np.isfinite(y).sum(axis=1) == 0
    if not missing.any():
        return y
    first, kind = distinct_rows(points)
    known = np.full((len(first), y.shape[1]), np.nan)
    known[kind[~missing]] = y[~missing]
    return np.where(missing[:, None], known[kind], y)
