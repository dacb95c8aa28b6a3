"""Take the model of a public call, and evaluate it."""

from typing import Any, TypeVar

import numpy as np

from indices.results.result import Result
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, map_threads
from surrogates.fitted.model import Model, as_model
from surrogates.inputs.joint import Inputs, as_inputs

Finding = TypeVar("Finding", bound=Result)
RUNS_PER_CALL = 2**15


def inputs_of(model: Any, inputs: Any) -> Inputs:
    """The inputs may be left out where the model knows them."""
    return as_inputs(getattr(model, "inputs_", None) or getattr(model, "inputs", None) if inputs is None else inputs)


def model_and_inputs(model: Any, inputs: Any) -> tuple[Model, Inputs]:
    """Take any model, or an analysis that holds one."""
    inputs = inputs_of(model, inputs)
    return as_model(getattr(model, "surrogate", model), inputs), inputs


def with_model_remarks(result: Finding, model: Any) -> Finding:
    """What is found on a surrogate is as doubtful as that surrogate."""
    if hasattr(model, "surrogate"):
        result.warnings.extend(f"From the analysis of the runs: {text}" for text in getattr(model, "warnings", ()))
    if hasattr(model, "surrogate") or hasattr(model, "predict"):
        result.notes.append("This describes the surrogate: its own error is not in the intervals.")
    return result


def evaluate(model: Model, points: Array) -> Array:
    parts = blocks(len(points), RUNS_PER_CALL)
    answers = map_threads(lambda rows: model(points[rows]), parts, label="Evaluating", parallel=model.thread_safe)
    return np.concatenate(list(answers))
