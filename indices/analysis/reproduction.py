"""The settings and the code that give an analysis again."""

import hashlib

import numpy as np

from indices.analysis.view import AnalysisView
from indices.display.tables import printable
from surrogates.compute.arguments import Array
from surrogates.inputs.joint import Inputs


def listed_settings(result: AnalysisView) -> dict[str, object]:
    options = {"distributions" if name == "laws" else name: value for name, value in result.settings.items()}
    checksum = _checksum(result.x, result.y)
    return {"runs": result.runs, "confidence": result.confidence, **options, "checksum of the runs": checksum}


def recipe(result: AnalysisView) -> tuple[str, str]:
    text = "Run the code below on the same runs, x and y."
    if result.settings["laws"] == "declared":
        text += " Its distributions are written to six digits."
    return text, _call(result)


def _checksum(x: Array, y: Array) -> str:
    """The start of the SHA-256 of the runs used, so that two pages show whether they rest on the same ones."""
    return hashlib.sha256(np.column_stack([x, y]).astype("<f8").tobytes()).hexdigest()[:16]


def _inputs_code(variable: str, inputs: Inputs) -> list[str]:
    lines = [f"{variable} = sb.Inputs({{"]
    lines += [f"    {name!r}: {_distribution_code(inputs[name].text)}" for name in inputs]
    pairs = inputs._correlated_pairs()
    return [*lines, f"}}, {pairs})" if pairs else "})"]


def _call(result: AnalysisView) -> str:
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
