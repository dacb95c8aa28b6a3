"""A sparse chaos of a transformed output."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, optimize

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import Polynomials
from surrogates.chaos.sparse import sparse_expansion
from surrogates.compute.arguments import Array
from surrogates.fitted.warp import OutputScale, mean_log_slope, warp, warp_limits
from surrogates.source.program import Program


@dataclass(frozen=True, eq=False)
class WarpedChaos:
    expansion: Expansion
    scale: OutputScale

    def __call__(self, x: Array) -> Array:
        return self.scale.inverse(self.expansion(x))

    def source(self, program: Program) -> Any:
        return self.scale.inverse(self.expansion.source(program))


def first_warp(bases: Sequence[Polynomials], x: Array, y: Array) -> float:
    """The θ under which a sum of quadratics in single inputs fits best."""
    unit = OutputScale.of(y).forward(y)
    rough = sparse_expansion(bases, x, unit, degree=2, most_terms=2 * len(bases) + 1, passes=1)
    simple = rough.terms[np.count_nonzero(rough.terms, axis=1) <= 1]
    return _best_warp(Expansion(tuple(bases), simple, np.zeros(len(simple))).design(x), unit)[0]


def fit_warped_chaos(bases: Sequence[Polynomials], x: Array, y: Array, theta: float) -> WarpedChaos:
    """Select terms under the transform `theta`, and choose the transform again for those."""
    unit = OutputScale.of(y).forward(y)
    expansion = sparse_expansion(bases, x, warp(unit, theta))
    theta, coefficients = _best_warp(expansion.design(x), unit)
    return WarpedChaos(Expansion(expansion.bases, expansion.terms, coefficients), OutputScale.of(y, theta))


def _best_warp(design: Array, unit: Array) -> tuple[float, Array]:
    """Box and Cox's profile likelihood, for our family of transforms, with a weak prior towards none."""
    q, r = linalg.qr(design, mode="economic")
    freedom = max(len(unit) - design.shape[1], 1)

    def cost(theta: float) -> float:
        z = warp(unit, theta)
        left = np.square(z - q @ (q.T @ z)).sum() + 1e-30
        return float(freedom * (0.5 * np.log(left) - mean_log_slope(unit, theta)) + 0.5 * (theta / 1.5) ** 2)

    theta = float(optimize.minimize_scalar(cost, bounds=warp_limits(unit), options={"xatol": 1e-7}).x)
    return theta, linalg.solve_triangular(r, q.T @ warp(unit, theta))
