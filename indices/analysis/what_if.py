"""The distributions of a what-if question, in the columns and codes of the fit."""

from collections.abc import Mapping

from surrogates.fitted.model import in_order_of_fit
from surrogates.inputs.distributions import finite_distribution, labels_of
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.selection.auto import AutoSurrogate


def other_distributions(surrogate: AutoSurrogate, present: Inputs, other: InputsLike) -> Inputs:
    """An `Inputs` replaces the `present` ones. A mapping changes only the inputs that it names."""
    if isinstance(other, Mapping) and "num_vars" not in other:
        distributions: dict[str, object] = dict(present._by_name())
        for name, given in other.items():
            labels = labels_of(present[name])  # refuses an unknown name
            is_label = isinstance(given, str) and given in labels
            distributions[name] = finite_distribution([given], ordered=False) if is_label else given
        other = Inputs._joining(distributions, present._dependence)
    inputs = in_order_of_fit(surrogate._description(), as_inputs(other))
    if all(distribution.is_constant for distribution in inputs.distributions):
        raise ValueError("Every input would be constant, so there is no variance to share. For one point, use predict.")
    return inputs
