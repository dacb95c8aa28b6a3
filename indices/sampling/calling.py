"""A model together with the inputs under which it is studied."""

from typing import Any

from surrogates.fitted.model import Model, as_model
from surrogates.inputs.joint import Inputs


def model_and_inputs(model: Any, inputs: Any) -> tuple[Model, Inputs]:
    adapted = as_model(model, inputs)
    return adapted, adapted.inputs
