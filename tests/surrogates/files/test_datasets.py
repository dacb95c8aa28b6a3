"""Each file is written by its format's own library."""

import bz2
import gzip
import lzma
import sys
import zipfile

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import io

import sobolith as sb
from surrogates.files import limits, opening

A, B = np.random.default_rng(0).random((2, 10))
TIMES = np.array([0, 0.5, 2, 5.0])
SERIES = A[:, None] * TIMES + B[:, None]
TABLE = pd.DataFrame({"a": A, "b": B, "y": A + 2 * B})


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(path, *more, names=("a", "b"), values=SERIES, **options):
    x, y = sb.read_ensemble(path, *more, **options)
    assert tuple(x) == names
    np.testing.assert_allclose(x, np.c_[A, B])
    np.testing.assert_allclose(y, values)
    return y


def dataset():
    variables = {"a": ("k", A), "b": ("k", B), "T": (("time", "k"), SERIES.T)}
    return xr.Dataset(variables, {"time": ("time", TIMES, {"units": "s"})})


@pytest.mark.parametrize("ending", ["gz", "bz2", "xz", "zip"])
def test_a_compressed_table_is_the_plain_one(ending):
    TABLE.to_csv(f"runs.csv.{ending}", index=False)
    pd.testing.assert_frame_equal(sb.read_table(f"runs.csv.{ending}"), TABLE)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(opening, "MOST_BYTES", 50_000)
    (tmp_path / "runs").write_bytes(pack(b"1,2\n" * 20_000))
    with pytest.raises(ValueError, match="which is the limit"):
        sb.read_table("runs")


def test_a_zip_holds_one_table():
    with zipfile.ZipFile("runs.zip", "w") as archive:
        archive.writestr("study/runs.csv", TABLE.to_csv(index=False))
        archive.writestr("__MACOSX/study/._runs.csv", "x")
    assert sb.read_table("runs.zip").shape == (10, 3)
    with zipfile.ZipFile("runs.zip", "a") as archive:
        archive.writestr("more.csv", "1")
    with pytest.raises(ValueError, match="holds 2 files"):
        sb.read_table("runs.zip")


def test_the_index_of_parquet_comes_first():
    TABLE.set_index(["a", "b"]).to_parquet("runs.parquet")
    check("runs.parquet", values=TABLE["y"])
    TABLE.set_axis(pd.RangeIndex(5, 15, name="run")).to_parquet("runs.parquet")
    assert sb.read_table("runs.parquet").index.tolist() == list(range(5, 15))


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
def test_netcdf_with_the_runs_last(kind):
    dataset().to_netcdf("runs.nc", format=kind, engine="netcdf4")
    y = check("runs.nc")
    assert y.columns == ["T[0]", "T[0.5]", "T[2]", "T[5]"] and y.domain.coordinates["time"].units == "s"
    assert list(sb.read_table("runs.nc")) == ["a", "b", *y.columns]


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_packed_and_unwritten_values_as_the_library_reads_them(kind):
    with netCDF4.Dataset("runs.nc", "w", format=kind) as file:
        file.createDimension("member", None)
        file.createDimension("x", 4)
        for name, values in {"a": A, "b": B}.items():
            file.createVariable(name, "f8", ("member",))[:] = values
        packed = file.createVariable("T", "i2", ("member", "x"), fill_value=-999)
        packed.setncatts({"scale_factor": 0.001, "add_offset": 3.0})
        packed[:] = np.ma.masked_where(np.broadcast_to(TIMES == 2, SERIES.shape), SERIES)
        file.createVariable("p", "f4", ("member", "x"))[:7] = SERIES[:7]
    with netCDF4.Dataset("runs.nc") as file:
        for name in "Tp":
            assert np.isnan(check("runs.nc", output=name, values=file[name][:].filled(np.nan))).any()


def test_groups_and_a_labelled_matrix_of_inputs():
    xr.Dataset({"values": (("param", "k"), [A, B])}, {"param": ["a", "b"]}).to_netcdf("runs.nc", group="design")
    dataset()[["T"]].to_netcdf("runs.nc", group="results/heat", mode="a")
    check("runs.nc")
    check("runs.nc", output="/results/heat/T")
    with pytest.raises(ValueError, match=r"no output 'U'\. It has: a, b, T"):
        sb.read_ensemble("runs.nc", output="U")


def test_each_run_has_its_own_times(warns):
    times = np.sort(np.random.default_rng(1).random((10, 6)) * 5, axis=1)
    times[:, 0] = 0
    times[::2, -1] = np.nan
    ragged = dataset().drop_dims("time").assign(t=(("k", "step"), times), T=(("k", "step"), A[:, None] * times))
    ragged.to_netcdf("runs.nc")
    with warns("short-span", "typical run"):
        _, y = sb.read_ensemble("runs.nc")
    np.testing.assert_allclose(y, np.outer(A, y.domain.coordinates["t"].values))


def test_outputs_in_netcdf_are_matched_to_a_design_by_id():
    TABLE[["a", "b"]].assign(run=range(1, 11)).to_csv("design.csv", index=False)
    dataset()[["T"]].rename(k="run").assign_coords(run=range(1, 11)).isel(run=slice(None, None, -1)).to_netcdf("T.nc")
    check("design.csv", "T.nc")


def test_plain_hdf5():
    with h5py.File("runs.h5", "w") as file:
        for name, values in {"b": A, "c": B, "a": A + B}.items():
            file[f"study/{name}"] = values
    check("runs.h5", names=("b", "c"), values=A + B)  # the output is the last one written
    with h5py.File("runs.h5", "w") as file:
        file.update({"inputs/a": A, "inputs/b": B, "time": TIMES})
        file.create_dataset("outputs/T", (4, 10), float, fillvalue=-1.0)[:, :9] = SERIES[:9].T
    y = check("runs.h5", values=np.r_[SERIES[:9], np.full((1, 4), np.nan)])
    assert y.domain.sizes == {"time": 4}


def test_hdf5_with_a_record_or_a_group_for_each_run():
    with h5py.File("records.h5", "w") as file:
        file["runs"] = TABLE.to_records(index=False)
    check("records.h5", values=TABLE["y"])
    with h5py.File("groups.h5", "w") as file:
        for k in range(10):
            group = file.create_group(f"run_{k + 1}")
            group.attrs.update(a=A[k], b=B[k])
            group.update({"T": SERIES[k], "t": TIMES})
    assert check("groups.h5").columns[1] == "T[0.5]"


@pytest.mark.parametrize("options", [{"oned_as": "row"}, {"oned_as": "column", "do_compression": True}])
def test_mat(options):
    io.savemat("runs.mat", {"a": A, "b": B, "n": 10, "title": "wing", "y": A + B}, **options)
    check("runs.mat", values=A + B)
    io.savemat("runs.mat", {"Y": A + B, "X": np.c_[A, B]}, **options)
    check("runs.mat", names=("x1", "x2"), values=A + B)
    names = np.array(["a", "b"], dtype=object)
    io.savemat("runs.mat", {"study": {"X": np.array([A, B]), "Y": SERIES.T, "t": TIMES, "names": names}}, **options)
    assert check("runs.mat").columns[-1] == "Y[5]"


def test_mat_version_7_3(tmp_path):
    with h5py.File("runs.mat", "w", userblock_size=512) as file:
        file.update({"X": np.array([A, B]), "Y": SERIES.T, "note": np.array([[104], [105]], "u2")})
        for name in file:
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if name == "note" else "double")
    with open("runs.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    check("runs.mat", names=("x1", "x2"))


def test_an_npz_with_a_time_axis():
    np.savez_compressed("runs.npz", X=np.c_[A, B], t=TIMES, Y=SERIES)
    assert check("runs.npz", names=("x1", "x2")).domain.sizes == {"t": 4}


def test_a_square_array_gets_a_warning(warns):
    io.savemat("runs.mat", {"a": A, "b": B, "t": np.arange(10.0), "T": np.outer(A, range(10))})
    with warns("square-array", "two axes"):
        assert check("runs.mat", values=np.outer(A, range(10))).domain.sizes == {"t": 10}


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_reads_no_other_file(way):
    with h5py.File("other.h5", "w") as file:
        file["y"] = A
    with h5py.File("runs.h5", "w") as file:
        file["a"] = A
        if way == "link":
            file["y"] = h5py.ExternalLink("other.h5", "y")
        elif way == "storage":
            file.create_dataset("y", (10,), float, external=[("other.h5", 0, 80)])
        else:
            layout = h5py.VirtualLayout((10,), float)
            layout[:] = h5py.VirtualSource("other.h5", "y", (10,))
            file.create_virtual_dataset("y", layout)
    with pytest.raises(ValueError, match="'y' in another file"):
        sb.read_table("runs.h5")


def test_a_vast_array_is_refused_unread(monkeypatch):
    with h5py.File("runs.h5", "w") as file:
        file.update({"a": A, "b": B})
        file.create_dataset("T", (10, 10**11), float, chunks=(1, 100))
    with pytest.raises(ValueError, match="limit is 50,000,000"):
        sb.read_table("runs.h5")
    io.savemat("runs.mat", {"X": np.zeros((100, 100))}, do_compression=True)
    monkeypatch.setattr(limits, "MOST_VALUES", 5000)
    with pytest.raises(ValueError, match="has 10,000 values"):
        sb.read_table("runs.mat")


@pytest.mark.parametrize("name", ["classic.nc", "runs.nc", "runs.mat", "runs.csv.gz", "runs.csv.zip", "runs.npz"])
def test_a_cut_file_gets_one_line_with_its_name(tmp_path, name):
    writers = {
        "classic.nc": lambda: dataset().to_netcdf(name, engine="scipy"),
        "runs.nc": lambda: dataset().to_netcdf(name),
        "runs.mat": lambda: io.savemat(name, {"X": SERIES, "Y": A}),
        "runs.npz": lambda: np.savez(name, X=SERIES, Y=A),
    }
    writers.get(name, lambda: TABLE.to_csv(name))()
    whole = (tmp_path / name).read_bytes()
    for share in (0.3, 0.6, 0.95):
        (tmp_path / name).write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(ValueError, match=rf"^{name} cannot be opened as [^\n]*$"):
            sb.read_table(name)


def test_without_the_extra(monkeypatch):
    dataset().to_netcdf("classic.nc", engine="scipy")
    dataset().to_netcdf("runs.nc")
    for name in ("xarray", "h5py", "h5netcdf", "netCDF4"):
        monkeypatch.setitem(sys.modules, name, None)
    check("classic.nc")
    with pytest.raises(ValueError, match=r"pip install 'sobolith\[files\]'"):
        sb.read_table("runs.nc")
