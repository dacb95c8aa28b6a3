"""Print a result or a table, as text or as JSON, or write it to a file. docs/command.md lists the JSON's keys."""

import dataclasses
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from indices.analysis.result import Analysis
from indices.display.codes import described
from indices.display.estimate import Estimate
from indices.results.result import Result
from indices.validation.result import ValidatedIndices
from sobolith.cli.destinations import check_writable
from sobolith.cli.watching import say
from sobolith.study.sample import Sample
from surrogates.diagnostics import Diagnostic
from surrogates.runs.export import as_csv, write_table

AnyResult = TypeVar("AnyResult", bound=Result)
JSON_VERSION = 1
_REPORTED_ELSEWHERE = ("q2", "runs", "aggregate", "members", "sample", "effects", "shapley")


def write_runs(frame: pd.DataFrame, path: Path | None, force: bool) -> None:
    """Write a table of runs to a file, or print it as CSV."""
    check_writable(path, force)
    if path is None:
        print(as_csv(frame), end="")
    else:
        write_table(frame, path)
        print(f"Wrote {len(frame):,} run{'s' * (len(frame) != 1)} to {path}.")


def say_written(report: Path | None = None, save: Path | None = None, to: Path | None = None) -> None:
    """On stderr, so that stdout holds the result alone."""
    sys.stdout.flush()
    for what, path in (("the report", report), ("the analysis", save), ("the indices", to)):
        if path is not None:
            say(f"Wrote {what} to {path}.")


def with_remarks(result: AnyResult, sample: Sample) -> AnyResult:
    """With what was noticed in reading its runs."""
    remarks: dict[str, Any] = {"warnings": sample.warnings + result.warnings, "notes": sample.notes + result.notes}
    if isinstance(result, Analysis):  # they hold under other distributions too
        remarks["run_warnings"] = sample.warnings + result.run_warnings
        remarks["run_notes"] = sample.notes + result.run_notes
    return dataclasses.replace(result, **remarks)


def show(
    result: Result,
    sample: Sample,
    *,
    as_json: bool,
    report: Path | None = None,
    save: Path | None = None,
    fit: Analysis | None = None,
) -> None:
    """Print the result with what was noticed in reading its runs. `fit` is the analysis whose surrogate it used."""
    if fit is not None:
        lowest = "lowest " if np.ndim(fit.q2) else ""
        text = f"Computed on a surrogate of {fit.runs:,} runs, whose {lowest}Q² is {np.nanmin(fit.q2):.4f}."
        sample.notes.append(Diagnostic(text, "computed-on-surrogate"))
    result = with_remarks(result, sample)
    if save is not None and isinstance(result, Analysis):
        result.save(save)
    if report is not None:
        result.report(report)
    if as_json:
        print_json(result_document(result, fit, sample))
    else:
        print(result)
    say_written(report, save)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(_plain({"version": JSON_VERSION} | document), allow_nan=False))


def result_document(result: Result, fit: Analysis | None, sample: Sample | None = None) -> dict[str, Any]:
    """`fit` is the analysis whose surrogate gave the result, or is the result."""
    runs = getattr(fit or result, "runs", None)
    if not runs and sample is not None:
        runs = len(sample.x.join(sample.y).replace([np.inf, -np.inf], np.nan).dropna())
    from_reading = () if sample is None else sample.warnings
    document = {
        f"{result.row_label}s": result.names,
        "runs": runs,
        "confidence": result.confidence,
        "outputs": {name: _one_output(result, j, from_reading, fit) for j, name in enumerate(result.outputs)},
        "notes": result.notes,
        "diagnostics": described(result.warnings, result.notes),
    }
    details = {} if isinstance(result, Analysis) else _details(result)
    if details:
        document["details"] = details
    aggregate = vars(result).get("aggregate")
    if aggregate is not None:
        estimates = aggregate.estimates()
        if isinstance(result, Analysis) and result.shapley is not None and result.shapley.aggregate is not None:
            estimates["shapley"] = result.shapley.aggregate.effects
        document["aggregate"] = estimates
    return document


def _details(result: Result) -> dict[str, Any]:
    """The method's other findings, in the shapes that its Python result documents."""
    skipped = {*_REPORTED_ELSEWHERE, *result.columns, *(field.name for field in dataclasses.fields(Result))}
    return {
        name: value.estimates() | {"names": value.names} if isinstance(value, Result) else value
        for name, value in vars(result).items()
        if name not in skipped and not name.startswith("_") and _is_data(value)
    }


def _is_data(value: Any) -> bool:
    if isinstance(value, dict | list | tuple):
        return bool(value) and all(map(_is_data, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Result | Estimate | np.ndarray | np.generic | str | int | float)


def _one_output(result: Result, position: int, from_reading: Sequence[str], fit: Analysis | None) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    q2 = vars(result).get("q2") if fit is None else fit.q2
    if q2 is not None:
        entry["q2"] = np.ravel(q2)[position]
    if isinstance(q2, Estimate):
        entry |= {"q2_low": np.ravel(q2.low)[position], "q2_high": np.ravel(q2.high)[position]}
    entry |= result._per_output(position)
    warnings = result.warnings
    if isinstance(result, Analysis):
        warnings = result.warnings_for(result.outputs[position])
        entry["noise"] = result.noise if result.y.ndim == 1 else result.noise[position]
    if isinstance(result, Analysis | ValidatedIndices) and result.shapley is not None:
        entry["shapley"] = result.shapley._per_output(position)["effects"]
    return entry | {"warnings": list(dict.fromkeys([*from_reading, *warnings]))}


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
