"""What a result must say when its model is a surrogate."""

from typing import TypeVar

from indices.results.result import Result
from surrogates.fitted.model import Model

Finding = TypeVar("Finding", bound=Result)


def with_model_remarks(result: Finding, model: Model) -> Finding:
    """What is found on a surrogate is as uncertain as that surrogate."""
    if model.description is not None:
        result.warnings.extend(f"From the analysis of the runs: {text}" for text in model.description.warnings)
    if model.is_surrogate:
        result.notes.append("This describes the surrogate: its own error is not in the intervals.")
    return result
