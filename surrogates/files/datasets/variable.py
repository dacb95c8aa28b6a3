"""A named array in a file, whose values are read only if they are wanted, and with its coordinates as a field."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.choice import direction_of, names_steps
from surrogates.files.fields.domain import Coordinate, Domain
from surrogates.files.fields.field import Field
from surrogates.files.fields.series import series_field
from surrogates.files.limits import check_values

_UNNAMED = "axis_"
_UNWRITTEN = 9.969209968386869e36  # what NetCDF leaves in floats that were never written


@dataclass(frozen=True, eq=False)
class Variable:
    """`path` includes the groups. A dimension without a name has an empty one, and `load` gives the stored values."""

    path: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    load: Callable[[], Array]
    is_text: bool = False
    attributes: Mapping[str, Any] = field(default_factory=dict)
    is_coordinate: bool = False
    name: str = ""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def units(self) -> str:
        return as_text(self.attributes.get("units", ""))

    def values(self) -> Array:
        """Text and dates as they are; numbers unpacked, and with NaN for fill values if there are any."""
        check_values(f"The variable {self.path}", self.size)
        values = np.asarray(self.load()).reshape(self.shape)
        if self.is_text:
            return np.array([as_text(value) for value in values.ravel().tolist()], dtype=str).reshape(self.shape)
        if values.dtype.kind == "c":
            raise ValueError(f"{self.path} is complex. Save its modulus, or its two parts.")
        return values if values.dtype.kind in "mM" else _decoded(values, self.attributes)


def in_memory(path: str, values: Any) -> Variable:
    array = np.asarray(values)
    names = ("",) * array.ndim
    return Variable(path, names, array.shape, lambda: array, is_text=array.dtype.kind in "OSU")


def as_text(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")


def is_unnamed(dimension: str) -> bool:
    return dimension.startswith(_UNNAMED)


def tidied(variables: Sequence[Variable]) -> list[Variable]:
    """Each with its shortest unique name, without dimensions of length 1, and with a name for every dimension.

    Dimensions without a name are taken for one if they have one length, and are named by it: axis_30.
    """
    counts = Counter(variable.path.rpartition("/")[2] for variable in variables)
    lengths: dict[str, int] = {}
    tidy = []
    for variable in variables:
        short = variable.path.rpartition("/")[2]
        sizes: dict[str, int] = {}
        for given, size in zip(variable.dimensions, variable.shape, strict=True):
            dimension = given or f"{_UNNAMED}{size}"
            while size != 1 and (dimension in sizes or lengths.setdefault(dimension, size) != size):
                dimension += "_"  # a square matrix, or two groups that each have a dimension of this name
            if size != 1:
                sizes[dimension] = size
        name = short if counts[short] == 1 else variable.path
        is_coordinate = variable.is_coordinate or variable.dimensions == (short,)
        shape = tuple(sizes.values())
        tidy.append(replace(variable, name=name, dimensions=tuple(sizes), shape=shape, is_coordinate=is_coordinate))
    return [variable for variable in tidy if variable.size]


def _decoded(stored: Array, attributes: Mapping[str, Any]) -> Array:
    """By the CF conventions, sections 2.5.1 and 8.1: what is missing is told before the values are unpacked."""
    missing = np.zeros(stored.shape, dtype=bool)
    marks = [mark for key in ("_FillValue", "missing_value") for mark in _numbers(attributes, key)]
    if stored.dtype.kind == "f":
        marks = [*marks, _UNWRITTEN]
    for mark in marks:
        with np.errstate(over="ignore"):
            missing |= stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else mark)
    if as_text(attributes.get("_Unsigned", "")).lower() == "true" and stored.dtype.kind == "i":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    scale = _numbers(attributes, "scale_factor")
    offset = _numbers(attributes, "add_offset")
    if stored.dtype.kind in "iu" and not (scale or offset or missing.any()):
        return stored.astype(np.int64)
    values = stored.astype(float)
    if scale:
        values *= scale[0]
    if offset:
        values += offset[0]
    values[missing] = np.nan
    return values


def _numbers(attributes: Mapping[str, Any], key: str) -> list[float]:
    values = np.ravel(attributes.get(key, ()))
    return values.tolist() if values.dtype.kind in "fiu" else []


def field_of(variable: Variable, variables: Sequence[Variable], run: str | None) -> Field:
    """With a row for each entry of the dimension `run`; without one, the variable is a single run."""
    domain = _domain(variable, variables, run)
    if run is None:
        return Field(_as_floats(variable).reshape(1, -1), domain)
    values = np.moveaxis(_as_floats(variable), variable.dimensions.index(run), 0)
    own_times = next((other for other in variables if _is_time_of(other, variable, run)), None)
    if own_times is not None:
        return _on_common_times(domain, values, own_times, run)
    return Field(np.ascontiguousarray(values).reshape(len(values), -1), domain)


def is_label(variable: Variable, variables: Sequence[Variable]) -> bool:
    """Whether it tells where the values of others lie, or how they are bounded."""
    if variable.is_coordinate or variable.is_text or names_steps(variable.name):
        return True
    keys = ("coordinates", "bounds", "cell_measures")
    return any(variable.name in as_text(other.attributes.get(key, "")).split() for other in variables for key in keys)


def _as_floats(variable: Variable) -> Array:
    return variable.values().astype(float, copy=False)


def _domain(variable: Variable, variables: Sequence[Variable], run: str | None) -> Domain:
    sizes = {name: size for name, size in zip(variable.dimensions, variable.shape, strict=True) if name != run}
    coordinates = {}
    for other in variables:
        if other is variable or not other.dimensions or not set(other.dimensions) <= set(sizes):
            continue
        # Among many runs, whatever all of them share describes the domain. In one run it may be another output.
        is_place = direction_of(other.name) is not None
        if (run is not None and len(other.shape) == 1) or is_place or is_label(other, variables):
            name = other.path.rpartition("/")[2]
            coordinates[name] = Coordinate(other.dimensions, other.values(), other.units)
    domain = Domain(variable.name, sizes, coordinates)
    for dimension in sizes:
        domain = _named_by_coordinate(domain, dimension)
    return domain


def _named_by_coordinate(domain: Domain, dimension: str) -> Domain:
    """A vector t beside a matrix is its time axis, though the file does not tie the two."""
    if dimension in domain.coordinates:
        return domain
    along = {name: each for name, each in domain.coordinates.items() if each.dimensions == (dimension,)}
    if is_unnamed(dimension) and f"{dimension}_" in domain.sizes:  # two of one length: nothing tells whose they are
        return replace(
            domain, coordinates={name: each for name, each in domain.coordinates.items() if name not in along}
        )
    ordered = [name for name, each in along.items() if each.is_monotonic]
    chosen = list(filter(names_steps, ordered)) or (ordered if is_unnamed(dimension) and len(along) == 1 else [])
    if not chosen or chosen[0] in domain.sizes:
        return domain
    return _renamed(domain, dimension, chosen[0])


def _renamed(domain: Domain, old: str, new: str) -> Domain:
    def name(dimension: str) -> str:
        return new if dimension == old else dimension

    coordinates = {
        key: replace(each, dimensions=tuple(map(name, each.dimensions))) for key, each in domain.coordinates.items()
    }
    return replace(domain, sizes={name(key): size for key, size in domain.sizes.items()}, coordinates=coordinates)


def _is_time_of(times: Variable, variable: Variable, run: str) -> bool:
    """A matrix of each run's own times, as an adaptive solver needs."""
    fits = len(times.shape) == 2 and run in times.dimensions and set(times.dimensions) <= set(variable.dimensions)
    return fits and times is not variable and not times.is_text and names_steps(times.name)


def _on_common_times(domain: Domain, values: Array, times: Variable, run: str) -> Field:
    steps = np.moveaxis(times.values(), times.dimensions.index(run), 0)
    if steps.dtype.kind in "mM":
        steps = steps.astype(f"{steps.dtype.kind}8[us]")  # a float cannot count nanoseconds since 1970
    (old,) = set(times.dimensions) - {run}
    old = next(name for name, size in domain.sizes.items() if name == old or size == steps.shape[1])
    values = np.moveaxis(values, 1 + list(domain.sizes).index(old), 1)
    domain = _renamed(replace(domain, sizes={old: steps.shape[1]} | domain.sizes), old, times.name)
    own = Coordinate((times.name,), steps[0], times.units)
    domain = replace(domain, coordinates=domain.coordinates | {times.name: own})
    return series_field(domain, [str(k + 1) for k in range(len(steps))], list(steps), list(values))
