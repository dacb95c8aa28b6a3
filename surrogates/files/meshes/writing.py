"""Write fields onto the mesh that the outputs came on."""

import io
import re
from collections.abc import Mapping
from contextlib import redirect_stderr
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.fields.domain import POINT, Domain
from surrogates.files.opening import library

MESH_SUFFIXES = (".vtu", ".vtk", ".xdmf")


def write_mesh(maps: Mapping[str, Array], domain: Domain, path: Path) -> None:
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
