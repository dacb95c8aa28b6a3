"""How much of the domain each output stands for."""

import re

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.fields.domain import POINT, Coordinate, Domain

_LABELS = re.compile(r"(station|site|node|point|cell|element|sensor|probe|channel|mode|component)s?(_id)?|id|index")
_SIZES = re.compile(r"(cell_?)?(area|volume)|areacell[ao]|volcello")  # CF's cell measures
_EVEN = 1e-4  # steps that differ by less were meant to be equal


def quadrature_weights(domain: Domain) -> Array:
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
