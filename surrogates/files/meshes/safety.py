"""Look at a mesh file before meshio does: it must stay in its folder, and within the limits.

Several of meshio's readers loop for ever on a file that ends too soon. They get a stream that stops them.
"""

import io
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

from surrogates.files.datasets.hdf5 import checked_objects
from surrogates.files.limits import MOST_BINARY_BYTES, Refused, check_bytes, check_values
from surrogates.files.opening import library, opened

_HDF5_FORMATS = ("med", "h5m", "hmf")
_XML_FORMATS = ("vtu", "xdmf", "dolfin-xml")
_OF_TEXT = ("tecplot", "avsucd")
_OF_BYTES = ("ply", "mdpa", "ansys", "gmsh")
_MOST_EMPTY_READS = 1000  # a sound reader meets the end a few times at most


def check_mesh_file(path: Path, format_name: str) -> None:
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


def read_to_the_end(meshio: Any, path: Path, format_name: str) -> Any:
    """As meshio.read, which would also print its errors and exit."""
    read = meshio.gmsh.main.read_buffer if format_name == "gmsh" else meshio._helpers.reader_map[format_name]
    if format_name not in _OF_TEXT + _OF_BYTES:
        return read(str(path))
    binary = io.BufferedReader(_Ending(path))
    stream: IO[Any] = binary if format_name in _OF_BYTES else io.TextIOWrapper(binary, "utf-8", errors="replace")
    with stream:
        return read(stream)
