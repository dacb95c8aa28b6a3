"""The one adapter for any model: a function, a scikit-learn regressor, a surrogate of ours or an analysis.

It gives values and, where they exist, a bound on their error or the validation that estimates it.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array, kind_of, listed
from surrogates.compute.threads import blocks, map_threads
from surrogates.fitted.alignment import in_order_of_fit, recoder
from surrogates.fitted.bounds import checked_pair
from surrogates.fitted.description import DescribedModel, Description, ErrorAtPoints, ErrorShares, Validation
from surrogates.inputs.joint import Inputs, as_inputs
from surrogates.inputs.outputs import as_outputs

RUNS_PER_CALL = 2**15  # enough to hide the cost of a call, and few enough to keep memory small


class Regressor(Protocol):
    def predict(self, x: Any, /) -> Any: ...


@dataclass
class Model:
    """Maps points of shape (n, d), encoded by `inputs`, to floats of shape (n,) or (n, m).

    `outputs` holds the outputs' names once it has been called. `description` is None unless it is one of ours.
    """

    evaluate: Callable[[Array], Any]
    inputs: Inputs
    thread_safe: bool = False
    outputs: tuple[str, ...] = ()
    is_surrogate: bool = False
    description: Description | None = None
    evaluate_with_bound: Callable[[Array], Any] | None = None

    def __call__(self, x: Array) -> Array:
        y, names = as_outputs(self.evaluate(x), len(x))
        self.outputs = self.outputs or names
        return y

    def in_blocks(self, x: Array) -> Array:
        """The same for many points, with a progress bar, and on several threads where that is safe."""
        parts = blocks(len(x), RUNS_PER_CALL)
        answers = map_threads(lambda rows: self(x[rows]), parts, label="Evaluating", parallel=self.thread_safe)
        return np.concatenate(list(answers))

    def with_bound(self, x: Array) -> tuple[Array, Array]:
        """The values, and bounds on their errors in the same shape."""
        if self.evaluate_with_bound is None:
            raise TypeError("This model gives no bound on its error.")
        value, bound, names = checked_pair(self.evaluate_with_bound(x), x, self.inputs)
        self.outputs = self.outputs or names
        return value, bound

    @property
    def surrogate(self) -> object:
        """The fitted surrogate, if it is one of ours."""
        return None if self.description is None else self.description.surrogate

    @property
    def validation(self) -> Validation | None:
        return None if self.description is None else self.description.validation

    @property
    def keeps_marginals(self) -> bool:
        """Whether it is a surrogate of ours, studied under the marginal distributions of its fit."""
        if self.description is None:
            return False
        return in_order_of_fit(self.description, self.inputs).distributions == self.description.inputs.distributions

    def unexplained(self, inputs: Inputs | None = None) -> ErrorShares | None:
        """The estimated error, if there is one: under the model's inputs, or other distributions of them."""
        if self.description is None or self.validation is None:
            return None
        return self.validation.error.under(in_order_of_fit(self.description, self.inputs if inputs is None else inputs))

    def error_std(self, x: Array) -> Array:
        """At draws from the inputs, the standard deviation of the surrogate's own error; shape (n, m)."""
        error, recode = self._error_at_draws
        return error.fit_std(recode(x))

    def noise_std(self, x: Array) -> Array:
        """The same of the simulator's noise."""
        error, recode = self._error_at_draws
        return error.noise_std(recode(x))

    def beyond_reach(self, x: Array) -> Array:
        """For each point, whether it lies where no run vouches for the surrogate."""
        error, recode = self._error_at_draws
        return error.beyond_reach(recode(x))

    @cached_property
    def _error_at_draws(self) -> tuple[ErrorAtPoints, Callable[[Array], Array]]:
        """And the map from our points to those of the fit."""
        if self.description is None or self.validation is None:
            raise TypeError("This model has no estimate of its error.")
        error = self.validation.error.at_draws(in_order_of_fit(self.description, self.inputs))
        return error, recoder(self.description, self.inputs)


ModelLike: TypeAlias = Callable[[Any], Any] | Regressor | DescribedModel | Model


def is_model(candidate: object) -> bool:
    """Whether this is something to evaluate, and not a table of outputs."""
    if hasattr(candidate, "iloc"):  # a DataFrame offers its columns as attributes
        return False
    return isinstance(candidate, DescribedModel) or callable(candidate) or hasattr(candidate, "predict")


def own_inputs(model: object) -> Any:
    """The distributions that a model brings with it, or None. A user's model may carry them as `inputs`."""
    return model._default_inputs() if isinstance(model, DescribedModel) else getattr(model, "inputs", None)


def inputs_of(model: object, inputs: Any) -> Inputs:
    """The declared distributions, or else the model's own."""
    inputs = own_inputs(model) if inputs is None else inputs
    if inputs is None:
        raise ValueError("Give the distributions of the inputs after the model, as in Inputs({'a': 'uniform(0, 1)'}).")
    return as_inputs(inputs)


def as_model(model: Any, inputs: Any = None, *, bounded: bool = False) -> Model:
    """Adapt a model to `inputs`, by default its own. With `bounded`, it must also give a bound on its error."""
    if isinstance(model, Model):
        return model
    inputs = inputs_of(model, inputs)
    if bounded and not _gives_bound(model):
        raise TypeError(
            f"This is {kind_of(model)}, which gives no bound on its error. Pass a ReducedBasis or a function "
            "that returns (value, bound); for a fitted surrogate use analyze or sobol."
        )
    if isinstance(model, DescribedModel):
        return _from_description(model._description(), inputs)
    if callable(model) and (bounded or not hasattr(model, "predict")):
        return _from_function(model, inputs, bounded)
    if hasattr(model, "predict"):
        return _from_regressor(model, inputs, bounded)
    raise TypeError(f"The model must be a fitted surrogate or regressor, or a function, not {type(model).__name__}.")


def _gives_bound(model: Any) -> bool:
    if isinstance(model, DescribedModel):
        return model._gives_bound
    if callable(model):
        return True  # its answer is checked when it comes
    return hasattr(model, "predict") and "return_bound" in inspect.signature(model.predict).parameters


def _from_description(description: Description, inputs: Inputs) -> Model:
    recode = recoder(description, inputs)
    with_bound = description.predict_with_bound
    return Model(
        lambda x: description.predict(recode(x)),
        inputs,
        thread_safe=True,
        outputs=description.outputs,
        is_surrogate=True,
        description=description,
        evaluate_with_bound=None if with_bound is None else lambda x: with_bound(recode(x)),
    )


def _from_function(function: Callable[[Any], Any], inputs: Inputs, bounded: bool) -> Model:
    def call(x: Array) -> Any:
        # A copy, since a function may write into its argument and our samples are reused.
        return function(inputs.decode(x.copy()))

    if bounded:
        return Model(lambda x: call(x)[0], inputs, evaluate_with_bound=call)
    return Model(call, inputs)


def _from_regressor(regressor: Any, inputs: Inputs, bounded: bool) -> Model:
    names = [str(name) for name in getattr(regressor, "feature_names_in_", ())]
    if not set(names) <= set(inputs.names):
        raise ValueError(f"The regressor was fitted on {listed(names)}, but the inputs are {listed(inputs.names)}.")

    def table(x: Array) -> Any:
        return inputs.frame(x)[names] if names else np.asarray(inputs.decode(x))

    model = Model(lambda x: regressor.predict(table(x)), inputs, is_surrogate=True)
    if bounded:
        model.evaluate_with_bound = lambda x: regressor.predict(inputs.decode(x.copy()), return_bound=True)
    return model
