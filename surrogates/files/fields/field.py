"""A series or a field for each run, and how much of the domain each of its outputs stands for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.files.fields.domain import POINT, QUANTITY, Coordinate, Domain
from surrogates.files.limits import check_values

_LABELS = re.compile(r"(station|site|node|point|cell|element|sensor|probe|channel|mode|component)s?(_id)?|id|index")
_SIZES = re.compile(r"(cell_?)?(area|volume)|areacell[ao]|volcello")  # CF's cell measures
_EVEN = 1e-4  # steps that differ by less were meant to be equal


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """Outputs that know where they lie. Every method takes one as y.

    Attributes
    ----------
    values : ndarray, shape (n, m)
        One row a run, with NaN for a failed run or a masked cell.
    domain : Domain
        The times, grid or mesh.
    columns : list of str
        The names of the m outputs.
    notes, warnings : list of Diagnostic
        What was assumed in reading it, and which runs were lost.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> sb.Field(np.ones((30, 12)), sb.Domain("T", {"row": 3, "column": 4}))
    Field of T in 30 runs, along (row: 3, column: 4)
    """

    values: Array
    domain: Domain
    notes: list[Diagnostic] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def __post_init__(self) -> None:
        if np.ndim(self.values) != 2 or np.shape(self.values)[1] != self.domain.size:
            raise ValueError(f"values must have shape (runs, {self.domain.size}), not {np.shape(self.values)}.")

    @cached_property
    def columns(self) -> list[str]:
        return self.domain.labels()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @cached_property
    def _sizes(self) -> Array:
        return _quadrature_weights(self.domain)

    def weighting_notes(self) -> list[Diagnostic]:
        if np.allclose(self._sizes, self._sizes[0], atol=0):
            return []
        text = "Unless weights are given, the aggregate also weights each output by its length, area or volume."
        return [Diagnostic(text, "weighted-by-size")]

    def weights(self) -> Array:
        """Each output's weight in the aggregate: its size. Quantities count alike, since their units may differ."""
        weights = self._sizes.reshape(self.domain.shape)
        if len(self.domain.quantities) > 1 and len(self.domain.sizes) > 1:
            masked = np.ma.masked_invalid(self.values, copy=False)
            variances = masked.var(axis=0).filled(0).reshape(self.domain.shape)
            others = tuple(k for k, name in enumerate(self.domain.sizes) if name != QUANTITY)
            totals = (weights * variances).sum(axis=others, keepdims=True)
            weights = weights / np.where(totals > 0, totals, np.inf)
        return weights.ravel() if weights.any() else np.ones(weights.size)

    def run_means(self) -> Array:
        """Each run's mean over the outputs that it has."""
        known = np.isfinite(self.values)
        counts = known.sum(axis=1)
        return self.values.sum(axis=1, where=known) / np.where(counts > 0, counts, np.nan)

    def in_order(self, rows: Sequence[int]) -> Field:
        """The runs at these positions. One past the last stands for a run without outputs."""
        positions = np.array(rows)
        if np.array_equal(positions, np.arange(len(self))):
            return self
        values = self.values.take(positions, axis=0, mode="clip")
        values[positions == len(self)] = np.nan
        return replace(self, values=values)

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {size:,}" for name, size in self.domain.sizes.items())
        return f"Field of {self.domain.name} in {len(self):,} runs, along ({sizes})"


def share_domain(fields: Sequence[Field]) -> bool:
    first = fields[0].domain
    return len(fields) == 1 or (QUANTITY not in first.sizes and not any(f.domain.difference(first) for f in fields[1:]))


def merge_fields(fields: Sequence[Field]) -> Field:
    """Quantities that `share_domain`, as one field with a last dimension along them."""
    if len(fields) == 1:
        return fields[0]
    names = [each.domain.name for each in fields]
    first = fields[0]
    check_values(", ".join(names), len(fields) * first.values.size)
    domain = Domain(
        ", ".join(names),
        first.domain.sizes | {QUANTITY: len(names)},
        first.domain.coordinates | {QUANTITY: Coordinate((QUANTITY,), np.array(names))},
        first.domain.mesh,
    )
    values = np.stack([each.values for each in fields], axis=-1).reshape(len(first), -1)
    notes = list(dict.fromkeys(note for each in fields for note in each.notes))
    warnings = list(dict.fromkeys(warning for each in fields for warning in each.warnings))
    return Field(values, domain, notes, warnings)


def _quadrature_weights(domain: Domain) -> Array:
    """The length, area or volume of each output, up to one factor. Equal, along a dimension that has no measure."""
    weights = np.ones(domain.shape)
    measured: tuple[str, ...] = ()
    for name, coordinate in domain.coordinates.items():
        if _SIZES.fullmatch(name.lower()) and not measured and coordinate.values.dtype.kind in "fiu":
            measured = coordinate.dimensions
            weights *= spread(domain, measured, np.nan_to_num(coordinate.values).clip(0))
    for dimension in domain.ordered_dimensions:
        if dimension not in measured and not _LABELS.fullmatch(dimension.lower()):
            weights *= spread(domain, (dimension,), _lengths(dimension, domain.coordinates[dimension]))
    if domain.mesh is not None and domain.mesh_dimension is not None:
        sizes = domain.mesh.point_sizes() if domain.mesh_dimension == POINT else domain.mesh.cell_sizes()
        if sizes.any():
            weights *= spread(domain, (domain.mesh_dimension,), sizes)
    return weights.ravel()


def _lengths(name: str, coordinate: Coordinate) -> Array:
    """Equal for an even grid, and otherwise the trapezoidal rule."""
    steps = np.abs(np.diff(coordinate.values).astype(float))
    lengths = np.ones(len(coordinate.values))
    if len(steps) and np.ptp(steps) > _EVEN * steps.max():
        lengths = (np.r_[0, steps] + np.r_[steps, 0]) / (2 * steps.mean())
    is_latitude = name.lower() in ("lat", "latitude") or coordinate.units == "degrees_north"
    return lengths * np.cos(np.radians(coordinate.values)).clip(0) if is_latitude else lengths


def spread(domain: Domain, dimensions: tuple[str, ...], values: Array) -> Array:
    """Values along some dimensions, shaped to broadcast over all."""
    order = [dimensions.index(name) for name in domain.sizes if name in dimensions]
    return values.transpose(order).reshape([size if name in dimensions else 1 for name, size in domain.sizes.items()])
