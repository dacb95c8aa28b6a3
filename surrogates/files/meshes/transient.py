"""Meshes with several times, of which meshio's plain reader gives none, or only the first.

Each function gives meshio's mesh and the times. The mesh's arrays have a last axis along those.
"""

from pathlib import Path
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.limits import check_values


def transient_xdmf(path: Path) -> tuple[Any, Array]:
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


def transient_exodus(path: Path) -> tuple[Any, Array]:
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
