"""What is needed to get the same numbers again."""

import hashlib
import platform
import shlex
import sys
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np

from indices.report.page import Section
from indices.results.tables import Listing, printable
from surrogates.inputs.joint import Inputs

_LIBRARIES = ("sobolith", "numpy", "scipy", "scikit-learn", "numba")
_SIZES = {"n": "base points", "runs": "runs", "size": "modes", "method": "method", "level": "level", "shift": "shift"}


def reproduction_section(result: Any) -> Section:
    settings = getattr(result, "settings", {})
    rows = [[label, str(value)] for name, label in _SIZES.items() if (value := getattr(result, name, None))]
    options = {"confidence": result.confidence} | settings
    rows += [[name, str(value)] for name, value in options.items() if value is not None and value is not False]
    if hasattr(result, "surrogate"):
        rows.append(["checksum of the runs", _checksum(result.x, result.y)])
    software = [["Python", platform.python_version()], *([name, _version(name)] for name in _LIBRARIES)]
    software += [["system", f"{platform.system()} {platform.machine()}"], ["written", f"{datetime.now(UTC):%F %R} UTC"]]
    exhibits = [Listing("", [["setting", "value"], *rows]), Listing("", [["software", "version"], *software])]
    if Path(sys.argv[0] if sys.argv else "").stem == "sobolith":
        text = "Run the command below on the same files."
        code = shlex.join(["sobolith", *sys.argv[1:]])
    elif hasattr(result, "surrogate"):
        text = "Run the code below on the same runs, x and y."
        code = _call(result)
        text += " Its distributions are written to six digits." * (settings["laws"] == "declared")
    else:
        text = "Repeat the call with the same model, distributions and rng."
        code = ""
    return Section("To reproduce this", [text], exhibits, code=code)


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"


def _checksum(x: Any, y: Any) -> str:
    """The start of the SHA-256 of the runs used, so that two pages show whether they rest on the same ones."""
    return hashlib.sha256(np.column_stack([x, y]).astype("<f8").tobytes()).hexdigest()[:16]


def _call(result: Any) -> str:
    settings = result.settings
    inputs = result.inputs
    lines = ["from indices import analyze"]
    arguments = ["x", "y"]
    if settings["laws"] == "declared":
        distributions = [
            f"    {name!r}: {_distribution_code(distribution.text)}"
            for name, distribution in zip(inputs.names, inputs.distributions, strict=True)
        ]
        matrix = np.zeros((1, 1)) if inputs.correlation is None else np.triu(inputs.correlation, 1)
        pairs = {(inputs.names[i], inputs.names[j]): float(matrix[i, j]) for i, j in np.argwhere(matrix)}
        lines += ["import scipy.stats"] * any(
            distribution.text.startswith("scipy.") for distribution in inputs.distributions
        )
        lines += [
            "from surrogates import Inputs",
            "",
            "inputs = Inputs({",
            *distributions,
            f"}}, {pairs})" if pairs else "})",
        ]
        arguments.append("inputs")
    defaults = {"groups": None, "series": False, "confidence": 0.95, "rng": None}
    arguments += [f"{name}={settings[name]!r}" for name, usual in defaults.items() if settings[name] != usual]
    if (surrogate := settings["surrogate"]) != "auto":
        arguments.append(f"surrogate={surrogate!r}" if surrogate.isidentifier() else f"surrogate={surrogate}")
    arguments += ["weights=weights"] * settings["weighted"]
    return "\n".join([*lines, f"result = analyze({', '.join(arguments)})"])


def _distribution_code(text: str) -> str:
    """A distribution that has no written form is left for the reader to fill in."""
    if text.startswith("scipy."):
        return f"{text},"
    try:
        Inputs({"law": text})
    except ValueError:
        return f"...,  # {printable(text)}"
    return f"{text!r},"
