"""What is needed to get the same numbers again."""

import hashlib
import platform
import shlex
import sys
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

from indices.analysis.result import Analysis
from indices.certified.results import CertifiedIndices
from indices.comparison.result import Comparison
from indices.display.tables import Listing, printable
from indices.report.distributions import settings_of
from indices.report.page import Section
from indices.results.result import Result
from surrogates.compute.arguments import Array
from surrogates.inputs.joint import Inputs

_LIBRARIES = ("sobolith", "numpy", "scipy", "scikit-learn", "numba")
_SIZES = {"n": "base points", "runs": "runs", "size": "modes", "method": "method", "level": "level", "shift": "shift"}


def runs_of(result: Result | Comparison) -> int | None:
    """The runs that a result used, if it counts them."""
    return result.runs if isinstance(result, Analysis) else vars(result).get("runs")


def reproduction_section(result: Result | Comparison) -> Section:
    settings = settings_of(result)
    sizes = vars(result) | {"runs": runs_of(result)}
    if isinstance(result, CertifiedIndices):
        sizes["size"] = result.size
    rows = [[label, str(sizes[name])] for name, label in _SIZES.items() if sizes.get(name)]
    options = {"confidence": result.confidence} | settings
    for name, value in options.items():
        if value is not None and value is not False:
            rows.append(["distributions" if name == "laws" else name, str(value)])
    if isinstance(result, Analysis):
        rows.append(["checksum of the runs", _checksum(result.x, result.y)])
    software = [["Python", platform.python_version()], *([name, _version(name)] for name in _LIBRARIES)]
    software += [["system", f"{platform.system()} {platform.machine()}"], ["written", f"{datetime.now(UTC):%F %R} UTC"]]
    exhibits = [Listing("", [["setting", "value"], *rows]), Listing("", [["software", "version"], *software])]
    if Path(sys.argv[0] if sys.argv else "").stem == "sobolith":
        text = "Run the command below on the same files."
        code = shlex.join(["sobolith", *sys.argv[1:]])
    elif isinstance(result, Analysis):
        text = "Run the code below on the same runs, x and y."
        code = _call(result)
        if settings["laws"] == "declared":
            text += " Its distributions are written to six digits."
    else:
        text = "Repeat the call with the same model, distributions and rng."
        code = ""
    return Section("To reproduce this", [text], exhibits, code=code)


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"


def _checksum(x: Array, y: Array) -> str:
    """The start of the SHA-256 of the runs used, so that two pages show whether they rest on the same ones."""
    return hashlib.sha256(np.column_stack([x, y]).astype("<f8").tobytes()).hexdigest()[:16]


def _inputs_code(variable: str, inputs: Inputs) -> list[str]:
    lines = [f"{variable} = sb.Inputs({{"]
    lines += [f"    {name!r}: {_distribution_code(inputs[name].text)}" for name in inputs]
    pairs = inputs._correlated_pairs()
    return [*lines, f"}}, {pairs})" if pairs else "})"]


def _call(result: Analysis) -> str:
    settings = result.settings
    lines = ["import sobolith as sb"]
    arguments = ["x", "y"]
    declared = {"inputs": result.surrogate.inputs_} if settings["laws"] == "declared" else {}
    if settings.get("what_if"):
        declared["others"] = result.inputs
    if any(inputs[name].text.startswith("scipy.") for inputs in declared.values() for name in inputs):
        lines.append("import scipy.stats")
    for variable, inputs in declared.items():
        lines += ["", *_inputs_code(variable, inputs)]
    if declared:
        arguments.append("inputs")
    defaults = {"groups": None, "series": False, "confidence": 0.95, "rng": None}
    arguments += [f"{name}={settings[name]!r}" for name, usual in defaults.items() if settings[name] != usual]
    surrogate = settings["surrogate"]
    if surrogate != "auto":
        arguments.append(f"surrogate={surrogate!r}" if surrogate.isidentifier() else f"surrogate={surrogate}")
    if "failed" in settings:
        arguments.append(f"failed={settings['failed']!r}")
    arguments += [f"{name}={name}" for name in ("coarse", "gradients") if name in settings]
    if settings["weighted"]:
        arguments.append("weights=weights")
    call = f"result = sb.analyze({', '.join(arguments)})"
    return "\n".join([*lines, f"{call}.under(others)" if "others" in declared else call])


def _distribution_code(text: str) -> str:
    """A distribution that has no written form is left for the reader to fill in."""
    if text.startswith("scipy."):
        return f"{text},"
    try:
        Inputs({"x": text})
    except ValueError:
        return f"...,  # {printable(text)}"
    return f"{text!r},"
