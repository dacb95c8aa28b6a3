"""The range over which a screening method moves each input, whatever its distribution."""

from collections.abc import Mapping

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs import columns
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.joint import Inputs

_TAIL = 0.05  # a normal distribution then spans 3.3 standard deviations, close to a uniform distribution's 3.5
_WIDEST = 6  # standard deviations; bounds further apart are hardly ever approached


def _is_trimmed(distribution: Distribution) -> bool:
    if is_categorical(distribution):
        return False
    if isinstance(distribution, Discrete) and np.ptp(distribution.ppf(np.array([_TAIL, 1 - _TAIL]))) == 0:
        return False
    return not distribution.is_bounded or distribution.support[1] - distribution.support[0] > _WIDEST * distribution.std


def discrete_values(distribution: Discrete) -> Array:
    values = np.array(distribution.values)
    low, high = distribution.ppf(np.array([_TAIL, 1 - _TAIL])) if _is_trimmed(distribution) else distribution.support
    return values[(low <= values) & (values <= high)]


def along_range(distribution: Distribution, position: Array) -> Array:
    """The values at positions from 0 to 1: evenly spaced quantiles, or a discrete input's values in turn."""
    if isinstance(distribution, Discrete):
        values = discrete_values(distribution)
        return values[np.round(position * (len(values) - 1)).astype(int)]
    return distribution.ppf(_TAIL + (1 - 2 * _TAIL) * position if _is_trimmed(distribution) else position)


def range_notes(inputs: Inputs) -> list[Diagnostic]:
    trimmed = [
        name for name, distribution in zip(inputs.names, inputs.distributions, strict=True) if _is_trimmed(distribution)
    ]
    text = f"The range of {listed(trimmed)} runs from the 5% to the 95% quantile."
    return [Diagnostic(text, "trimmed-range", inputs=trimmed)] if trimmed else []


def two_levels(inputs: Inputs, signs: Mapping[str, int] | None) -> tuple[Array, Array]:
    """The low and the high point. An input with the sign −1 has its ends swapped."""
    for name, distribution in zip(inputs.names, inputs.distributions, strict=True):
        if isinstance(distribution, Discrete) and is_categorical(distribution) and len(distribution.values) > 2:
            raise ValueError(
                f"{name!r} has {len(distribution.values)} categories, but this method has two levels. Use morris."
            )
    ends = np.array([along_range(distribution, np.array([0.0, 1.0])) for distribution in inputs.distributions])
    if not isinstance(signs, Mapping | None):
        raise TypeError("Give signs as {'name': -1} for each input that lowers the output.")
    for name, sign in (signs or {}).items():
        inputs[name]  # refuses an unknown name
        if sign not in (-1, 1):
            raise ValueError(f"The sign of {name!r} must be 1 or -1, not {sign!r}.")
        ends[inputs.names.index(name)] = ends[inputs.names.index(name), :: int(sign)].copy()
    return ends[:, 0], ends[:, 1]


def cancelling_notes(groups: Mapping[str, list[int]]) -> list[Diagnostic]:
    if all(len(members) == 1 for members in groups.values()):
        return []
    text = "The inputs of a group move together, so opposite effects cancel unless the option signs orients them."
    return [Diagnostic(text, "group-moves-together")]


def baseline(inputs: Inputs, default: Array, at: Mapping[str, object] | None) -> Array:
    """The point `default`, with the values named in `at` put in."""
    if not isinstance(at, Mapping | None):
        raise TypeError("Give at as {'name': value}.")
    point = np.array(default, dtype=float)
    for name, value in (at or {}).items():
        distribution = inputs[name]
        code = columns.encode_column(name, np.array([value]), distribution)[0]
        point[inputs.names.index(name)] = code
        if not (np.isfinite(code) and distribution.support[0] <= code <= distribution.support[1]):
            raise ValueError(f"The value {value!r} of {name!r} lies outside its distribution, {distribution}.")
    return point


def require_continuous(inputs: Inputs) -> None:
    steps = [name for name in inputs.names if isinstance(inputs[name], Discrete) and not inputs[name].is_constant]
    if steps:
        raise ValueError(f"The discrete inputs {listed(steps)} have no derivative. Fix them, or use morris.")
