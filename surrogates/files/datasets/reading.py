"""One entry to every file of named arrays."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.datasets.hdf5 import hdf5_variables
from surrogates.files.datasets.matlab import mat_variables
from surrogates.files.datasets.netcdf import classic_variables
from surrogates.files.datasets.variable import Variable, in_memory
from surrogates.files.limits import MOST_BINARY_BYTES, check_bytes, check_values
from surrogates.files.opening import Opened, reading

DATASET_KINDS = ("netcdf", "hdf5", "mat", "mat-hdf5", "numpy")


@contextmanager
def variables_in(file: Opened, path: Path) -> Iterator[list[Variable]]:
    """Their values can be read until the block ends."""
    if file.kind == "mat":
        yield mat_variables(file.stream, path)
    elif file.kind == "numpy":
        variables = []
        for name, array in numpy_arrays(file.stream, path).items():
            members = {member: array[member] for member in array.dtype.names or ()} or {name or "y": array}
            variables += [in_memory(key, values) for key, values in members.items()]
        yield variables
    elif file.kind == "netcdf":
        with classic_variables(file.stream, path) as variables:
            yield variables
    else:
        with hdf5_variables(file.stream, path, from_matlab=file.kind == "mat-hdf5") as variables:
            yield variables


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
