"""u_t = α·u_xx on [0, 1] from u = cos ωx, with the ends held at u0 and u1. The output is the mean of u at t = 20."""

from __future__ import annotations

import numpy as np
from scipy.special import factorial

from surrogates.compute.arguments import Array
from surrogates.inputs.joint import Inputs
from surrogates.models.example import PdeExample, linear_elements
from surrogates.reduced.problem import AffineProblem

_DURATION = 20.0
_POWERS = np.arange(0, 28, 2)  # cos ωx is affine in the powers of ω; these give it to 1e-16 for ω ≤ 3


def _diffusivity(x: Array) -> Array:
    return x[:, 0]


def _initial_weights(x: Array) -> Array:
    return np.column_stack([x[:, 1:2] ** _POWERS, x[:, 2:]])


def _mean_of_ends(x: Array) -> Array:
    return (x[:, 2] + x[:, 3]) / 2


def _exact(x: Array) -> Array:
    """By separation of variables. Only the odd sines have a mean."""
    alpha, omega, u0, u1 = x.T[..., None]
    k = np.pi * np.arange(1, 40, 2)
    amplitudes = (1 + np.cos(omega)) / (k**2 - omega**2) - (u0 + u1) / k**2
    return _mean_of_ends(x) + 4 * (amplitudes * np.exp(-_DURATION * alpha * k**2)).sum(axis=1)


def heat_bar(elements: int = 100, steps: int = 100) -> PdeExample:
    """A parabolic problem. Its unknown is u less the line between the end values, whose mean is an offset.

    The indices, mean and variance are those of the series solution, to four digits or more.

    Parameters
    ----------
    elements : int
        The number of equal linear elements.
    steps : int
        The number of equal time steps.

    Returns
    -------
    PdeExample
        The model, with its inputs and its known indices.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.models.heat_bar()([[0.005, 2, 0.3, 0.8]]).round(3)
    array([0.532])
    """
    stiffness, mass, nodes = linear_elements(elements)
    taylor = [(-1) ** (power // 2) * nodes**power / factorial(power) for power in _POWERS]
    problem = AffineProblem(
        operators=[stiffness],
        operator_weights=_diffusivity,
        output=np.full(len(nodes), 1 / elements),
        output_offset=_mean_of_ends,
        mass=mass,
        initial=[*taylor, nodes - 1, -nodes],
        initial_weights=_initial_weights,
        duration=_DURATION,
        steps=steps,
    )
    distributions = {
        "alpha": "uniform(0.001, 0.01)",
        "omega": "uniform(1, 3)",
        "u0": "uniform(0, 1)",
        "u1": "uniform(0, 1)",
    }
    first = np.array([0.0004, 0.1994, 0.3561, 0.3561])
    total = np.array([0.0885, 0.2502, 0.3747, 0.3747])
    return PdeExample(problem, Inputs(distributions), first, total, 0.493456, 0.0276866, _exact)
