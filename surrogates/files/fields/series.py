"""Put series of unequal steps onto one grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.fields.domain import Coordinate, Domain
from surrogates.files.fields.field import Field
from surrogates.files.limits import check_values

_STOPPED_EARLY = 2 / 3  # of the span that most runs cover; a shorter run would cost all the others the rest
_SAME_END = 0.02  # of the span: an adaptive solver may overshoot its end by a step
_SAME_STEP = 1e-9  # of the span
_FEW_GAPS = 1.5  # with up to so many distinct steps for each of a typical run, the runs share a grid that has gaps


def series_field(domain: Domain, labels: Sequence[str], steps: Sequence[Array], values: Sequence[Array]) -> Field:
    """One field from each run's `steps` along the domain's first dimension, and its `values`, with a row a step.

    The steps may be in any order, and are empty for a failed run. `labels` name the runs.
    """
    dimension = next(iter(domain.sizes))
    original = domain.coordinates[dimension]
    rising = [rising_steps(own, original.values.dtype) for own in steps]
    times = [own for own, _ in rising]
    early = _stopped_early(times)
    usable = [k for k, own in enumerate(times) if len(own) and not early[k]]
    if not usable:
        raise ValueError(f"No run has a series of {domain.name} along {dimension}.")
    start = max(times[k][0] for k in usable)
    end = min(times[k][-1] for k in usable)
    if start > end:
        late = labels[max(usable, key=lambda k: times[k][0])]
        soon = labels[min(usable, key=lambda k: times[k][-1])]
        raise ValueError(f"The runs share no span of {dimension}: run {soon} ends before run {late} starts.")
    grid = _common_grid([times[k] for k in usable], start, end)

    coordinates = {name: other for name, other in domain.coordinates.items() if dimension not in other.dimensions}
    coordinates[dimension] = Coordinate((dimension,), _typed(grid, original.values.dtype), original.units)
    domain = replace(domain, sizes=domain.sizes | {dimension: len(grid)}, coordinates=coordinates)
    check_values(domain.name, len(steps) * domain.size)
    field = Field(np.full((len(steps), domain.size), np.nan), domain)
    interpolated = False
    for k in usable:
        on_grid, exact = _resampled(times[k], values[k][rising[k][1]], grid)
        field.values[k] = on_grid.ravel()
        interpolated |= not exact
    _explain(field, labels, times, usable, interpolated, kept=end - start)
    return field


def rising_steps(steps: Array, dtype: np.dtype) -> tuple[Array, Array]:
    """The distinct steps as floats, and their rows. A restart writes a step again, and the later row counts."""
    rows = np.flatnonzero(np.isfinite(steps))[::-1]
    numbers = steps[rows].astype(dtype) if dtype.kind in "mM" else steps[rows]
    times, first = np.unique(numbers.astype(float), return_index=True)
    return times, rows[first]


def _typed(grid: Array, dtype: np.dtype) -> Array:
    """Dates stay dates, and whole steps stay whole."""
    if dtype.kind in "mM":
        return grid.astype(np.int64).astype(dtype)
    return grid.astype(dtype) if dtype.kind in "iu" and (grid == grid.round()).all() else grid


def _stopped_early(times: list[Array]) -> Array:
    """Runs with a single step, and those far shorter than a span that most runs share."""
    counts = np.array([len(own) for own in times])
    if not (counts > 1).any():
        return np.zeros(len(times), dtype=bool)
    spans = np.array([own[-1] - own[0] if len(own) else 0.0 for own in times])
    usual = np.median(spans[counts > 1])
    has_fixed_end = np.mean(np.abs(spans[counts > 1] - usual) <= _SAME_END * usual) > 0.5
    return (counts == 1) | ((counts > 1) & has_fixed_end & (spans < _STOPPED_EARLY * usual))


def _common_grid(times: list[Array], start: float, end: float) -> Array:
    """As many steps as a typical run has, and dense where the runs' own steps are."""
    inside = [own[(start <= own) & (own <= end)] for own in times]
    pooled = np.sort(np.concatenate(inside))
    distinct = pooled[np.r_[True, np.diff(pooled) > _SAME_STEP * (end - start)]]
    typical = max(int(np.median([len(own) for own in inside])), 2)
    if len(distinct) <= _FEW_GAPS * typical:
        return distinct
    return np.unique(np.quantile(pooled, np.linspace(0, 1, typical), method="nearest"))


def _resampled(times: Array, values: Array, grid: Array) -> tuple[Array, bool]:
    """The values at the grid, and whether the run had them all."""
    from scipy.interpolate import PchipInterpolator

    tolerance = _SAME_STEP * (grid[-1] - grid[0])
    after = np.searchsorted(times, grid - tolerance).clip(max=len(times) - 1)
    is_step = np.abs(times[after] - grid) <= tolerance
    on_grid = values[after].reshape(len(grid), -1).astype(float)
    if is_step.all():
        return on_grid, True
    # Fritsch and Carlson's monotone cubic follows a solver's long steps closely, and never overshoots at a jump.
    values = values.reshape(len(times), -1)
    complete = np.isfinite(values).all(axis=0)
    between = np.full((np.count_nonzero(~is_step), values.shape[1]), np.nan)
    between[:, complete] = PchipInterpolator(times, values[:, complete])(grid[~is_step])
    on_grid[~is_step] = between
    return on_grid, False


def _explain(
    field: Field, labels: Sequence[str], times: list[Array], usable: list[int], interpolated: bool, kept: float
) -> None:
    dimension = next(iter(field.domain.sizes))
    steps = field.domain.labels_along(dimension)
    shared = f"{len(steps):,} steps of {dimension} from {steps[0]} to {steps[-1]}, the span that all runs share"
    spans = {k: times[k][-1] - times[k][0] for k in usable}
    if interpolated:
        text = f"The runs have different steps, so they were interpolated onto {shared}."
        field.notes.append(Diagnostic(text, "interpolated-series"))
    elif any(len(times[k]) > len(steps) for k in usable):
        field.notes.append(Diagnostic(f"The runs differ in length, so they were cut to {shared}.", "shared-span"))
    early = [labels[k] for k, own in enumerate(times) if len(own) and k not in spans]
    if early:
        text = f"These runs stopped far sooner than the others, and count as failed: {listed(early, 8)}."
        field.warnings.append(Diagnostic(text, "stopped-early"))
    typical = np.median(list(spans.values()))
    if kept < _STOPPED_EARLY * typical:
        text = (
            f"The span that all runs share is only {kept / typical:.0%} of a typical run, and the indices say nothing "
            f"of the rest. The shortest is run {labels[min(spans, key=spans.__getitem__)]}; remove it if it failed."
        )
        field.warnings.append(Diagnostic(text, "short-span"))
