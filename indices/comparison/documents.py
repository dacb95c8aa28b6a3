"""Read a result that the command saved as JSON, and lay out a comparison for the same purpose."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from indices.comparison.entry import INDICES
from indices.comparison.result import Comparison
from indices.display.codes import coded, described
from indices.display.estimate import Estimate
from indices.results.sobol_indices import SobolIndices
from indices.variance.monte_carlo_indices import PickFreezeIndices
from surrogates.diagnostics import Diagnostic

_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SavedIndices(SobolIndices):
    _setting_names: ClassVar[dict[str, str]] = {"runs": "runs"}

    runs: int


def read_result(path: Path, confidence: float) -> SobolIndices:
    """`confidence` is taken for a file that does not state its own."""
    try:
        document = json.loads(path.read_bytes())  # as bytes, since PowerShell redirects in UTF-16
        if document["version"] <= _VERSION:
            return _result(document, document.get("confidence", confidence))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{path} holds no Sobol indices as sobolith analyze --json prints them.") from None
    raise ValueError(f"{path} was saved by a later release. Upgrade sobolith.")


def _result(document: dict[str, Any], confidence: float) -> SobolIndices:
    names = tuple(map(str, document["inputs"]))
    outputs = document["outputs"]

    def indices(parts: list[dict[str, Any]]) -> dict[str, Any]:
        ends = [[[part[index][end] for part in parts] for end in ("value", "low", "high")] for index in INDICES]
        values = np.array(ends, dtype=float).reshape(2, 3, len(parts), len(names)).swapaxes(2, 3)
        first, total = (Estimate(*index) for index in (values[..., 0] if len(parts) == 1 else values))
        return {"first": first, "total": total, "names": names, "confidence": confidence}

    fields: dict[str, Any] = indices(list(outputs.values())) | {
        "outputs": tuple(outputs),
        "runs": int(document["runs"]),
        "warnings": _warnings(document),
        "aggregate": SobolIndices(**indices([document["aggregate"]])) if "aggregate" in document else None,
    }
    base_points = document.get("details", {}).get("n")
    if base_points:
        return PickFreezeIndices(n=int(base_points), **fields)
    if "probability" in document.get("details", {}):
        raise ValueError("these are the indices of a failure")
    return SavedIndices(**fields)


def _warnings(document: dict[str, Any]) -> list[Diagnostic]:
    """With their codes, if the release that wrote them had any."""
    known = {
        item["text"]: Diagnostic(item["text"], item["code"], item["inputs"], item["outputs"])
        for item in document.get("diagnostics", ())
    }
    texts = dict.fromkeys(str(text) for part in document["outputs"].values() for text in part["warnings"])
    return [coded(known.get(text, text)) for text in texts]


def as_document(comparison: Comparison) -> dict[str, Any]:
    entries = [
        {name: getattr(entry, name) for name in ("method", "runs", "seconds", "width", "direct_runs")}
        | {
            "disagrees": bool(comparison._flags[entry].any()),
            "outputs": {
                output: {index: comparison._column(entry, index, j)[0] for index in INDICES}
                for j, output in enumerate(comparison.outputs)
            },
        }
        for entry in comparison.entries
    ]
    return {
        "inputs": comparison.names,
        "confidence": comparison.confidence,
        "entries": entries,
        "disagreements": [item._asdict() for item in comparison.disagreements],
        "verdict": comparison.verdict,
        "warnings": comparison.warnings,
        "notes": comparison.notes,
        "diagnostics": described(comparison.warnings, comparison.notes),
    }
