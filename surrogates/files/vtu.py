"""VTU files through meshio, with a bound on what their compressed blocks unpack to."""

import base64
import lzma
import math
import zlib
from pathlib import Path
from typing import Literal

import meshio
import numpy as np
from meshio.vtu._vtu import VtuReader

from surrogates.compute.arguments import Array
from surrogates.files.limits import MOST_BINARY_BYTES, check_bytes


class _BoundedReader(VtuReader):
    """meshio unpacks a block whatever its size. Here each is held to the size that its header declares."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._unpacked = 0
        super().__init__(path)

    def read_compressed_binary(self, data: str, dtype: np.dtype) -> Array:
        order: Literal["<", ">"] = ">" if self.byte_order == "BigEndian" else "<"
        word = np.dtype(self.header_type.lower()).newbyteorder(order)
        # The header is: the number of blocks, the size of one, that of the last, and each block's packed size.
        count = int(np.frombuffer(_decoded(data, 0, word.itemsize), word)[0])
        header_bytes = (3 + count) * word.itemsize
        _, block_size, last_size, *packed_sizes = np.frombuffer(_decoded(data, 0, header_bytes), word).tolist()
        sizes = [block_size] * (count - 1) + [last_size or block_size] if count else []
        self._unpacked += sum(sizes)
        check_bytes(self._path, self._unpacked, MOST_BINARY_BYTES)

        packed = _decoded(data, _letters(header_bytes), sum(packed_sizes))
        blocks = []
        start = 0
        for size, packed_size in zip(sizes, packed_sizes, strict=True):
            unpacker = lzma.LZMADecompressor() if "LZMA" in self.compression else zlib.decompressobj()
            blocks.append(unpacker.decompress(packed[start : start + packed_size], size + 1))
            start += packed_size
            if len(blocks[-1]) > size or not unpacker.eof:
                raise ValueError("a compressed block is not of the size that it declares")
        return np.frombuffer(b"".join(blocks), dtype.newbyteorder(order))


def _letters(size: int) -> int:
    """How many letters base64 makes of so many bytes."""
    return 4 * math.ceil(size / 3)


def _decoded(text: str, start: int, size: int) -> bytes:
    return base64.b64decode(text[start : start + _letters(size)])[:size]


def read_vtu(path: Path) -> meshio.Mesh:
    file = _BoundedReader(path)
    return meshio.Mesh(file.points, file.cells, point_data=file.point_data, cell_data=file.cell_data)
