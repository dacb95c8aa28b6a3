import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from surrogates import AffineProblem, ReducedBasis, load, save
from surrogates.models.example import linear_elements

FROZEN = Path(__file__).with_name("version-1")  # never to be written again
ANSWERS = {
    f"{folder}/{file}": answers
    for folder in ("version-1", "version-2")
    for file, answers in json.loads((FROZEN.with_name(folder) / "answers.json").read_text()).items()
}
STIFFNESS, MASS, NODES = linear_elements(10)
INPUTS = {"a": "uniform(1, 2)", "b": "lognormal(mean=1, std=0.2)"}


def reloaded(reduced, folder):
    save(reduced, folder / "basis.zip")
    return load(folder / "basis.zip")


def basis(weights):
    return ReducedBasis(AffineProblem([STIFFNESS, MASS], weights, [NODES], NODES), INPUTS, size=2, training=16).fit()


@pytest.mark.parametrize("file", ANSWERS)
def test_files_of_each_version_still_load(file):
    reduced = load(FROZEN.parent / file)
    answers = ANSWERS[file]
    value, bound = reduced.predict(answers["x"], return_bound=True)
    np.testing.assert_allclose(value, answers["value"], rtol=1e-10)
    np.testing.assert_allclose(bound, answers["bound"], rtol=1e-6)
    assert (np.abs(value - answers["full"]) <= bound).all()


@pytest.mark.parametrize("name", ["block", "diffusion", "convection", "helmholtz", "transient", "heat bar", "burgers"])
def test_a_round_trip_changes_nothing(fitted, name, tmp_path):
    example, reduced = fitted(name, 3)
    loaded = reloaded(reloaded(reduced, tmp_path), tmp_path)
    x = example.inputs.sample(5, rng=0)
    np.testing.assert_allclose(loaded.predict(x, return_bound=True), reduced.predict(x, return_bound=True), rtol=1e-7)
    np.testing.assert_allclose(loaded.truncated(1).reconstruct(x), reduced.truncated(1).reconstruct(x), atol=1e-13)
    assert repr(loaded) == repr(reduced)


def assert_same(found, expected):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected:
            assert_same(found[key], expected[key])
    elif isinstance(expected, tuple):
        for own, other in zip(found, expected, strict=True):
            assert_same(own, other)
    else:
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("file", [file for file in ANSWERS if file.startswith("version-2")])
def test_a_released_state_is_written_again_as_it_was(file, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ReducedBasis, "from_state", lambda state: state)
        released = load(FROZEN.parent / file)
    again = ReducedBasis.from_state(released).to_state()
    assert again.pop("inputs") is released.pop("inputs")
    assert_same(again, released)


@pytest.mark.parametrize(
    ("change", "hint"),
    [
        ((b'"min-theta"', b'"max-theta"'), "'max-theta'. Upgrade"),
        ((b'"defects"', b'"faults"'), "'min-theta'. Upgrade"),
        ((b'["version", 2]', b'["version", 3]'), "later release. Upgrade"),
        ((b'["type", "min-theta"], ', b""), "is damaged"),
        ((b'["symmetric", true], ', b""), "is damaged"),
    ],
)
def test_an_altered_state_is_refused(change, hint, tmp_path):
    save(basis(lambda x: x), tmp_path / "whole")
    with zipfile.ZipFile(tmp_path / "whole") as old, zipfile.ZipFile(tmp_path / "f", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(*change) if name.endswith(".json") else old.read(name))
    with pytest.raises(ValueError, match=hint):
        load(tmp_path / "f")


def test_a_formula_is_trusted_only_where_it_was_verified(tmp_path):
    def weights(x):
        return np.column_stack([np.minimum(x[:, 0], 3), 2 * x[:, 0] / x[:, 1] ** 2])

    reduced = basis(weights)
    loaded = reloaded(reduced, tmp_path)
    assert loaded.predict([[1.5, 0.9]]) == pytest.approx(reduced.predict([[1.5, 0.9]]), rel=1e-13)
    with pytest.raises(ValueError, match=r"outside.*attach"):
        loaded.predict([[5, 1]])
    assert loaded.attach(operator_weights=weights).predict([[5, 1]]) == reduced.predict([[5, 1]])


def test_other_functions_are_attached_again_and_checked(tmp_path, warns):
    def weights(x):
        return 2 + np.sin(x)

    reduced = basis(weights)
    with warns("function-not-saved", "attach(operator_weights=…)"):
        loaded = reloaded(reduced, tmp_path)
    with pytest.raises(ValueError, match="not in the saved file"):
        loaded.predict([[1, 1]])
    with pytest.raises(ValueError, match="Pass the same function"):
        loaded.attach(operator_weights=lambda x: 2.0001 + np.sin(x))
    assert loaded.attach(operator_weights=weights).predict([[1, 1]]) == reduced.predict([[1, 1]])
    with pytest.raises(ValueError, match="cannot be fitted again"):
        loaded.fit()


def test_a_galerkin_chaos_of_version_1_keeps_its_error():
    chaos = load(FROZEN / "galerkin.zip")
    assert chaos.error_ == 0.02522278054657724
    assert chaos.predict([[0.5, 1]]) == pytest.approx([0.07958523226260139], rel=1e-12)
