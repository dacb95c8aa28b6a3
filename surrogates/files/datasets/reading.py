"""One entry to every file of named arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from surrogates.files.datasets.hdf5 import hdf5_variables
from surrogates.files.datasets.matlab import mat_variables
from surrogates.files.datasets.netcdf import classic_variables
from surrogates.files.datasets.numpy_files import numpy_arrays
from surrogates.files.datasets.variable import Variable, in_memory
from surrogates.files.opening import Opened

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
