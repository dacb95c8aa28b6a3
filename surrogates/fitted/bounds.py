"""Check the values and error bounds that a model returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.inputs.joint import Inputs
from surrogates.inputs.outputs import as_outputs


def point_text(x: Any, row: int, names: Sequence[str] | None = None) -> str:
    """One of the points, for a message."""
    words = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in np.asarray(x)[row].tolist()]
    if names is not None:
        words = [f"{name}={word}" for name, word in zip(names, words, strict=True)]
    return f"x = ({listed(words)})"


def checked_pair(answer: Any, x: Array, inputs: Inputs) -> tuple[Array, Array, tuple[str, ...]]:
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
