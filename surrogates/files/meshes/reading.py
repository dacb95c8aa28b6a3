"""The point or cell data of one mesh file, as a field."""

import io
import math
import re
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import last_of, required
from surrogates.files.fields.domain import CELL, POINT, Coordinate, Domain
from surrogates.files.fields.field import Field, merge_fields, share_domain
from surrogates.files.fields.mesh import Mesh
from surrogates.files.limits import Refused
from surrogates.files.meshes.safety import check_mesh_file, read_to_the_end
from surrogates.files.meshes.transient import transient_exodus, transient_xdmf
from surrogates.files.opening import Opened, library, reading

# meshio's own list needs meshio, and a missing extra must be told from a file that is no mesh.
# These are the formats in which it reads results; the others hold only geometry.
_SUFFIX = re.compile(r"\.(vtu|vtk|xd?mf|msh|e|exo|ex2|med|h5m|hmf|ply|avs|mdpa|tec|xml)")
_TECPLOT_MESH = re.compile(rb"ZONETYPE\s*=\s*FE|\bF\s*=\s*FE", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"\w+:\w+|vtk\w+|(point|cell)_tags")  # such as gmsh:physical
_quiet = threading.Lock()


def is_mesh(file: Opened) -> bool:
    """Meshes go by their endings. A .dat file is one only if it has Tecplot's finite-element zones."""
    suffix = Path(file.name).suffix.lower()
    if suffix != ".dat":
        return _SUFFIX.fullmatch(suffix) is not None
    head = file.stream.read(4096)
    file.stream.seek(0)
    return _TECPLOT_MESH.search(head) is not None


def field_on_mesh(file: Opened, path: Path, words: Sequence[str]) -> Field:
    """The named arrays, or else the last one of real numbers. A file with several times gives them all."""
    with _on_disk(file, path) as place:
        stored, times = _read(place, path)
    cells = tuple((block.type, _nodes(block.data)) for block in stored.cells)
    mesh = Mesh(np.asarray(stored.points, dtype=float), cells)
    if not np.isfinite(mesh.points).all() or any(nodes.max(initial=0) >= len(mesh.points) for _, nodes in cells):
        raise ValueError(f"{path} is damaged: its cells and points do not fit together. Write it again.")
    arrays = {name: (CELL, np.concatenate(blocks)) for name, blocks in stored.cell_data.items()}
    arrays |= {name: (POINT, np.asarray(values)) for name, values in stored.point_data.items()}
    notes: list[Diagnostic] = []
    if words:
        names = required(words, arrays, str(path), "point or cell data")
    else:
        real = [name for name, (_, values) in arrays.items() if values.dtype.kind == "f"]
        names, notes = last_of([name for name in real if not _BOOKKEEPING.fullmatch(name)], str(path))
    fields = [_field(name, *arrays[name], mesh, times) for name in names]
    if not share_domain(fields):
        raise Refused(f"{' and '.join(names)} have different shapes in {path}. Analyse them one at a time.")
    field = merge_fields(fields)
    field.notes.extend(notes)
    return field


@contextmanager
def _on_disk(file: Opened, path: Path) -> Iterator[Path]:
    """meshio reads files by name, so a compressed one is unpacked into a folder of its own."""
    if file.name == path.name:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        place = Path(folder, file.name)
        place.write_bytes(file.stream.read())
        yield place


def _read(place: Path, path: Path) -> tuple[Any, Array | None]:
    """meshio's mesh, and the times if its arrays have a last axis along them."""
    meshio = library("meshio", f"Reading {path}")
    *others, last = meshio.extension_to_filetypes[place.suffix.lower()]
    # An .msh file is Gmsh's if it starts with a section, and otherwise Ansys's.
    with place.open("rb") as file:
        formats = [name for name in [*others, last] if (name == "gmsh") == file.peek().lstrip().startswith(b"$")]
    format_name = (formats or [last])[0]
    if format_name == "exodus":
        library("netCDF4", f"Reading {path}")
    with reading(path, f"a mesh in the {format_name} format"), _quiet, redirect_stderr(io.StringIO()):
        check_mesh_file(place, format_name)
        if format_name == "vtu":
            from surrogates.files.meshes.vtu import read_vtu

            return read_vtu(place), None
        if format_name == "exodus":
            return transient_exodus(place)
        if format_name == "xdmf" and b"Temporal" in place.read_bytes():
            return transient_xdmf(place)
        return read_to_the_end(meshio, place, format_name), None


def _nodes(cells: Any) -> Array:
    """Polyhedra come as lists of faces, which are padded to one length."""
    if isinstance(cells, np.ndarray):
        return cells.astype(np.int64, copy=False)
    most_nodes = max(len(face) for cell in cells for face in cell)
    nodes = np.full((len(cells), max(map(len, cells)), most_nodes), -1)
    for k, cell in enumerate(cells):
        for j, face in enumerate(cell):
            nodes[k, j, : len(face)] = face
    return nodes


def _field(name: str, location: str, values: Array, mesh: Mesh, times: Array | None) -> Field:
    sizes = {}
    coordinates = {}
    count = len(values)
    if times is not None:
        values = np.moveaxis(values, -1, 0)
        if len(times) > 1:
            sizes["time"] = len(times)
            coordinates["time"] = Coordinate(("time",), times)
    sizes[location] = count
    components = values.size // max(math.prod(sizes.values()), 1)
    if components > 1:
        sizes["component"] = components
    return Field(values.astype(float).reshape(1, -1), Domain(name, sizes, coordinates, mesh))
