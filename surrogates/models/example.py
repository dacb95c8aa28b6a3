"""A model together with its inputs and its known answers, and the elements that several example PDEs use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from surrogates.compute.arguments import Array, check_count
from surrogates.inputs.joint import Inputs
from surrogates.reduced.burgers.problem import BurgersProblem
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.problem import AffineProblem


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


@dataclass(frozen=True, eq=False)
class PdeExample(Example):
    """An `Example` whose model is a problem that `ReducedBasis` takes.

    Attributes
    ----------
    exact : callable or None
        The output of the PDE itself, without any mesh, where it has a closed form.
    """

    exact: Callable[[Array], Array] | None = None

    @property
    def problem(self) -> AffineProblem | FieldProblem | BurgersProblem:
        """The model, as `ReducedBasis` takes it."""
        return cast(AffineProblem | FieldProblem | BurgersProblem, self.model)


def linear_elements(elements: int) -> tuple[sparse.sparray, sparse.sparray, Array]:
    """The stiffness and mass matrices of the interior nodes of [0, 1], and those nodes."""
    count = check_count("elements", elements, 2)
    shape = (count - 1, count - 1)
    stiffness = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=shape) * count
    mass = sparse.diags_array([1.0, 4, 1], offsets=[-1, 0, 1], shape=shape) / (6 * count)
    return stiffness, mass, np.arange(1, count) / count
