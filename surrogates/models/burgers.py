"""u_t + (u²/2)_x − ν·u_xx = 1 on [0, 1] from u = m² + 5·sin(x/2), with the ends held, until t = 0.05."""

from __future__ import annotations

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.inputs.joint import Inputs
from surrogates.models.example import PdeExample
from surrogates.reduced.burgers.problem import BurgersProblem


def _viscosity(x: Array) -> Array:
    return x[:, 0]


def _initial(x: Array) -> Array:
    return np.column_stack([x[:, 1] ** 2, np.full(len(x), 5.0)])


def burgers(elements: int = 60) -> PdeExample:
    """The output is the sum of the final nodal values over `elements`. Its indices are known for 60 elements.

    Parameters
    ----------
    elements : int
        The number of equal linear elements.

    Returns
    -------
    PdeExample
        The model, with its inputs and its known indices.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.models.burgers()([[10, 0.2]]).round(6)
    array([1.244383])
    """
    problem = BurgersProblem(
        viscosity=_viscosity, initial=_initial, initial_frequencies=[0.5], source=1, elements=elements
    )
    inputs = Inputs({"nu": "uniform(1, 20)", "m": "uniform(-0.3, 0.3)"})
    if elements != 60:
        return PdeExample(problem, inputs)
    return PdeExample(problem, inputs, np.array([0.1015, 0.8983]), np.array([0.1017, 0.8985]), 1.231793, 7.8980e-4)
