"""A model together with its inputs and its known answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from surrogates.compute.arguments import Array
from surrogates.inputs.joint import Inputs


@dataclass(frozen=True, eq=False)
class Example:
    """A model to try a method on. Calling it evaluates the model.

    Attributes
    ----------
    model : callable
        From an array of shape (n, d) to outputs of shape (n,) or (n, m).
    inputs : Inputs
        The distributions that the known answers are for.
    first, total : ndarray or None
        The exact Sobol indices, where they are known.
    mean, variance : float or None
        Those of the output, where they are known.

    Examples
    --------
    >>> import sobolith as sb
    >>> square = Example(lambda x: x[:, 0] ** 2, sb.Inputs({"a": "uniform(0, 1)"}), mean=1 / 3)
    >>> square([[0.5]])
    array([0.25])
    """

    model: Callable[[Array], Array]
    inputs: Inputs
    first: Array | None = None
    total: Array | None = None
    mean: float | None = None
    variance: float | None = None

    def __post_init__(self) -> None:
        for name in ("first", "total"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.array(getattr(self, name), dtype=float))

    def __call__(self, x: ArrayLike) -> Array:
        """The outputs, of shape (n,) or (n, m), at the points `x` of shape (n, d)."""
        return self.model(self.inputs.encode(x))
