"""Programs written against a release keep working, and what they stored still opens."""

import hashlib
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import sobolith

HERE = Path(__file__).parent
RELEASES = ["release-0.1.json", "release-72a3788.json"]  # never to be written again
FROZEN = json.loads((HERE / "frozen-files.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def surface():
    return runpy.run_path(str(HERE / "surface.py"))


@pytest.fixture(scope="module")
def made(surface):
    return surface["objects"]()


@pytest.fixture(scope="module")
def today(surface, made):
    return surface["describe"](made)


@pytest.fixture(params=RELEASES)
def release(request):
    return json.loads((HERE / request.param).read_text("utf-8"))


def broken_calls(released, current):
    """The reasons why some call that fitted the `released` parameters no longer does the same."""
    old = [text.split(" ", 2) for text in released]
    new = [text.split(" ", 2) for text in current]
    by_name = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    reasons = []
    for position, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):  # **options may be spelled out
            continue
        if name not in by_name:
            reasons.append(f"{name} is gone")
            continue
        new_position, new_kind, new_default = by_name[name]
        if kind != "KEYWORD_ONLY" and (new_position, new_kind) != (position, kind):
            reasons.append(f"{name} has moved")
        if default not in ("required", new_default):
            reasons.append(f"{name} has another default")
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default == "required" and not kind.startswith("VAR_"):
            reasons.append(f"{name} is new and required")
    return reasons


@pytest.mark.parametrize(
    ("current", "reasons"),
    [
        (["a POSITIONAL_OR_KEYWORD 1", "b KEYWORD_ONLY None"], []),
        (["b POSITIONAL_OR_KEYWORD 1"], ["a is gone"]),
        (["a KEYWORD_ONLY 2"], ["a has moved", "a has another default"]),
        (["a POSITIONAL_OR_KEYWORD 1", "b KEYWORD_ONLY required"], ["b is new and required"]),
    ],
)
def test_a_break_is_told_from_an_addition(current, reasons):
    assert broken_calls(["a POSITIONAL_OR_KEYWORD 1"], current) == reasons


def test_released_calls_still_fit(release, today):
    current = today["signatures"]
    reasons = {
        name: broken_calls(released, current[name]) if name in current else ["it is gone"]
        for name, released in release["signatures"].items()
    }
    assert {name: found for name, found in reasons.items() if found} == {}


def test_released_attributes_remain(release, made):
    released = [(owner, name) for owner, names in release["attributes"].items() for name in names]
    assert [(owner, name) for owner, name in released if not hasattr(made[owner], name)] == []


@pytest.mark.parametrize("section", ["flags", "json"])
def test_released_names_remain(release, today, section):
    lost = {owner: set(names) - set(today[section].get(owner, ())) for owner, names in release[section].items()}
    assert {owner: names for owner, names in lost.items() if names} == {}


def test_a_seed_gives_the_released_answer(release, today):
    for name, answer in release["answers"].items():
        np.testing.assert_allclose(today["answers"][name], answer, rtol=1e-6, atol=1e-10, err_msg=name)


def test_every_object_that_a_call_gives_has_a_public_type(made):
    public = tuple(value for value in map(sobolith.__getattr__, sobolith.__all__) if isinstance(value, type))
    assert [name for name, value in made.items() if not isinstance(value, public)] == []
    results = [type(value) for value in made.values() if isinstance(value, sobolith.Result)]
    assert [kind for kind in results if getattr(sobolith, kind.__name__, None) is not kind] == []


def test_every_estimate_of_every_result_takes_the_name_of_an_input(made):
    results = [value for value in made.values() if isinstance(value, sobolith.Result)]
    assert len(results) > 15
    for result in results:
        for estimate in result.estimates().values():
            assert str(estimate[result.names[1]]) == str(estimate[1]), result.title


def test_the_frozen_files_are_those_that_the_release_wrote():
    """The tests of each format open them, which proves nothing once they are written again."""
    files = [path for path in HERE.parent.rglob("*") if path.suffix in (".zip", ".sqlite", ".toml", ".json")]
    digests = {hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() for path in files}
    assert [name for name, digest in FROZEN.items() if digest not in digests] == []
