"""Match the inputs under which a surrogate is studied to those of its fit."""

from collections.abc import Callable
from dataclasses import replace

from surrogates.compute.arguments import Array, listed
from surrogates.fitted.description import Description
from surrogates.inputs.distributions import Discrete, Distribution, labels_of
from surrogates.inputs.joint import Inputs


def column_order(description: Description, inputs: Inputs) -> list[int]:
    """The position among `inputs` of each input of the fit."""
    own = description.inputs
    if set(own.names) == set(inputs.names):
        return [inputs.names.index(name) for name in own.names]
    if len(own) == len(inputs) and description.by_position:
        return list(range(len(own)))
    raise ValueError(f"The surrogate was fitted on {listed(own.names)}, but the inputs are {listed(inputs.names)}.")


def recoder(description: Description, inputs: Inputs) -> Callable[[Array], Array]:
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
