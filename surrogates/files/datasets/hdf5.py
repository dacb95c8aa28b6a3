"""HDF5, and MATLAB's version 7.3 which is built on it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.datasets.netcdf import netcdf4_variables
from surrogates.files.datasets.variable import Variable, as_text, in_memory
from surrogates.files.limits import MOST_BINARY_BYTES, Refused, check_bytes
from surrogates.files.opening import library, reading

_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "units", "names", "columns")


def checked_objects(file: Any, path: Path) -> dict[str, Any]:
    """The groups and datasets by their paths, once it is sure that reading them opens no other file."""
    h5py = library("h5py", f"Reading {path}")
    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    objects = {name: file[name] for name, link in links.items() if isinstance(link, h5py.HardLink)}
    outside = [name for name, link in links.items() if isinstance(link, h5py.ExternalLink)]
    for name, stored in objects.items():
        if isinstance(stored, h5py.Dataset):
            if stored.is_virtual or stored.external:
                outside.append(name)
            # One chunk, or one long text, is unpacked whole however little of it is used.
            check_bytes(path, math.prod(stored.chunks or ()) * stored.dtype.itemsize, MOST_BINARY_BYTES)
            if stored.dtype.kind in "SV":
                check_bytes(path, (stored.size or 0) * stored.dtype.itemsize, MOST_BINARY_BYTES)
    if outside:
        raise Refused(f"{path} keeps {outside[0]!r} in another file, and links are not followed. Copy the values in.")
    return objects


@contextmanager
def hdf5_variables(stream: IO[bytes], path: Path, *, from_matlab: bool = False) -> Iterator[list[Variable]]:
    h5py = library("h5py", f"Reading {path}")
    with reading(path, "HDF5 or NetCDF"):
        file = h5py.File(stream, "r")
    with file:
        with reading(path, "HDF5 or NetCDF"):
            objects = checked_objects(file, path)
            is_netcdf = "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in each.attrs for each in objects.values())
            variables: list[Variable] = []
            # HDF5 lists names alphabetically. By their addresses they come as written, with the output last.
            for name in () if is_netcdf else sorted(objects, key=lambda name: h5py.h5o.get_info(objects[name].id).addr):
                if isinstance(objects[name], h5py.Group):
                    variables += _numbers_of_group(name, objects[name])
                elif isinstance(objects[name], h5py.Dataset) and objects[name].shape is not None:
                    variables += (_of_matlab if from_matlab else _of_dataset)(name, objects[name], path)
        if not is_netcdf:
            yield variables
            return
    with netcdf4_variables(stream, path) as variables:
        yield variables


def _load(dataset: Any, path: Path, member: str | None = None) -> Array:
    with reading(path, "HDF5"):
        return np.asarray(dataset[()] if member is None else dataset[member])


def _of_dataset(name: str, dataset: Any, path: Path) -> list[Variable]:
    """One variable, or one for each member of a compound type."""
    dimensions = tuple(_dimension_name(axis) for axis in dataset.dims)
    if dataset.is_scale and dataset.ndim == 1:
        dimensions = (name.rpartition("/")[2],)
    attributes = {key: dataset.attrs[key] for key in _ATTRIBUTES if key in dataset.attrs}
    if dataset.dtype.kind in "fiu" and dataset.fillvalue != 0:  # 0 is what HDF5 reports when none was set
        attributes.setdefault("_FillValue", dataset.fillvalue)
    members = {f"{name}/{member}": member for member in dataset.dtype.names or ()} or {name: None}
    variables = []
    for full_name, member in members.items():
        dtype = dataset.dtype if member is None else dataset.dtype[member]
        is_text = dtype.kind == "S" or (dtype.metadata or {}).get("vlen") in (str, bytes)
        if is_text or dtype.kind in "fiubc":
            load = partial(_load, dataset, path, member)
            variables.append(Variable(full_name, dimensions, dataset.shape, load, is_text, attributes))
    return variables


def _dimension_name(axis: Any) -> str:
    return str(axis[0].name).rpartition("/")[2] if len(axis) else str(axis.label)


def _numbers_of_group(name: str, group: Any) -> list[Variable]:
    """A group that holds one run often has its inputs as attributes."""
    keys = [key for key in group.attrs if group.attrs.get_id(key).dtype.kind in "fiub"]
    return [in_memory(f"{name}/{key}", group.attrs[key]) for key in keys if group.attrs.get_id(key).shape == ()]


def _of_matlab(name: str, dataset: Any, path: Path) -> list[Variable]:
    """MATLAB stores its arrays transposed, and the insides of cells and objects under names with a #."""
    kind = as_text(dataset.attrs.get("MATLAB_class", "double"))
    is_numeric = kind in ("double", "single", "logical") or kind.startswith(("int", "uint"))
    if name.startswith("#") or not is_numeric or "MATLAB_empty" in dataset.attrs or dataset.dtype.names:
        return []
    return [
        replace(variable, shape=variable.shape[::-1], load=lambda: _load(dataset, path).T)
        for variable in _of_dataset(name, dataset, path)
    ]
