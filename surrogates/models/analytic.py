"""Test functions whose Sobol indices are known in closed form."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.inputs.columns import default_names
from surrogates.inputs.joint import Inputs
from surrogates.models.example import Example


def _identical_inputs(distribution: str, d: int) -> Inputs:
    return Inputs(dict.fromkeys(default_names(d), distribution))


def _ishigami(x: Array, a: float, b: float) -> Array:
    return np.sin(x[:, 0]) * (1 + b * x[:, 2] ** 4) + a * np.sin(x[:, 1]) ** 2


def ishigami(a: float = 7.0, b: float = 0.1) -> Example:
    """sin x1 + a·sin²x2 + b·x3⁴·sin x1 on (−π, π)³, where x3 acts only through x1.

    Parameters
    ----------
    a, b : float
        The weights of the second input, and of the interaction.

    Returns
    -------
    Example
        The model, with its inputs and its known indices.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.models.ishigami().total.round(4)
    array([0.5576, 0.4424, 0.2437])
    """
    v1 = (1 + b * np.pi**4 / 5) ** 2 / 2
    v2 = a**2 / 8
    v13 = 8 * b**2 * np.pi**8 / 225
    variance = v1 + v2 + v13
    first = np.array([v1, v2, 0]) / variance
    total = np.array([v1 + v13, v2, v13]) / variance
    return Example(
        partial(_ishigami, a=a, b=b), _identical_inputs("uniform(-pi, pi)", 3), first, total, a / 2, variance
    )


def _sobol_g(x: Array, a: Array) -> Array:
    return ((np.abs(4 * x - 2) + a) / (1 + a)).prod(axis=1)


def sobol_g(a: Sequence[float] = (0, 1, 4.5, 9, 99, 99, 99, 99)) -> Example:
    """The product of (|4x_i − 2| + a_i)/(1 + a_i) on the unit cube. The larger a_i, the less x_i matters.

    Parameters
    ----------
    a : sequence of float
        One number, zero or more, for each input.

    Returns
    -------
    Example
        The model, with its inputs and its known indices.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.models.sobol_g([0, 1]).first.round(3)
    array([0.75 , 0.188])
    """
    weights = np.array(a, dtype=float)
    if weights.ndim != 1 or not weights.size or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("a must list one number, zero or more, for each input.")
    parts = 1 / (3 * (1 + weights) ** 2)
    variance = float(np.expm1(np.log1p(parts).sum()))
    first = parts / variance
    total = parts / (1 + parts) * (1 + variance) / variance
    return Example(
        partial(_sobol_g, a=weights), _identical_inputs("uniform(0, 1)", len(weights)), first, total, 1.0, variance
    )


def _linear(x: Array, coefficients: Array) -> Array:
    return (x * coefficients).sum(axis=1)


def linear(coefficients: Sequence[float] = (1, 2)) -> Example:
    """A weighted sum on the unit cube.

    Parameters
    ----------
    coefficients : sequence of float
        The weight of each input.

    Returns
    -------
    Example
        The model, with its inputs and its known indices.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.models.linear([1, 2]).first
    array([0.2, 0.8])
    """
    slopes = np.array(coefficients, dtype=float)
    if slopes.ndim != 1 or not np.isfinite(slopes).all() or not slopes.any():
        raise ValueError("coefficients must list one finite number for each input, and not only zeros.")
    shares = slopes**2 / (slopes @ slopes)
    inputs = _identical_inputs("uniform(0, 1)", len(slopes))
    return Example(
        partial(_linear, coefficients=slopes), inputs, shares, shares, slopes.sum() / 2, slopes @ slopes / 12
    )


_CURVED = [2, 4, 6]
_MORRIS_TERMS: dict[tuple[int, ...], float] = {
    **{(i,): 20 if i < 10 else (-1) ** (i + 1) for i in range(20)},
    **{(i, j): -15 if j < 6 else (-1) ** (i + j) for i, j in combinations(range(20), 2)},
    **dict.fromkeys(combinations(range(5), 3), -10),
    (0, 1, 2, 3): 5,
}


def _morris(x: Array) -> Array:
    w = 2 * x.T - 1
    w[_CURVED] = 2.2 * x.T[_CURVED] / (x.T[_CURVED] + 0.1) - 1
    y = np.zeros(len(x))
    for term, coefficient in _MORRIS_TERMS.items():
        y += coefficient * w[list(term)].prod(axis=0)
    return y


def morris_function() -> Example:
    """The 20-input function of Morris (1991): x1 to x7 interact or curve, x8 to x10 are linear, the rest are idle.

    Its small coefficients are random in the paper. Here they alternate between −1 and 1.

    Returns
    -------
    Example
        The model, with its inputs and its known indices.

    Examples
    --------
    >>> import sobolith as sb
    >>> round(sb.models.morris_function().variance, 2)
    1074.94
    """
    means = np.zeros(20)
    variances = np.full(20, 1 / 3)
    # A curved w is 1.2 − 0.22/(x + 0.1).
    means[_CURVED] = 1.2 - 0.22 * np.log(11)
    variances[_CURVED] = 0.22**2 * (1 / 0.11 - np.log(11) ** 2)
    centred: dict[tuple[int, ...], float] = {}
    for term, coefficient in _MORRIS_TERMS.items():
        for size in range(len(term) + 1):
            for part in combinations(term, size):
                centred[part] = centred.get(part, 0) + coefficient * means[list(set(term) - set(part))].prod()
    shares = {part: value**2 * variances[list(part)].prod() for part, value in centred.items() if part}
    variance = float(sum(shares.values()))
    first = np.array([shares[i,] for i in range(20)]) / variance
    total = np.array([sum(share for part, share in shares.items() if i in part) for i in range(20)]) / variance
    return Example(_morris, _identical_inputs("uniform(0, 1)", 20), first, total, float(centred[()]), variance)
