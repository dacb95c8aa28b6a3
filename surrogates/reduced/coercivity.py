"""Lower bounds of the coercivity constant: the least vᵀA(x)v over v of unit norm."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.inner_product import ROUND_OFF, InnerProduct
from surrogates.reduced.pieces import ASSEMBLY_ROUND_OFF, Matrix, symmetric_part, weighted_sum
from surrogates.reduced.scm import Constraints, successive_constraints
from surrogates.reduced.spectrum import (
    crude_radius,
    eigenvalue_range,
    least_eigenvalue,
    lies_above,
    semidefinite_defect,
)
from surrogates.reduced.weights import Values

CLAIMS_CHECKED = 8  # a judgement: each costs a factorisation
CLAIM_PRECISION = 1e-6  # a claim that is exact but for its last digits passes


@dataclass(frozen=True, eq=False)
class MinTheta:
    """A(x) − m·A(reference) is semidefinite, up to `defects`, for m the least ratio of the `counted` weights.

    This is the min-theta rule, as in pyMOR's `MinThetaParameterFunctional`. An operator is not counted if it is skew,
    like a convection term.
    """

    reference: Array
    constant: float
    counted: Array
    defects: Array

    def __call__(self, values: Values) -> Array:
        return min_theta(values["operator_weights"], self.reference, self.constant, self.counted, self.defects)


@dataclass(frozen=True, eq=False)
class Claimed:
    """The user's own bound."""

    def __call__(self, values: Values) -> Array:
        return values["coercivity"][:, 0]


@dataclass(frozen=True, eq=False)
class Unproven:
    """No bound was found. The basis still predicts."""

    def __call__(self, values: Values) -> Array:
        return np.zeros(len(values["operator_weights"]))


Coercivity: TypeAlias = MinTheta | Constraints | Claimed | Unproven
WAY_ON = (
    "You can use the basis without a bound, by predict(x) or pick_freeze(reduced), or give runs of the problem to "
    "analyze."
)


def positive_or_nan(constants: Array) -> Array:
    """NaN carries on into every error bound that rests on a constant which proves nothing."""
    return np.where(constants > 0, constants, np.nan)


def coercivity_refusal(alpha: float) -> str:
    if alpha > 0:
        return "the bound overflows. Rescale the problem."
    return (
        f"the coercivity bound is {alpha:z.3g}, not positive. Narrow the inputs' ranges; or if the problem is "
        f"coercive there, fit with inputs that reach it or pass coercivity=. {WAY_ON}"
    )


@kernel
def min_theta(weights: Array, reference: Array, constant: float, counted: Array, defects: Array) -> Array:
    bounds = np.empty(len(weights))
    for p in range(len(weights)):
        ratio = np.inf
        allowance = 0.0
        for q in range(len(reference)):
            if counted[q]:
                ratio = min(ratio, weights[p, q] / reference[q])
        for q in range(len(reference)):
            allowance += defects[q] * abs(weights[p, q] - ratio * reference[q])
        bounds[p] = ratio * constant - allowance
    return bounds


def find_bound(operators: tuple[Matrix, ...], inner: InnerProduct, weights: Array, *, is_energy: bool) -> Coercivity:
    """The min-theta rule if it holds at all `weights`, whose first row is the median's, else successive constraints.

    `is_energy` says that the inner product is the operator at that first row.
    """
    parts = tuple(map(symmetric_part, operators))
    counted = np.array(
        [abs(part).max() > ASSEMBLY_ROUND_OFF * abs(whole).max() for part, whole in zip(parts, operators, strict=True)]
    )
    signs = np.sign(weights[0])
    if counted.any() and ((weights * signs)[:, counted] > 0).all():
        defects = [
            semidefinite_defect(sign * part, inner) if counts else crude_radius(part, inner)
            for part, sign, counts in zip(parts, signs, counted, strict=True)
        ]
        if None not in defects:
            if is_energy:
                constant = 1 - ROUND_OFF * crude_radius(inner.matrix, inner)
            else:
                constant = least_eigenvalue(weighted_sum(parts, weights[0]), inner)[0]
            return MinTheta(weights[0].copy(), max(constant, 0.0), counted, np.array(defects))
    ranges = [eigenvalue_range(part, inner) for part in parts]
    return successive_constraints(parts, ranges, lambda matrix: least_eigenvalue(matrix, inner), weights)


def check_claim(operators: tuple[Matrix, ...], inner: InnerProduct, values: Values) -> Claimed:
    """Try the user's bound at the first points, where a factorisation can refute it."""
    for row, claim in enumerate(values["coercivity"][:CLAIMS_CHECKED, 0]):
        matrix = symmetric_part(weighted_sum(operators, values["operator_weights"][row]))
        lowered = claim * (1 - CLAIM_PRECISION) - ROUND_OFF * crude_radius(matrix, inner)
        if claim > 0 and not lies_above(matrix, inner, lowered):
            raise Unsolvable(
                f"coercivity is {claim:.6g} at {{x}}, above the true constant in the problem's inner product "
                f"(about {least_eigenvalue(matrix, inner)[0]:.3g}). Lower it, or leave it out to have one found.",
                row,
            )
    return Claimed()
