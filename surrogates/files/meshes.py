"""The point or cell data of one mesh file, at one time or several, as a field."""

import io
import math
import re
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import last_of, required
from surrogates.files.datasets.hdf5 import checked_objects
from surrogates.files.fields.domain import CELL, POINT, Coordinate, Domain
from surrogates.files.fields.field import Field, merge_fields, share_domain
from surrogates.files.fields.mesh import Mesh
from surrogates.files.limits import MOST_BINARY_BYTES, Refused, check_bytes, check_values
from surrogates.files.opening import Opened, library, opened, reading

# meshio's own list needs meshio, and a missing extra must be told from a file that is no mesh.
# These are the formats in which it reads results; the others hold only geometry.
_SUFFIX = re.compile(r"\.(vtu|vtk|xd?mf|msh|e|exo|ex2|med|h5m|hmf|ply|avs|mdpa|tec|xml)")
_TECPLOT_MESH = re.compile(rb"ZONETYPE\s*=\s*FE|\bF\s*=\s*FE", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"\w+:\w+|vtk\w+|(point|cell)_tags")  # such as gmsh:physical
_quiet = threading.Lock()
_HDF5_FORMATS = ("med", "h5m", "hmf")
_XML_FORMATS = ("vtu", "xdmf", "dolfin-xml")
_OF_TEXT = ("tecplot", "avsucd")
_OF_BYTES = ("ply", "mdpa", "ansys", "gmsh")
_MOST_EMPTY_READS = 1000  # a sound reader meets the end a few times at most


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
        _check_mesh_file(place, format_name)
        if format_name == "vtu":
            from surrogates.files.vtu import read_vtu

            return read_vtu(place), None
        if format_name == "exodus":
            return _transient_exodus(place)
        if format_name == "xdmf" and b"Temporal" in place.read_bytes():
            return _transient_xdmf(place)
        return _read_to_the_end(meshio, place, format_name), None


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


# Look at a mesh file before meshio does: it must stay in its folder, and within the limits.
#
# Several of meshio's readers loop for ever on a file that ends too soon. They get a stream that stops them.


def _check_mesh_file(path: Path, format_name: str) -> None:
    check_bytes(path, path.stat().st_size, MOST_BINARY_BYTES)
    with opened(path) as file:  # this also measures a compressed one
        if format_name in _HDF5_FORMATS or (format_name == "exodus" and file.kind != "netcdf"):
            _check_hdf5(path)
        elif format_name in _XML_FORMATS and b"<!ENTITY" in file.stream.read():
            raise Refused(f"{path} defines XML entities, which are not expanded. Write it without them.")
    if format_name == "xdmf":
        _check_xdmf(path)
    elif format_name == "dolfin-xml":  # its data are in the files beside it whose names start alike
        for companion in path.parent.iterdir():
            if companion.name.startswith(path.stem):
                _check_inside(companion, path)


def _check_inside(companion: Path, path: Path) -> None:
    if not companion.resolve().is_relative_to(path.resolve().parent):
        raise Refused(f"{path} refers to {companion}, outside its own folder. Put the two files side by side.")


def _check_hdf5(path: Path, names: list[str] | None = None) -> int:
    """The number of values in the named datasets, or in all."""
    with library("h5py", f"Reading {path}").File(path, "r") as file:
        objects = checked_objects(file, path)
        values = sum(getattr(file[name], "size", 0) or 0 for name in names or objects)
    check_values(path, values)
    return values


def _check_xdmf(path: Path) -> None:
    datasets: dict[Path, list[str]] = {}
    values = 0
    for item in ElementTree.parse(path).iter():
        text = (item.text or "").strip()
        if item.get("Format") == "HDF":
            file, _, name = text.partition(":")
            datasets.setdefault(path.resolve().parent / file, []).append(name)
        elif item.get("Format") == "Binary":
            _check_inside(Path(text), path)  # meshio takes this one from the working folder
            values += Path(text).stat().st_size // 4
    for companion, names in datasets.items():
        _check_inside(companion, path)
        values += _check_hdf5(companion, list(dict.fromkeys(names)))
    check_values(path, values)


class _Ending(io.FileIO):
    """The buffers above it ask it again each time that they are read at the end."""

    _empty_reads = 0

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        self._empty_reads += not count
        if self._empty_reads > _MOST_EMPTY_READS:
            raise EOFError("it is cut short")
        return count


def _read_to_the_end(meshio: Any, path: Path, format_name: str) -> Any:
    """As meshio.read, which would also print its errors and exit."""
    read = meshio.gmsh.main.read_buffer if format_name == "gmsh" else meshio._helpers.reader_map[format_name]
    if format_name not in _OF_TEXT + _OF_BYTES:
        return read(str(path))
    binary = io.BufferedReader(_Ending(path))
    stream: IO[Any] = binary if format_name in _OF_BYTES else io.TextIOWrapper(binary, "utf-8", errors="replace")
    with stream:
        return read(stream)


# Meshes with several times, of which meshio's plain reader gives none, or only the first.
#
# Each function gives meshio's mesh and the times. The mesh's arrays have a last axis along those.


def _transient_xdmf(path: Path) -> tuple[Any, Array]:
    import meshio

    steps = []
    values = 0
    with meshio.xdmf.TimeSeriesReader(path) as reader:
        points, cells = reader.read_points_cells()
        for k in range(reader.num_steps):
            steps.append(reader.read_data(k))
            values += sum(map(np.size, steps[-1][1].values()))
            check_values(path, values)
    times, on_points, on_cells = zip(*steps, strict=True)
    point_data = {name: np.stack([step[name] for step in on_points], axis=-1) for name in on_points[0]}
    cell_data = {
        name: [np.stack(block, axis=-1) for block in zip(*(step[name] for step in on_cells), strict=True)]
        for name in on_cells[0]
    }
    return meshio.Mesh(points, cells, point_data=point_data, cell_data=cell_data), np.array(times)


def _transient_exodus(path: Path) -> tuple[Any, Array]:
    """The names of the arrays are those of the Exodus II format."""
    import meshio
    import netCDF4

    with netCDF4.Dataset(path) as file:
        check_values(path, sum(int(variable.size) for variable in file.variables.values()))
        if file.data_model.startswith("NETCDF3"):  # the library reads zeros past the end of a cut file
            needed = sum(variable.size * variable.dtype.itemsize for variable in file.variables.values())
            if path.stat().st_size < needed:
                raise ValueError("it is cut short")
        file.set_auto_mask(False)
        stored = meshio.exodus.read(path)
        times = np.asarray(file["time_whole"][:], dtype=float)
        blocks = range(1, len(stored.cells) + 1)
        stored.point_data = {
            name: np.moveaxis(file[f"vals_nod_var{k}"][:], 0, -1) for k, name in _names(file, "name_nod_var")
        }
        stored.cell_data = {
            name: [file[f"vals_elem_var{k}eb{block}"][:].T for block in blocks]
            for k, name in _names(file, "name_elem_var")
            if all(f"vals_elem_var{k}eb{block}" in file.variables for block in blocks)
        }
    return stored, times


def _names(file: Any, key: str) -> list[tuple[int, str]]:
    rows = file[key][:] if key in file.variables else []
    return [(k, letters.tobytes().partition(b"\0")[0].decode().strip()) for k, letters in enumerate(rows, start=1)]
