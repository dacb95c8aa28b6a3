"""A result as text or as JSON."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np

from indices.report.page import check_destination
from indices.results.estimate import Estimate
from indices.results.result import Result
from indices.study.sample import Sample
from surrogates.files.tables.writing import as_csv, check_table_name, write_table

JSON_VERSION = 1
_REPORTED_ELSEWHERE = ("q2", "runs", "aggregate", "members", "sample", "effects")


def check_writable(path: Path | None, force: bool = True) -> None:
    """Fail before the long work, not after it."""
    if path is None:
        return
    check_table_name(path)
    if path.exists() and not force:
        raise ValueError(f"{path} exists already. Choose another name, or add --force to replace it.")


def check_report(path: Path | None) -> None:
    if path is not None:
        check_destination(path)


def deliver(frame: Any, path: Path | None, force: bool) -> None:
    """Write a table of runs to a file, or print it as CSV."""
    check_writable(path, force)
    if path is None:
        print(as_csv(frame), end="")
    else:
        write_table(frame, path)
        print(f"Wrote {len(frame):,} run{'s' * (len(frame) != 1)} to {path}.")


def show(result: Any, sample: Sample, *, as_json: bool, report: Path | None = None, fit: Any = None) -> None:
    """Print the result with what was noticed in reading its runs. `fit` is the analysis whose surrogate it used."""
    if fit is not None:
        worst = np.nanmin(fit.q2)
        least = "lowest " * np.ndim(fit.q2)
        sample.notes.append(f"Computed on a surrogate of {fit.runs:,} runs, whose {least}Q² is {worst:.4f}.")
    result = dataclasses.replace(result, warnings=sample.warnings + result.warnings, notes=sample.notes + result.notes)
    if report is not None:
        result.report(report)
    if as_json:
        print_json(_document(result, sample, fit or result))
    else:
        print(result)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(_plain({"version": JSON_VERSION} | document), allow_nan=False))


def _document(result: Result, sample: Sample, fit: Any) -> dict[str, Any]:
    outputs = {name: _one_output(result, j, sample, fit) for j, name in enumerate(result.outputs)}
    runs = getattr(fit, "runs", None) or len(sample.x.join(sample.y).replace([np.inf, -np.inf], np.nan).dropna())
    rows = f"{getattr(result, 'row_label', 'input')}s"
    document: dict[str, Any] = {rows: result.names, "runs": runs, "confidence": result.confidence}
    document |= {"outputs": outputs, "notes": result.notes}
    if details := _details(result):
        document["details"] = details
    if (aggregate := getattr(result, "aggregate", None)) is not None:
        document["aggregate"] = aggregate.estimates()
        if (shapley := getattr(result, "shapley", None)) is not None:
            document["aggregate"]["shapley"] = shapley.aggregate.effects
    return document


def _details(result: Result) -> dict[str, Any]:
    """The method's other findings, in the shapes that its Python result documents."""
    skipped = {*_REPORTED_ELSEWHERE, *result.columns, *(field.name for field in dataclasses.fields(Result))}
    fields = {} if hasattr(result, "surrogate") else vars(result)
    return {
        name: value.estimates() | {"names": value.names} if isinstance(value, Result) else value
        for name, value in fields.items()
        if name not in skipped and not name.startswith("_") and _is_data(value)
    }


def _is_data(value: Any) -> bool:
    if isinstance(value, dict | list | tuple):
        return bool(value) and all(map(_is_data, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Result | Estimate | np.ndarray | np.generic | str | int | float)


def _one_output(result: Any, position: int, sample: Sample, fit: Any) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    if getattr(fit, "q2", None) is not None:
        entry["q2"] = np.ravel(fit.q2)[position]
    entry |= result._per_output(position)
    if getattr(result, "shapley", None) is not None:
        effects = result.shapley.effects
        entry["shapley"] = effects[:, position] if effects.value.ndim == 2 else effects
    own = result.warnings_for(result.outputs[position]) if hasattr(result, "warnings_for") else result.warnings
    return entry | {"warnings": list(dict.fromkeys([*sample.warnings, *own]))}


def _plain(value: Any) -> Any:
    """Only what JSON has, with null for what is undefined."""
    if isinstance(value, Estimate):
        return _plain({"value": value.value, "low": value.low, "high": value.high})
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {"+".join(key) if isinstance(key, tuple) else str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
