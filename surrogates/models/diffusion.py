"""−a·u″ + u = μ on [0, 1] with zero ends. The output is ∫u."""

from __future__ import annotations

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.inputs.joint import Inputs
from surrogates.models.example import PdeExample, linear_elements
from surrogates.reduced.pieces import Coefficients
from surrogates.reduced.problem import AffineProblem


def _problem(elements: int, operator_weights: Coefficients | None, load_weights: Coefficients) -> AffineProblem:
    stiffness, mass, nodes = linear_elements(elements)
    integral = np.full(len(nodes), 1 / elements)
    return AffineProblem([stiffness, mass], operator_weights, [integral], integral, load_weights=load_weights)


def _integral(a: Array | float, mu: Array) -> Array:
    return mu * (1 - 2 * np.sqrt(a) * np.tanh(0.5 / np.sqrt(a)))


def reaction_diffusion(elements: int = 100) -> PdeExample:
    """−u″ + u = μ, with μ uniform on (0, 1). One mode is exact.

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
    >>> sb.models.reaction_diffusion()([[1.0]]).round(5)
    array([0.07576])
    """
    slope = float(_integral(1.0, np.ones(1))[0])
    problem = _problem(elements, None, _source)
    inputs = Inputs({"mu": "uniform(0, 1)"})
    return PdeExample(problem, inputs, np.ones(1), np.ones(1), slope / 2, slope**2 / 12, lambda x: slope * _source(x))


def _source(x: Array) -> Array:
    return x[:, 0]


def _random_operators(x: Array) -> Array:
    return np.column_stack([np.exp(0.3 * x[:, 0]), np.ones(len(x))])


def _random_source(x: Array) -> Array:
    return 1 + 0.2 * x[:, 1]


def _random_exact(x: Array) -> Array:
    return _integral(_random_operators(x)[:, 0], _random_source(x))


def random_diffusion(elements: int = 100) -> PdeExample:
    """−a·u″ + u = μ, with a = exp(0.3·x1) and μ = 1 + 0.2·x2 for standard normal inputs.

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
    >>> sb.models.random_diffusion().first.round(4)
    array([0.6353, 0.3393])
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    response = _integral(np.exp(0.3 * nodes), np.ones(1))
    mean = np.average(response, weights=weights)
    square = np.average(response**2, weights=weights)
    variance = (1 + 0.2**2) * square - mean**2
    first = np.array([square - mean**2, (0.2 * mean) ** 2]) / variance
    inputs = Inputs({"x1": "normal(0, 1)", "x2": "normal(0, 1)"})
    problem = _problem(elements, _random_operators, _random_source)
    return PdeExample(problem, inputs, first, 1 - first[::-1], mean, variance, _random_exact)
