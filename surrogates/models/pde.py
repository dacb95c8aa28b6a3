"""An example that is a discrete PDE, and the one-dimensional elements that several of them use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import sparse

from surrogates.compute.arguments import Array, check_count
from surrogates.models.example import Example
from surrogates.reduced.burgers.problem import BurgersProblem
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.problem import AffineProblem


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
