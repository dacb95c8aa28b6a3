"""The one adapter for any model: a function, a scikit-learn regressor, a surrogate of ours or an analysis.

It gives values and, where they exist, a bound on their error or the validation that estimates it.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array, kind_of, listed
from surrogates.compute.threads import blocks, map_threads
from surrogates.fitted.description import DescribedModel, Description, ErrorAtPoints, ErrorShares, Validation
from surrogates.inputs.columns import as_outputs
from surrogates.inputs.distributions import Discrete, Distribution, labels_of
from surrogates.inputs.joint import Inputs, as_inputs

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
        value, bound, names = _checked_pair(self.evaluate_with_bound(x), x, self.inputs)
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

    def draw_noise(self, x: Array, rng: np.random.Generator) -> Array:
        """The simulator's noise in one run at each of them."""
        error, recode = self._error_at_draws
        return error.draw_noise(recode(x), rng)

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
        return error, _recoder(self.description, self.inputs)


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
    recode = _recoder(description, inputs)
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


def column_order(description: Description, inputs: Inputs) -> list[int]:
    """The position among `inputs` of each input of the fit."""
    own = description.inputs
    if set(own.names) == set(inputs.names):
        return [inputs.names.index(name) for name in own.names]
    if len(own) == len(inputs) and description.by_position:
        return list(range(len(own)))
    raise ValueError(f"The surrogate was fitted on {listed(own.names)}, but the inputs are {listed(inputs.names)}.")


def _recoder(description: Description, inputs: Inputs) -> Callable[[Array], Array]:
    """From points encoded by `inputs` to the columns and codes of the fit."""
    own = description.inputs
    order = column_order(description, inputs)
    if [labels_of(inputs.distributions[j]) for j in order] != [labels_of(each) for each in own.distributions]:
        return lambda x: own.encode(inputs.frame(x).iloc[:, order].set_axis(own.names, axis=1))
    if order == sorted(order):
        return lambda x: x
    return lambda x: x[:, order]


def in_order_of_fit(description: Description, inputs: Inputs) -> Inputs:
    """The same joint distribution, whose points have the columns and codes of the fit."""
    own = description.inputs
    order = column_order(description, inputs)
    distributions = {
        name: _with_codes_of(fitted, inputs.distributions[j], name)
        for name, fitted, j in zip(own.names, own.distributions, order, strict=True)
    }
    return Inputs._joining(distributions, inputs._dependence.among(order))


def _with_codes_of(fitted: Distribution, other: Distribution, name: str) -> Distribution:
    labels = labels_of(fitted)
    if labels_of(other) == labels:
        return other
    if not isinstance(other, Discrete) or not other.labels or not set(other.labels) <= set(labels):
        known = f"the categories {listed(labels)}" if labels else "numbers"
        raise ValueError(f"The surrogate knows {name} only as {known}, so it cannot be studied under {other}.")
    codes = tuple(float(labels.index(other.labels[int(value)])) for value in other.values)
    return replace(other, values=codes, labels=labels)


def point_text(x: Any, row: int, names: Sequence[str] | None = None) -> str:
    """One of the points, for a message."""
    words = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in np.asarray(x)[row].tolist()]
    if names is not None:
        words = [f"{name}={word}" for name, word in zip(names, words, strict=True)]
    return f"x = ({listed(words)})"


def _checked_pair(answer: Any, x: Array, inputs: Inputs) -> tuple[Array, Array, tuple[str, ...]]:
    """The values at the encoded points `x`, their bounds in the same shape, and the outputs' names."""
    if not isinstance(answer, tuple | list | np.ndarray) or len(answer) != 2:
        raise ValueError(
            "The model must return a pair (value, bound). For a PDE problem, pass ReducedBasis(problem, inputs). "
            "Without a bound, use pick_freeze."
        )
    value, names = as_outputs(answer[0], len(x))
    bound = np.asarray(answer[1], dtype=float)
    if bound.shape not in ((), value.shape):
        raise ValueError(f"The bound has shape {bound.shape}, but the value {value.shape}. Give one for each.")
    bound = np.broadcast_to(bound, value.shape)
    checks = (
        ("value", value, np.isfinite(value), "The value must be finite"),
        ("bound", bound, np.isfinite(bound) & (bound >= 0), "A bound must be finite and not negative"),
    )
    for part, found, valid, rule in checks:
        if not valid.all():
            first = tuple(np.argwhere(~valid)[0])
            point = point_text(inputs.decode(x), first[0], inputs.names)
            raise ValueError(f"Cannot certify: the {part} is {found[first]:.3g} at {point}. {rule}.")
    return value, bound, names
