import gzip
import shutil
from pathlib import Path

import meshio
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sobolith as sb
from surrogates.files import vtu
from surrogates.files.fields.mesh import Mesh

A, B = np.random.default_rng(0).random((2, 6))
POINTS = np.array([[0, 0, 0], [1, 0, 0], [4, 0, 0], [0, 1, 0], [1, 1, 0], [4, 1, 0.0]])
CELLS = [("triangle", np.array([[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]]))]
VALUES = A[:, None] * POINTS[:, 0] + B[:, None]


@pytest.fixture(autouse=True)
def _design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"run": range(1, 7), "a": A, "b": B}).to_csv("design.csv", index=False)


def write_meshes(name, **options):
    for k in range(6):
        mesh = meshio.Mesh(POINTS, CELLS, point_data={"T": VALUES[k]}, cell_data={"q": [VALUES[k, :4]]})
        mesh.write(name.format(k + 1), **options)


def write_probes(times=lambda k: np.arange(20.0)):
    for k in range(6):
        Path(f"out/{k + 1}").mkdir(parents=True)
        pd.DataFrame({"time": times(k), "p": A[k] * times(k) + B[k]}).to_csv(f"out/{k + 1}/probe.csv", index=False)


def read(pattern, **options):
    return sb.read_ensemble("design.csv", pattern, **options)[1]


def cut(name, share):
    Path(name).write_bytes(Path(name).read_bytes()[: int(share * Path(name).stat().st_size)])


FORMATS = [
    ("vtu", {}),
    ("vtu", {"compression": "lzma", "header_type": "UInt64"}),
    ("vtu", {"binary": False}),
    ("vtk", {}),
    ("vtk", {"binary": False}),
    ("xdmf", {}),
    ("msh", {"file_format": "gmsh22"}),
    ("dat", {}),
    ("med", {}),
    ("avs", {}),
]


@pytest.mark.parametrize(("ending", "options"), FORMATS)
def test_point_and_cell_data_and_lost_runs(ending, options, capsys, warns):
    write_meshes("case_{}." + ending, **options)
    np.testing.assert_allclose(read("case_{run}." + ending, output="q"), VALUES[:, :4], atol=1e-9)
    Path(f"case_1.{ending}").unlink()
    cut(f"case_4.{ending}", 0.5)
    capsys.readouterr()
    with warns("unreadable-runs", rf"2 of 6 runs.*no file case_1.{ending}.*Run 4"):
        y = read("case_{run}." + ending, output="T")
    np.testing.assert_allclose(y, np.where(np.isin(range(6), [0, 3])[:, None], np.nan, VALUES), atol=1e-9)
    assert capsys.readouterr() == ("", "")


def test_a_mesh_that_differs_is_named():
    write_meshes("case_{}.vtu")
    meshio.Mesh(POINTS[::-1], CELLS, point_data={"T": VALUES[4]}).write("case_5.vtu")
    with pytest.raises(ValueError, match="mesh of run 5 differs from that of run 1"):
        read("case_{run}.vtu")
    with pytest.raises(ValueError, match=r"None of the 6 runs.*no point or cell data 'U'.*It has: q, T"):
        read("case_{run}.vtu", output="U")


def test_files_are_matched_by_id_with_their_zeros_or_by_row():
    write_meshes("case_{:03d}.vtu")
    design = pd.read_csv("design.csv")
    design[::-1].to_csv("design.csv", index=False)
    np.testing.assert_allclose(read("case_{run}.vtu"), VALUES[::-1])
    design[["a", "b"]].to_csv("design.csv", index=False)
    np.testing.assert_allclose(read("case_{run:03d}.vtu"), VALUES)
    shutil.copy("case_001.vtu", "case_000.vtu")
    with pytest.raises(ValueError, match="from 0 or from 1"):
        read("case_{run}.vtu")


def test_a_compressed_mesh():
    write_meshes("case_{}.vtk")
    for k in range(1, 7):
        Path(f"case_{k}.vtk.gz").write_bytes(gzip.compress(Path(f"case_{k}.vtk").read_bytes()))
    np.testing.assert_allclose(read("case_{run}.vtk.gz"), VALUES)


def test_vectors_and_times_of_xdmf():
    for k in range(6):
        with meshio.xdmf.TimeSeriesWriter(f"case_{k + 1}.xdmf") as writer:
            writer.write_points_cells(POINTS, CELLS)
            for time in (0.0, 1 + k / 10, 2.0):
                writer.write_data(time, point_data={"u": np.outer(VALUES[k] * time, [1, 2])})
    y = read("case_{run}.xdmf")
    times = y.domain.coordinates["time"].values
    assert list(y.domain.sizes) == ["time", "point", "component"]
    np.testing.assert_allclose(y.values.reshape(6, -1, 6, 2), np.einsum("kp,t,c->ktpc", VALUES, times, [1, 2]))


def test_exodus_gives_every_time():
    for k in range(6):
        meshio.Mesh(POINTS, CELLS, point_data={"T": np.zeros(6)}).write(f"case_{k + 1}.e")
        with netCDF4.Dataset(f"case_{k + 1}.e", "a") as file:
            file["time_whole"][1] = 3.0
            file["vals_nod_var1"][1] = VALUES[k]
    y = read("case_{run}.e")
    assert y.columns[6] == "T[3, 0]"
    np.testing.assert_allclose(y.values[:, 6:], VALUES)


def test_a_tables_column_on_unequal_steps():
    write_probes(lambda k: np.linspace(0, 5 + k / 5, 20 + k))
    y = read("out/{run}/probe.csv")
    np.testing.assert_allclose(y, np.outer(A, y.domain.coordinates["time"].values) + B[:, None])
    assert y.columns[-1] == "p[5]"


@pytest.mark.parametrize("share", [0.01, 0.03, 0.08, 0.5, 0.9, 0.995, "whole lines"])
def test_a_cut_table_is_a_failed_run(share, warns):
    write_probes()
    if share == "whole lines":
        pd.read_csv("out/1/probe.csv")[:17].to_csv("out/1/probe.csv", index=False)
    else:
        cut("out/1/probe.csv", share)
    with warns("unreadable-runs", "1 of 6 runs"):
        y = read("out/{run}/probe.csv")
    assert y.shape == (6, 20) and np.isnan(y.values).any(axis=1).tolist() == [True] + [False] * 5


def test_one_row_a_file_gives_single_outputs():
    for k in range(6):
        Path(f"{k + 1}.txt").write_text(f"a lift drag\n{A[k]} {A[k] + B[k]} {B[k]}\n")
    pd.testing.assert_frame_equal(read("{run}.txt"), pd.DataFrame({"lift": A + B, "drag": B}))


def test_a_grid_for_each_run():
    for k in range(6):
        coordinates = {"lat": [0.0, 60], "lon": [0.0, 1, 2]}
        xr.DataArray(VALUES[k].reshape(2, 3), coordinates, name="T").to_netcdf(f"{k + 1}.nc")
        np.save(f"{k + 1}.npy", VALUES[k])
    np.testing.assert_allclose(read("{run}.npy", output="T"), VALUES)
    y = read("{run}.nc")
    np.testing.assert_allclose(y, VALUES)
    np.testing.assert_allclose(y.weights(), [1, 1, 1, 0.5, 0.5, 0.5])


def test_no_file_leads_outside_its_folder():
    Path("runs").mkdir()
    write_meshes("runs/case_{}.xdmf")
    Path("runs/case_2.h5").rename("case_2.h5")
    Path("runs/case_2.xdmf").write_text(Path("runs/case_2.xdmf").read_text().replace("case_2.h5", "../case_2.h5"))
    with pytest.raises(ValueError, match=r"case_2\.xdmf refers to .* outside its own folder"):
        read("runs/case_{run}.xdmf")
    pd.read_csv("design.csv").assign(run=[f"../{k}" for k in range(6)]).to_csv("design.csv", index=False)
    with pytest.raises(ValueError, match="another folder"):
        read("runs/{run}.xdmf")


def test_a_mesh_is_held_to_the_limit_when_unpacked(monkeypatch):
    write_meshes("case_{}.vtu")
    monkeypatch.setattr(vtu, "MOST_BINARY_BYTES", 200)
    with pytest.raises(ValueError, match=r"^case_1\.vtu holds over"):
        read("case_{run}.vtu")


CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]) * [1.0, 2, 3]
PYRAMID = [[0, 1, 2, 3], [0, 1, 4, -1], [1, 2, 4, -1], [2, 3, 4, -1], [3, 0, 4, -1], [-1] * 4]


@pytest.mark.parametrize(
    ("kind", "nodes", "size"),
    [
        ("line3", [0, 3, 1], 2),
        ("triangle", [0, 3, 4], 3),
        ("quad", [0, 3, 7, 4], 6),
        ("polygon", [0, 1, 2, 3], 2),
        ("tetra", [0, 1, 3, 4], 1),
        ("pyramid", [0, 1, 2, 3, 4], 2),
        ("wedge", [0, 1, 3, 4, 5, 7], 3),
        ("hexahedron", range(8), 6),
        ("polyhedron5", PYRAMID, 2),
    ],
)
def test_the_size_of_each_kind_of_cell(kind, nodes, size):
    mesh = Mesh(CUBE, (("vertex", np.array([[0]])), (kind, np.array([nodes]))))
    np.testing.assert_allclose(mesh.cell_sizes(), [0, size])
    assert mesh.point_sizes().sum() == pytest.approx(size)
