"""One way to call any model: a surrogate of ours, a fitted scikit-learn regressor, or a function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.inputs.distributions import labels_of
from surrogates.inputs.joint import Inputs
from surrogates.inputs.outputs import as_outputs


@dataclass
class Model:
    """Maps encoded points of shape (n, d) to floats of shape (n,) or (n, m).

    `outputs` holds the outputs' names once it has been called. `thread_safe` is true only for our own surrogates.
    """

    evaluate: Callable[[Array], Any]
    thread_safe: bool = False
    outputs: tuple[str, ...] = ()

    def __call__(self, x: Array) -> Array:
        y, names = as_outputs(self.evaluate(x), len(x))
        self.outputs = self.outputs or names
        return y


def as_model(model: Any, inputs: Inputs) -> Model:
    if isinstance(model, Model):
        return model
    if hasattr(model, "predict_encoded"):
        return _from_surrogate(model, inputs)
    if hasattr(model, "predict"):
        return _from_regressor(model, inputs)
    if callable(model):
        # A copy, since a function may write into its argument and our samples are reused.
        return Model(lambda x: model(inputs.decode(x.copy())))
    raise TypeError(f"The model must be a fitted surrogate or regressor, or a function, not {type(model).__name__}.")


def _from_surrogate(surrogate: Any, inputs: Inputs) -> Model:
    """Ours have `inputs_`, and a thread-safe `predict_encoded` that skips validation."""
    if not hasattr(surrogate, "inputs_"):
        raise ValueError(f"This {type(surrogate).__name__} is not fitted yet. Call its fit method first.")
    own: Inputs = surrogate.inputs_
    if set(own.names) == set(inputs.names):
        order = [inputs.names.index(name) for name in own.names]
    elif len(own) == len(inputs) and getattr(surrogate, "inputs", None) is None and not _is_named(surrogate):
        order = list(range(len(own)))
    else:
        raise ValueError(f"The surrogate was fitted on {listed(own.names)}, but the inputs are {listed(inputs.names)}.")
    outputs = getattr(surrogate, "outputs_", ())
    if any(
        labels_of(inputs.distributions[j]) != labels_of(distribution)
        for j, distribution in zip(order, own.distributions, strict=True)
    ):
        return Model(lambda x: surrogate.predict_encoded(own.encode(inputs.frame(x).iloc[:, order])), True, outputs)
    if order == sorted(order):
        return Model(surrogate.predict_encoded, True, outputs)
    return Model(lambda x: surrogate.predict_encoded(x[:, order]), True, outputs)


def _is_named(regressor: Any) -> bool:
    return hasattr(regressor, "feature_names_in_")


def _from_regressor(regressor: Any, inputs: Inputs) -> Model:
    if not _is_named(regressor):
        return Model(lambda x: regressor.predict(np.asarray(inputs.decode(x))))
    names = [str(name) for name in regressor.feature_names_in_]
    if not set(names) <= set(inputs.names):
        raise ValueError(f"The regressor was fitted on {listed(names)}, but the inputs are {listed(inputs.names)}.")
    return Model(lambda x: regressor.predict(inputs.frame(x)[names]))
