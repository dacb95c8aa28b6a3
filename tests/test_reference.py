import ast
import importlib
import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import sobolith
from sobolith.cli.app import app

ROOT = Path(__file__).parents[1]
PACKAGES = ["surrogates", "surrogates.models", "indices", "indices.screening", "indices.plots"]
PLUMBING = ("components", "weights")  # released without an underscore, but in no manual: how our classes talk


def reference(package):
    return (ROOT / "docs/api.md").read_text("utf-8").split(f"## `{package}`\n")[1].split("\n## ")[0]


def exports(package):
    module = importlib.import_module(package)
    found = {name: getattr(module, name) for name in module.__all__}
    return {name: value for name, value in found.items() if f"{package}.{name}" not in PACKAGES}


@pytest.mark.parametrize("package", PACKAGES)
def test_the_reference_lists_exactly_the_exports(package):
    section = reference(package)
    assert sorted(re.findall(r"^\| `(\w+)` \|.*\]\(.*\) \|$", section, re.MULTILINE)) == sorted(exports(package))


@pytest.mark.parametrize("package", PACKAGES)
def test_every_call_has_an_example_and_every_returned_type_a_docstring(package):
    returned = re.findall(r"^\| `(\w+)` \|", reference(package).partition("| type | comes from |")[2], re.MULTILINE)
    for name, value in exports(package).items():
        assert not inspect.ismodule(value), name
        if name in returned:
            assert inspect.isclass(value) and not value.__doc__.startswith(f"{name}("), name  # as a dataclass makes up
        else:
            assert ">>>" in value.__doc__, name


def is_ours(value):
    return (getattr(value, "__module__", None) or "").partition(".")[0] in ("sobolith", "surrogates", "indices")


def public_members():
    """Each public function, and each method, property and field of a public class: its name, itself, what it gives."""
    for name, value in (item for package in PACKAGES for item in exports(package).items()):
        if not inspect.isclass(value):
            yield name, value, value.__annotations__["return"]
            continue
        yield name, value, ""
        for base in filter(is_ours, value.__mro__):
            given = {key: (None, kind) for key, kind in inspect.get_annotations(base).items()}
            for key in vars(base):
                member = getattr(base, key, None)
                function = getattr(member, "fget", None) or getattr(member, "func", member)
                if inspect.isroutine(function) and is_ours(function):
                    given[key] = function, function.__annotations__.get("return", "")
            for key, (function, kind) in given.items():
                if key not in getattr(value, "_unlisted", ()) and (key[0] != "_" or key == "__getitem__"):
                    yield f"{name}.{key}", function, kind


def test_every_type_that_a_public_call_gives_is_public():
    sources = [path for package in ("sobolith", "surrogates", "indices") for path in (ROOT / package).rglob("*.py")]
    ours = {name for path in sources for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.MULTILINE)}
    private = ours - {*sobolith.__all__, *exports("indices.screening")}
    private -= {"Surrogate", "Answer"}  # these only stand for public types: the three surrogates, a design's result
    found = {name: private & set(re.findall(r"\w+", str(kind))) for name, _, kind in public_members()}
    assert {name: kinds for name, kinds in found.items() if kinds and name.partition(".")[2] not in PLUMBING} == {}


def test_help_shows_signatures_of_a_few_lines():
    signatures = {name: str(inspect.signature(call)) for name, call, _ in public_members() if call is not None}
    assert len(signatures["analyze"]) < 500
    assert [name for name, text in signatures.items() if len(text) > 1000 or "numpy." in text] == []


def test_the_front_door_types_every_name_that_it_has():
    typed = re.findall(r"import (\w+) as", (ROOT / "sobolith/__init__.pyi").read_text("utf-8"))
    assert sorted(typed) == sobolith.__all__


def test_the_front_door_loads_nothing_heavy():
    program = "import sys, sobolith; sobolith.__version__; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_every_command_is_in_the_manual():
    page = (ROOT / "docs/command.md").read_text("utf-8")
    assert [command.name for command in app.registered_commands if not re.search(rf"`{command.name}[` ]", page)] == []


def test_every_imported_library_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [
        line for name in ("pde", "cluster", "parquet", "files") for line in project["optional-dependencies"][name]
    ]
    declared = {re.match(r"[\w-]+", line)[0].lower().replace("-", "_") for line in project["dependencies"] + extras}
    comes_with = {"sklearn": "scikit_learn", "joblib": "scikit_learn", "llvmlite": "numba", "skfem": "scikit_fem"}
    imported = set()
    for path in [path for package in ("sobolith", "surrogates", "indices") for path in (ROOT / package).rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0].lower() for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    foreign = imported - sys.stdlib_module_names - {"sobolith", *PACKAGES}
    assert {comes_with.get(name, name) for name in foreign} - declared == set()
