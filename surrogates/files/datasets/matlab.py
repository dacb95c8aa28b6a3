"""MAT files up to version 7, through SciPy."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from surrogates.files.datasets.variable import Variable, in_memory
from surrogates.files.limits import MOST_BINARY_BYTES, check_bytes, check_values
from surrogates.files.opening import reading

_HEADER = 128  # bytes, as the MAT format has it
_COMPRESSED = 15  # the type miCOMPRESSED of the MAT-file format
_CHUNK = 2**14  # zlib unpacks at most about a thousand times as much


def mat_variables(stream: IO[bytes], path: Path) -> list[Variable]:
    """The arrays of numbers and the lists of names, also within structs."""
    from scipy.io import loadmat, whosmat

    with reading(path, "a MAT file"):
        _check_unpacked_size(stream, path)
        stream.seek(0)
        check_values(path, sum(int(np.prod(shape, dtype=object)) for _, shape, _ in whosmat(stream)))
        stream.seek(0)
        content = loadmat(stream, simplify_cells=True)
    variables = [variable for name in content if not name.startswith("__") for variable in _within(name, content[name])]
    if not variables:
        raise ValueError(f"{path} holds no arrays of numbers. Save a MATLAB table with writetable, or its columns.")
    return variables


def _within(name: str, value: Any) -> Iterator[Variable]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {str(k + 1): item for k, item in enumerate(value)}  # a struct array, such as one struct a run
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _within(f"{name}/{key}", item)
    elif isinstance(value, int | float | np.ndarray):
        array = np.asarray(value)
        if array.dtype.kind in "fiubcU" or (array.dtype == object and all(isinstance(x, str) for x in array.flat)):
            yield in_memory(name, array)


def _check_unpacked_size(stream: IO[bytes], path: Path) -> None:
    """Each variable is compressed by itself, and a struct declares no size, so the bytes are counted."""
    mark = stream.read(_HEADER)[-2:]
    if mark not in (b"IM", b"MI"):  # version 4, which has no compression
        return
    size = 0
    for tag in iter(lambda: stream.read(8), b""):
        kind, length = struct.unpack("<II" if mark == b"IM" else ">II", tag)
        unpacker = zlib.decompressobj()
        for start in range(0, length, _CHUNK):
            chunk = stream.read(min(_CHUNK, length - start))
            if not chunk:
                raise ValueError("it is cut short")
            size += len(unpacker.decompress(chunk)) if kind == _COMPRESSED else len(chunk)
            check_bytes(path, size, MOST_BINARY_BYTES)
