"""Where the outputs lie."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.choice import names_steps
from surrogates.files.fields.mesh import Mesh

POINT = "point"  # the dimension along a mesh's points
CELL = "cell"
QUANTITY = "output"  # the dimension along several quantities that share the rest
_SAME_COORDINATE = 1e-6  # of its span: what single precision can tell apart


@dataclass(frozen=True, eq=False)
class Coordinate:
    """Numbers, dates or text that label one dimension, or several as on a curvilinear grid."""

    dimensions: tuple[str, ...]
    values: Array
    units: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.array(self.values))  # xarray lends the user's own array

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"

    @property
    def is_monotonic(self) -> bool:
        if self.is_text or self.values.ndim != 1:
            return False
        return bool((self.values[1:] > self.values[:-1]).all() or (self.values[1:] < self.values[:-1]).all())

    def equals(self, other: Coordinate) -> bool:
        if self.values.shape != other.values.shape or self.units != other.units:
            return False
        if not self.values.dtype.kind == other.values.dtype.kind == "f":
            return np.array_equal(self.values, other.values)
        tolerance = _SAME_COORDINATE * np.ptp(np.nan_to_num(other.values))
        return np.allclose(self.values, other.values, rtol=0, atol=tolerance, equal_nan=True)


@dataclass(frozen=True, eq=False)
class Domain:
    """The times, grid or mesh of a quantity, whose values are flattened with the last dimension running fastest.

    Attributes
    ----------
    name : str
        That of the quantity. Several quantities lie along the dimension ``"output"``.
    sizes : dict
        The length of each dimension, in order.
    coordinates : dict of Coordinate
        One that has a dimension's name labels that dimension.
    mesh : Mesh or None
        With a mesh, one dimension is ``"point"`` or ``"cell"``.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.Domain("T", {"row": 2, "column": 2}).labels()
    ['T[0, 0]', 'T[0, 1]', 'T[1, 0]', 'T[1, 1]']
    """

    name: str
    sizes: dict[str, int]
    coordinates: dict[str, Coordinate] = field(default_factory=dict)
    mesh: Mesh | None = None

    def __post_init__(self) -> None:
        # Results keep the domain, and the caller may use these dictionaries again.
        object.__setattr__(self, "sizes", dict(self.sizes))
        object.__setattr__(self, "coordinates", dict(self.coordinates))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def mesh_dimension(self) -> str | None:
        if self.mesh is None:
            return None
        return POINT if POINT in self.sizes else CELL

    @property
    def quantities(self) -> list[str]:
        named = self.coordinates.get(QUANTITY)
        return named.values.tolist() if named is not None and named.is_text else [self.name]

    @property
    def ordered_dimensions(self) -> list[str]:
        """Those with a coordinate that only rises or only falls."""
        return [name for name in self.sizes if name in self.coordinates and self.coordinates[name].is_monotonic]

    @property
    def series_dimension(self) -> str | None:
        """Time, or else the one dimension of a profile."""
        ordered = self.ordered_dimensions
        if self.mesh is None and len(ordered) == 1 and self.sizes.keys() - {QUANTITY} == set(ordered):
            return ordered[0]
        return next(filter(names_steps, ordered), None)

    @property
    def is_field(self) -> bool:
        """Whether neighbouring outputs are known to be alike, so that they are best fitted as a whole."""
        return self.mesh is not None or bool(self.ordered_dimensions) or len(self.sizes) > 1

    def labels_along(self, dimension: str) -> list[str]:
        """The coordinate as text, or the positions if that would not tell the entries apart."""
        size = self.sizes[dimension]
        coordinate = self.coordinates.get(dimension)
        if coordinate is not None and coordinate.dimensions == (dimension,):
            for digits in (6, 15):
                labels = _as_text(coordinate.values, digits)
                if len(set(labels)) == size:
                    return labels
        return list(map(str, range(size)))

    def labels(self) -> list[str]:
        """A name for each output, such as ``T[0.5]`` or ``T[0.5, 17]``."""
        along = list(self.sizes).index(QUANTITY) if self.quantities != [self.name] else None
        labels = []
        for place in map(list, product(*map(self.labels_along, self.sizes))):
            name = self.name if along is None else place.pop(along)
            labels.append(f"{name}[{', '.join(place)}]" if place else name)
        return labels

    def difference(self, other: Domain, ignored: str | None = None) -> str:
        """In words, how this domain differs from the other in any dimension but `ignored`. Empty if it does not."""
        if self.mesh is not None and other.mesh is not None and self.mesh is not other.mesh:
            difference = self.mesh.difference(other.mesh)
            if difference:
                return difference
        if list(self.sizes) != list(other.sizes):
            return f"it lies along ({', '.join(self.sizes)}), and not ({', '.join(other.sizes)})"
        for name, size in self.sizes.items():
            if name != ignored and size != other.sizes[name]:
                return f"{size:,} values along {name} against {other.sizes[name]:,}"
        for name, theirs in other.coordinates.items():
            own = self.coordinates.get(name)
            if own is None or own.units != theirs.units or not (ignored in own.dimensions or own.equals(theirs)):
                return f"its coordinate {name} differs"
        return ""


def _as_text(values: Array, digits: int) -> list[str]:
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, unit="auto").tolist()
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    if values.dtype.kind == "f":
        return [f"{value:.{digits}g}" for value in values.tolist()]
    return list(map(str, values.tolist()))
