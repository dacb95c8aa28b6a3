"""NumPy's .npy and .npz."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.limits import MOST_BINARY_BYTES, check_bytes, check_values
from surrogates.files.opening import reading


def numpy_arrays(stream: IO[bytes], path: Path) -> dict[str, Array]:
    """The arrays by name; that of an .npy file has an empty one."""
    with reading(path, "a NumPy file"):
        members = {"": stream}
        if stream.read(2) == b"PK":
            archive = zipfile.ZipFile(stream)
            members = {name.removesuffix(".npy"): archive.open(name) for name in archive.namelist()}
        headers = [_header(member) for member in members.values()]
        check_values(path, sum(count for count, _ in headers))
        check_bytes(path, sum(count * dtype.itemsize for count, dtype in headers), MOST_BINARY_BYTES)
        if not any(dtype.hasobject for _, dtype in headers):
            return {name: np.lib.format.read_array(member, allow_pickle=False) for name, member in members.items()}
    raise ValueError(f"{path} holds Python objects, which could run code. Save plain arrays of numbers.")


def _header(member: IO[bytes]) -> tuple[int, np.dtype]:
    member.seek(0)
    is_first_version = np.lib.format.read_magic(member) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(member)
    member.seek(0)
    return math.prod(shape), dtype
