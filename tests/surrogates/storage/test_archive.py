import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from indices import sobol
from surrogates import AutoSurrogate, Inputs, Kriging, PolynomialChaos, load, save

HERE = Path(__file__).parent
INPUTS = Inputs({"a": "uniform(1, 2)", "b": "lognormal(mu=0, sigma=0.8)", "c": "categorical(oak, 'é')"})
X = INPUTS.sample(25, rng=0)
Y = np.exp(X["a"]) * X["b"] ** 0.3 + (X["c"] == "oak")


@pytest.mark.parametrize("kind", [PolynomialChaos, Kriging, AutoSurrogate])
@pytest.mark.parametrize("inputs", [INPUTS, None])
def test_round_trip(kind, inputs, tmp_path):
    model = kind(inputs).fit(X, Y)
    new = INPUTS.sample(9, rng=1)
    save(model, tmp_path / "model")
    again = load(tmp_path / "model")
    np.testing.assert_array_equal(again.predict(new), model.predict(new))
    np.testing.assert_array_equal(sobol(again).total.value, sobol(model).total.value)
    assert vars(again).keys() == vars(model).keys()
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


@pytest.mark.parametrize("name", ["chaos", "kriging", "auto"])
def test_files_of_version_1_still_open(name):
    expected = json.loads((HERE / "version1" / "expected.json").read_text("utf-8"))
    model = load(HERE / "version1" / f"{name}.zip")
    np.testing.assert_allclose(model.predict(expected["x"]), expected[name], rtol=1e-6)


def test_a_failed_save_keeps_the_old_file(tmp_path):
    save(PolynomialChaos(INPUTS).fit(X, Y), tmp_path / "model")
    with pytest.raises(ValueError, match="without pickle"):
        save(AutoSurrogate(INPUTS, candidates=[LinearRegression()], families=()).fit(X, Y), tmp_path / "model")
    assert isinstance(load(tmp_path / "model"), PolynomialChaos)


@pytest.mark.parametrize(
    ("version", "content", "hint"), [(99, None, "Upgrade sobolith"), (1, {"os.system": {"dict": {}}}, "damaged")]
)
def test_foreign_documents_are_refused(version, content, hint, tmp_path):
    with zipfile.ZipFile(tmp_path / "f", "w") as archive:
        archive.writestr(
            "surrogate.json", json.dumps({"format": "sobolith surrogate", "version": version, "surrogate": content})
        )
    with pytest.raises(ValueError, match=hint):
        load(tmp_path / "f")


def test_a_truncated_file_is_refused(tmp_path):
    (tmp_path / "f").write_bytes((HERE / "version1" / "chaos.zip").read_bytes()[:500])
    with pytest.raises(ValueError, match="damaged"):
        load(tmp_path / "f")


def npy(array=None, header=None):
    data = io.BytesIO()
    if header:
        np.lib.format.write_array_header_1_0(data, header)
    else:
        np.save(data, array, allow_pickle=True)
    return data.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "hint"),
    [
        ("0.npy", lambda old: npy(header={"descr": "<f8", "fortran_order": False, "shape": (10**12,)}), "damaged"),
        ("0.npy", lambda old: npy(np.array([print], dtype=object)), "damaged"),
        ("0.npy", lambda old: npy(np.zeros(3)), "wrong shape"),
        ("0.npy", lambda old: bytes(2**26 + 1), "too large"),
        ("surrogate.json", lambda old: old.replace(b'"expansion"', b'"wavelet"'), "Upgrade"),
        ("surrogate.json", lambda old: b"[" * 10**5, "damaged"),
    ],
)
def test_altered_files_are_refused(member, change, hint, tmp_path):
    save(PolynomialChaos.from_coefficients({"a": "normal(0, 1)"}, [[1]], [2]), tmp_path / "whole")
    with zipfile.ZipFile(tmp_path / "whole") as old, zipfile.ZipFile(tmp_path / "f", "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    with pytest.raises(ValueError, match=hint):
        load(tmp_path / "f")
