"""Print a result or a table, or write it to a file."""

import dataclasses
import sys
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from indices.analysis.result import Analysis
from indices.results.result import Result
from sobolith.cli.destinations import check_writable
from sobolith.cli.documents import print_json, result_document
from sobolith.cli.watching import say
from sobolith.study.sample import Sample
from surrogates.diagnostics import Diagnostic
from surrogates.runs.export import as_csv, write_table

AnyResult = TypeVar("AnyResult", bound=Result)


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
