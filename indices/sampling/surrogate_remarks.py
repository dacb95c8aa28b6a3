"""What a result must say when its model is a surrogate."""

from typing import TypeVar

from indices.results.result import Result
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import Model

Finding = TypeVar("Finding", bound=Result)


def with_model_remarks(result: Finding, model: Model) -> Finding:
    """What is found on a surrogate is as uncertain as that surrogate."""
    if model.description is not None:
        for warning in model.description.warnings:
            result.warnings.append(
                warning.reworded(f"From the analysis of the runs: {warning}")
                if isinstance(warning, Diagnostic)
                else warning
            )
    if model.is_surrogate:
        text = "This describes the surrogate: its own error is not in the intervals."
        result.notes.append(Diagnostic(text, "surrogate-error-left-out"))
    return result
