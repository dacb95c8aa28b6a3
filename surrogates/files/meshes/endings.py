"""Several of meshio's readers loop for ever on a file that ends too soon. They get a stream that stops them."""

import io
from pathlib import Path
from typing import IO, Any

_OF_TEXT = ("tecplot", "avsucd")
_OF_BYTES = ("ply", "mdpa", "ansys", "gmsh")
_MOST_EMPTY_READS = 1000  # a sound reader meets the end a few times at most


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
