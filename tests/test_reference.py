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


def exports(package):
    module = importlib.import_module(package)
    found = {name: getattr(module, name) for name in module.__all__}
    return {name: value for name, value in found.items() if f"{package}.{name}" not in PACKAGES}


@pytest.mark.parametrize("package", PACKAGES)
def test_the_reference_lists_exactly_the_exports(package):
    section = (ROOT / "docs/api.md").read_text("utf-8").split(f"## `{package}`\n")[1].split("\n## ")[0]
    assert sorted(re.findall(r"^\| `(\w+)` \|.*\]\(.*\) \|$", section, re.MULTILINE)) == sorted(exports(package))


@pytest.mark.parametrize("package", PACKAGES)
def test_every_export_has_an_example(package):
    assert [name for name, value in exports(package).items() if ">>>" not in (value.__doc__ or "")] == []
    assert not any(map(inspect.ismodule, exports(package).values()))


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
