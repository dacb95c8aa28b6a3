"""A user's coarse runs, in the columns and on the outputs of the fine ones."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.datasets.labelled import from_xarray
from surrogates.files.fields.domain import Domain
from surrogates.files.fields.field import Field
from surrogates.files.fields.resampling import resampled
from surrogates.inputs.aliases import OutputsLike, PointsLike
from surrogates.inputs.columns import as_table, column_names
from surrogates.runs.markers import FailedValues
from surrogates.runs.preparation import FEWEST_RUNS, check_runs
from surrogates.runs.runs import Runs

Level: TypeAlias = tuple[PointsLike, OutputsLike | Field]
CoarseLike: TypeAlias = Level | Sequence[Level] | None


def coarse_levels(
    coarse: CoarseLike, fine: Runs[Array], domain: Domain | None, failed: FailedValues
) -> tuple[tuple[tuple[Array, Array], ...], list[Diagnostic]]:
    """Encoded points and outputs of shape (n, m) for each level, and the warnings about them."""
    given = _as_levels(coarse)
    levels = []
    warnings = []
    for number, (x, y) in enumerate(given, start=1):
        label = "The coarse runs" if len(given) == 1 else f"Coarse level {number}"
        try:
            labelled = from_xarray(x, y, fine.inputs.names)
            runs = check_runs(labelled.x, labelled.y, fine.inputs, failed=failed, fewest=FEWEST_RUNS)
            if len(np.unique(runs.x, axis=0)) < FEWEST_RUNS:
                raise ValueError(f"At least {FEWEST_RUNS} different runs are needed.")
            levels.append((runs.x, _on_fine_outputs(runs, labelled.y, fine, domain)))
        except ValueError as error:
            raise ValueError(f"{label} cannot be used. {error}") from error
        warnings += [warning.reworded(f"{label}: {warning}") for warning in runs.warnings]
    return tuple(levels), warnings


def pooled_points(x: PointsLike, coarse: CoarseLike) -> PointsLike | None:
    """The points of all levels, which show the distributions far better than a few fine runs; None without any."""
    if coarse is None:
        return None
    import pandas as pd

    fine = pd.DataFrame(as_table(x))
    tables = [fine]
    for points, outputs in _as_levels(coarse):
        table = pd.DataFrame(as_table(from_xarray(points, outputs, ()).x))
        if set(fine.columns) <= set(table.columns):
            tables.append(table[fine.columns])
        elif table.shape[1] == fine.shape[1] and None in (column_names(table), column_names(fine)):
            tables.append(table.set_axis(fine.columns, axis=1))
    return pd.concat(tables, ignore_index=True).drop_duplicates() if len(tables) > 1 else None


def _as_levels(coarse: CoarseLike) -> list[Level]:
    def is_pair(item: object) -> bool:
        return isinstance(item, tuple | list) and len(item) == 2

    if coarse is None:
        return []
    if isinstance(coarse, tuple | list) and all(map(is_pair, coarse)):
        return list(coarse)  # type: ignore[arg-type]
    if is_pair(coarse):
        return [coarse]  # type: ignore[list-item]
    raise ValueError("Give coarse as (x, y), or as a list of such pairs with the coarsest level first.")


def _on_fine_outputs(runs: Runs[Array], given: object, fine: Runs[Array], domain: Domain | None) -> Array:
    """Matched by name, or else carried over from another mesh, grid or number of steps."""
    if isinstance(given, Field) and domain is not None and given.domain.difference(domain):
        return resampled(runs.y, given.domain, domain)
    m = len(fine.outputs)
    named = isinstance(given, Field) or (not runs.scalar and column_names(as_table(given)) is not None)
    if named and set(fine.outputs) <= set(runs.outputs):
        positions = {name: k for k, name in enumerate(runs.outputs)}
        return runs.y[:, [positions[name] for name in fine.outputs]]
    if len(runs.outputs) == m:
        return runs.y
    if min(m, len(runs.outputs)) == 1 or (named and domain is None and set(fine.outputs) > set(runs.outputs)):
        raise ValueError(f"They give {listed(runs.outputs, 6)}, but the fine runs give {listed(fine.outputs, 6)}.")
    return resampled(runs.y, Domain("y", {"step": len(runs.outputs)}), Domain("y", {"step": m}))
