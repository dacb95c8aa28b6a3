"""The bridge to chaospy."""

import logging
import warnings
from typing import Any

import numpy as np

from surrogates.chaos.expansion import Expansion


def import_chaospy() -> Any:
    """Import it late, since it is slow, and undo what it does to the root logger."""
    root = logging.getLogger()
    level = root.level
    handlers = root.handlers[:]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import chaospy
    root.setLevel(level)
    root.handlers[:] = handlers
    return chaospy


def to_polynomial(expansions: tuple[Expansion, ...], names: tuple[str, ...], scalar: bool) -> Any:
    """The chaos in powers of the physical inputs q0, q1, …"""
    powers: dict[tuple[int, ...], Any] = {(0,) * len(names): np.zeros(len(expansions))}
    for output, expansion in enumerate(expansions):
        tables = [_monomials(expansion, j, name) for j, name in enumerate(names)]
        for term, coefficient in zip(expansion.terms, expansion.coefficients, strict=True):
            products: dict[tuple[int, ...], float] = {(): coefficient}
            for table, degree in zip(tables, term, strict=True):
                products = {
                    (*key, k): value * factor
                    for key, value in products.items()
                    for k, factor in enumerate(table[degree])
                }
            for key, value in products.items():
                powers.setdefault(key, np.zeros(len(expansions)))[output] += value
    variables = tuple(f"q{j}" for j in range(len(names)))
    values = [value[0] if scalar else value for value in powers.values()]
    return import_chaospy().ndpoly.from_attributes(list(powers), values, variables, retain_names=True)


def _monomials(expansion: Expansion, j: int, name: str) -> list[Any]:
    basis = expansion.bases[j]
    degree = expansion.terms[:, j].max()
    if degree and basis.axis.kind != "value":
        raise ValueError(
            f"This chaos is no polynomial in {name!r}, which is categorical or seen through its normal score. "
            "For a continuous input, fit it with coordinates='value'."
        )
    t = np.polynomial.Polynomial([-basis.axis.centre / basis.axis.scale, 1 / basis.axis.scale])
    family = [np.polynomial.Polynomial([1.0])]
    for k in range(degree):
        older = basis.b[k - 1] * family[k - 1] if k else 0
        family.append(((t - basis.a[k]) * family[k] - older) / basis.b[k])
    return [polynomial.coef for polynomial in family]
