"""Choose the reduction of an affine problem, its inner product and its stability bound."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.reduced.coercivity import Coercivity, check_claim, find_bound
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.interfaces import Offline
from surrogates.reduced.parabolic import ParabolicOffline
from surrogates.reduced.pieces import symmetric_part, weighted_sum
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.region import Region
from surrogates.reduced.steady import SteadyOffline
from surrogates.reduced.weights import Values


def energy_product(problem: AffineProblem, weights: Array) -> InnerProduct:
    """The problem's inner product, or else the symmetric part of its operator at the median's `weights`."""
    if problem.inner_product is not None:
        problem.solver(weights)  # names a singular sum
        return InnerProduct(
            problem.inner_product, "inner_product is not positive definite. Leave it out, or correct it."
        )
    try:
        return InnerProduct(symmetric_part(weighted_sum(problem.operators, weights)), "")
    except ValueError:
        problem.solver(weights)
        raise Unsolvable(
            "Cannot certify: the weighted sum of the operators is not coercive (positive definite) at the median "
            "input, {x}. Check their signs, and remove the fixed (Dirichlet) unknowns."
        ) from None


def reduce_affine(problem: AffineProblem, values: Values, region: Region) -> tuple[Offline, list[Diagnostic]]:
    """The first row of `values` is the median's."""
    weights = np.vstack([values["operator_weights"], region.far_weights("operator_weights")])
    inner = energy_product(problem, weights[0])
    if "coercivity" in values:
        coercivity: Coercivity = check_claim(problem.operators, inner, values)
    else:
        coercivity = find_bound(problem.operators, inner, weights, is_energy=problem.inner_product is None)
    return (SteadyOffline if problem.mass is None else ParabolicOffline)(problem, inner, coercivity), []
