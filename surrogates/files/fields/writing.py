"""Write values that lie on a domain: as a table, as NetCDF, or back onto the mesh."""

import io
import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.files.fields.domain import POINT, Coordinate, Domain
from surrogates.files.fields.field import spread
from surrogates.files.opening import library
from surrogates.runs.export import TABLE_SUFFIXES, check_place, check_table_name, write_table
from surrogates.runs.runs import free_name

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# By name: one value an output, of shape (m,); or one an input and output, of shape (d, m).
Maps: TypeAlias = Mapping[str, Array]
_MESH_SUFFIXES = (".vtu", ".vtk", ".xdmf")


def check_destination(path: Path) -> None:
    """Whether such a file can be written, so that a command can fail before its long work."""
    check_place(path)
    suffix = path.suffix.lower()
    if suffix in TABLE_SUFFIXES:
        check_table_name(path)
    elif suffix == ".nc":
        for name in ("xarray", "h5netcdf", "h5py"):
            library(name, f"Writing {path}")
    elif suffix in _MESH_SUFFIXES:
        library("meshio", f"Writing {path}")
    else:
        raise ValueError(f"{path.name} must end in one of: {listed([*_MESH_SUFFIXES, '.nc', *TABLE_SUFFIXES])}.")


def check_has_mesh(path: Path, domain: Domain | None) -> None:
    if path.suffix.lower() in _MESH_SUFFIXES and (domain is None or domain.mesh is None):
        raise ValueError(f"The outputs lie on no mesh, so {path.name} cannot be written. Use .nc or .csv.")


def write_maps(maps: Maps, inputs: Sequence[str], domain: Domain, path: Path, along: str = "input") -> None:
    """The ending decides the format. An interrupted write leaves any earlier file as it was."""
    check_destination(path)
    check_has_mesh(path, domain)
    suffix = path.suffix.lower()
    if suffix in TABLE_SUFFIXES:
        write_table(_as_frame(_one_by_one(maps, inputs), domain), path)
        return
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
        draft = Path(folder, path.name)
        if suffix == ".nc":
            dataset = as_dataset(maps, inputs, domain, along)
            legal = {name: str(name).replace("/", "_") for name in [*dataset.coords, *dataset.dims] if "/" in str(name)}
            dataset.rename(legal).to_netcdf(draft, engine="h5netcdf")
        else:
            _write_mesh(_one_by_one(maps, inputs), domain, draft)
        os.replace(draft, path)


def as_dataset(maps: Maps, inputs: Sequence[str], domain: Domain, along: str = "input") -> "xr.Dataset":
    """`along` names the dimension that `inputs` label."""
    xarray = library("xarray", "to_xarray")
    coordinates = _all_coordinates(domain)
    taken = {*coordinates, *domain.sizes}
    along_inputs = free_name(along, taken)
    variables = {}
    for name, values in maps.items():
        dimensions = [along_inputs, *domain.sizes] if values.ndim == 2 else list(domain.sizes)
        variables[free_name(name, taken)] = (dimensions, values.reshape(values.shape[:-1] + domain.shape))
    labels = {
        name: (each.dimensions, each.values, {"units": each.units} if each.units else {})
        for name, each in coordinates.items()
    }
    return xarray.Dataset(variables, labels | {along_inputs: list(inputs)}, {"output": domain.name})


def _all_coordinates(domain: Domain) -> dict[str, Coordinate]:
    """With x, y and z of a mesh's points, or of its cells' centres."""
    if domain.mesh is None or domain.mesh_dimension is None:
        return domain.coordinates
    places = domain.mesh.points if domain.mesh_dimension == POINT else domain.mesh.centres()
    spatial = {
        name: Coordinate((domain.mesh_dimension,), values) for name, values in zip("xyz", places.T, strict=False)
    }
    return domain.coordinates | spatial


def _one_by_one(maps: Maps, inputs: Sequence[str]) -> dict[str, Array]:
    """total_a, total_b, …, each of shape (m,)."""
    single = {}
    for name, values in maps.items():
        if values.ndim == 1:
            single[name] = values
        else:
            single |= {f"{name}_{label}": row for label, row in zip(inputs, values, strict=True)}
    return single


def _as_frame(maps: Maps, domain: Domain) -> "pd.DataFrame":
    """A row for each output, which starts with where it lies."""
    import pandas as pd

    positions = {name: Coordinate((name,), np.arange(size)) for name, size in domain.sizes.items()}
    columns = {}
    for name, coordinate in (positions | _all_coordinates(domain)).items():
        columns[name] = np.broadcast_to(spread(domain, coordinate.dimensions, coordinate.values), domain.shape).ravel()
    return pd.DataFrame(columns | {free_name(name, columns): values for name, values in maps.items()})


def _write_mesh(maps: Mapping[str, Array], domain: Domain, path: Path) -> None:
    """Along any other dimension, such as time, each entry is an array of its own: total_a[0.5]."""
    meshio = library("meshio", f"Writing {path}")
    if domain.mesh is None or domain.mesh_dimension is None:
        raise ValueError("The outputs lie on no mesh.")
    along = list(domain.sizes).index(domain.mesh_dimension)
    places = list(product(*(domain.labels_along(name) for name in domain.sizes if name != domain.mesh_dimension)))
    arrays: dict[str, Array] = {}
    for name, values in maps.items():
        rows = np.moveaxis(values.reshape(domain.shape), along, -1).reshape(len(places), -1)
        for place, row in zip(places, rows, strict=True):
            # meshio puts a name into XML as it is, and the legacy format ends it at a space.
            label = re.sub(r"[^\w.,+\[\]()-]", "_", f"{name}[{','.join(place)}]" if place else name)
            while label in arrays:
                label += "_"
            arrays[label] = row

    points = np.pad(domain.mesh.points, [(0, 0), (0, 3 - domain.mesh.points.shape[1])])
    cells = [(kind, _unpadded(nodes)) for kind, nodes in domain.mesh.cells]
    cells = cells or [("vertex", np.arange(len(points))[:, None])]  # a viewer draws only what a cell holds
    if domain.mesh_dimension == POINT:
        mesh = meshio.Mesh(points, cells, point_data=arrays)
    else:
        mesh = meshio.Mesh(points, cells, cell_data={name: domain.mesh.by_block(row) for name, row in arrays.items()})
    # As one file: a companion indices.h5 could replace a file of the user's.
    options = {"data_format": "XML"} if path.suffix.lower() == ".xdmf" else {}
    with redirect_stderr(io.StringIO()):
        mesh.write(path, **options)


def _unpadded(nodes: Array) -> Any:
    if nodes.ndim == 2:
        return nodes
    return [[face[face >= 0] for face in cell if face[0] >= 0] for cell in nodes]
