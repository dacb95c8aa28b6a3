"""A named array in a file, whose values are read only if they are wanted."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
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
