"""One way to call any model that returns values and bounds on their errors."""

import inspect
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.fitted.model import as_model
from surrogates.inputs.joint import Inputs
from surrogates.inputs.outputs import as_outputs
from surrogates.reduced.basis import ReducedBasis
from surrogates.reduced.weights import point_text


class BoundedModel:
    """Maps encoded points to values and bounds, stacked in shape (2, n, m)."""

    def __init__(self, model: Any, inputs: Inputs) -> None:
        self._inputs = inputs
        self.is_scalar = True
        self.outputs: tuple[str, ...] = ()
        if isinstance(model, ReducedBasis):
            model._check_fitted()
            self.outputs = model.outputs_
            encoded = self._stacked(lambda x: model.predict_encoded(x, return_bound=True))
            self._model = as_model(
                SimpleNamespace(inputs_=model.inputs_, inputs=model.inputs_, predict_encoded=encoded), inputs
            )
        elif callable(model):
            self._model = as_model(self._stacked(model), inputs)
        elif "return_bound" in _options(getattr(model, "predict", None)):
            self._model = as_model(self._stacked(lambda x: model.predict(x, return_bound=True)), inputs)
        else:
            raise TypeError(
                f"A {type(model).__name__} gives no bound on its error. Pass a ReducedBasis or a function that returns "
                "(value, bound); for a fitted surrogate use analyze or sobol."
            )
        self.thread_safe = self._model.thread_safe

    def _stacked(self, function: Callable[[Any], Any]) -> Callable[[Any], Array]:
        def call(x: Any) -> Array:
            answer = function(x)
            if not isinstance(answer, tuple | list | np.ndarray) or len(answer) != 2:
                raise ValueError("The model must return a pair (value, bound). Without a bound, use pick_freeze.")
            value, names = as_outputs(answer[0], len(x))
            self.outputs = self.outputs or names
            self.is_scalar = value.ndim == 1
            bound = np.asarray(answer[1], dtype=float)
            if bound.shape not in ((), value.shape):
                raise ValueError(f"The bound has shape {bound.shape}, but the value {value.shape}. Give one for each.")
            return np.column_stack([value, np.broadcast_to(bound, value.shape)])

        return call

    def __call__(self, x: Array) -> Array:
        both = self._model(x).reshape(len(x), 2, -1).swapaxes(0, 1)
        if not (np.isfinite(both).all() and both[1].min() >= 0):
            part, row, column = np.argwhere(~np.isfinite(both) | ((both < 0) & [[[False]], [[True]]]))[0]
            point = point_text(self._inputs.decode(x), row, self._inputs.names)
            need = ("The value must be finite", "A bound must be finite and not negative")[part]
            raise ValueError(
                f"Cannot certify: the {('value', 'bound')[part]} is {both[part, row, column]:.3g} at {point}. {need}."
            )
        return both


def _options(function: Any) -> Any:
    return inspect.signature(function).parameters if callable(function) else ()
