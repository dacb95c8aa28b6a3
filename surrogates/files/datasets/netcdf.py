"""NetCDF: the classic format through SciPy, and version 4 through h5netcdf."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.datasets.variable import Variable
from surrogates.files.opening import library, reading

# What the library leaves in whole numbers that were never written.
_UNWRITTEN = {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806}


@contextmanager
def classic_variables(stream: IO[bytes], path: Path) -> Iterator[list[Variable]]:
    from scipy.io import netcdf_file

    if stream.read(4) == b"CDF\5":
        raise ValueError(f"{path} is in NetCDF's CDF-5 format. Convert it: nccopy -k nc4 {path.name} converted.nc")
    stream.seek(0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file")  # we keep copies only
        with reading(path, "NetCDF"):
            file = netcdf_file(stream, mmap=not isinstance(stream, BytesIO))
        with file:
            yield [
                _variable(name, stored.dimensions, stored.data, partial(np.array, stored.data), stored._attributes)
                for name, stored in file.variables.items()
            ]


@contextmanager
def netcdf4_variables(stream: IO[bytes], path: Path) -> Iterator[list[Variable]]:
    h5netcdf = library("h5netcdf", f"Reading {path}")

    def load(stored: Any) -> Array:
        with reading(path, "NetCDF"):
            return np.asarray(stored[...])

    def walk(group: Any, prefix: str) -> Iterator[Variable]:
        for name, stored in group.variables.items():
            if stored.dtype is str or np.dtype(stored.dtype).kind in "fiubOSU":
                dimensions = tuple("" if own.startswith("phony_dim") else own for own in stored.dimensions)
                yield _variable(prefix + name, dimensions, stored, partial(load, stored), dict(stored.attrs))
        for name, inner in group.groups.items():
            yield from walk(inner, f"{prefix}{name}/")

    with reading(path, "NetCDF"):
        file = h5netcdf.File(stream, "r", phony_dims="sort", decode_vlen_strings=True)
        variables = list(walk(file, ""))
    with file:
        yield variables


def _variable(
    path: str, dimensions: tuple[str, ...], stored: Any, load: Callable[[], Array], attributes: Mapping[str, Any]
) -> Variable:
    dtype = np.dtype(stored.dtype)
    if dtype == "S1" and dimensions:  # text is an array of letters, with one more dimension

        def words() -> Array:
            return np.ascontiguousarray(load()).view(f"S{stored.shape[-1]}")

        return Variable(path, dimensions[:-1], stored.shape[:-1], words, is_text=True)
    if dtype.str[1:] in _UNWRITTEN and "scale_factor" not in attributes:
        attributes = {"_FillValue": _UNWRITTEN[dtype.str[1:]], **attributes}
    return Variable(path, dimensions, stored.shape, load, dtype.kind in "OSU", attributes)
