"""Programs written against a release keep working, and what they stored still opens."""

import hashlib
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "release-0.1.json").read_text("utf-8"))  # never to be written again
FROZEN = json.loads((HERE / "frozen-files.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def today():
    return runpy.run_path(str(HERE / "surface.py"))["describe"]()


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


def test_released_calls_still_fit(today):
    current = today["signatures"]
    reasons = {
        name: broken_calls(released, current[name]) if name in current else ["it is gone"]
        for name, released in RELEASED["signatures"].items()
    }
    assert {name: found for name, found in reasons.items() if found} == {}


@pytest.mark.parametrize("section", ["attributes", "flags", "json"])
def test_released_names_remain(today, section):
    lost = {owner: set(names) - set(today[section].get(owner, ())) for owner, names in RELEASED[section].items()}
    assert {owner: names for owner, names in lost.items() if names} == {}


@pytest.mark.parametrize("name", RELEASED["answers"])
def test_a_seed_gives_the_released_answer(today, name):
    np.testing.assert_allclose(today["answers"][name], RELEASED["answers"][name], rtol=1e-6, atol=1e-10)


def test_the_frozen_files_are_those_that_the_release_wrote():
    """The tests of each format open them, which proves nothing once they are written again."""
    files = [path for path in HERE.parent.rglob("*") if path.suffix in (".zip", ".sqlite", ".toml", ".json")]
    digests = {hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() for path in files}
    assert [name for name, digest in FROZEN.items() if digest not in digests] == []
