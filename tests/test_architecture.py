import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import grimp

from indices.display.codes import _MOST_IMPORTANT_FIRST

ROOT = Path(__file__).parents[1]
PACKAGES = ("sobolith", "surrogates", "indices")


def test_folders_import_only_from_lower_layers():
    command = [str(Path(sys.executable).with_name("lint-imports")), "--no-cache"]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stdout


def test_no_modules_import_each_other_in_a_circle():
    # grimp also sees imports inside functions, and those made for type checking.
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    graphlib.TopologicalSorter(imports).prepare()


def texts_in(nodes):
    return {part.value for node in nodes for part in ast.walk(node) if isinstance(part, ast.Constant)}


def test_the_manual_lists_exactly_the_codes_of_warnings_and_notes():
    trees = [ast.parse(path.read_text("utf-8")) for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    made = [call.args[1] for call in calls if ast.unparse(call.func) == "Diagnostic" and len(call.args) > 1]
    pages = "\n".join(page.read_text("utf-8") for page in (ROOT / "docs/warnings").glob("*.md"))
    listed = set(re.findall(r"^\| `([a-z0-9-]+)` \|", pages, re.MULTILINE))
    assert texts_in(code for code in made if isinstance(code, ast.Constant | ast.IfExp)) - listed == set()
    assert listed - texts_in(trees) == set()
    assert set(_MOST_IMPORTANT_FIRST) - listed == set()


def test_an_analysis_is_computed_and_printed_without_the_drawing_libraries():
    program = """
import sys, sobolith as sb
x = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}).sample(12, rng=0)
repr(sb.analyze(x, x @ [1, 2], surrogate="chaos", rng=0))
[getattr(sb, name) for name in sb.__all__]
sys.exit(" ".join({"matplotlib", "jinja2"} & set(sys.modules)) or None)
"""
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
