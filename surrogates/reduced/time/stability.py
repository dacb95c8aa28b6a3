"""What the bounds in time need to know of A(x) and M(x)."""

from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced.coercivity import Coercivity, Unproven, check_claim, find_bound
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.inner_product import InnerProduct, coercive_product, energy_product
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.spectrum import eigenvalue_range, least_eigenvalue
from surrogates.reduced.training_set import TrainingSet
from surrogates.reduced.weights import Values

# Times 1/duration. The bounds grow as the exponential of each, so beyond the last they would be of no use.
_SHIFTS = (0.5, 2.0, 8.0)


@dataclass(frozen=True, eq=False)
class TimeStability:
    """`coercivity` bounds A + shift·M, so that A itself may be singular, as for an insulated body, or let states grow.

    `mass_ratio` bounds M(x) from below in units of M at the median. `mass_radii` bound the mass's pieces from above,
    in the inner product.
    """

    coercivity: Coercivity
    shift: float
    mass_ratio: Coercivity
    mass_radii: Array

    def __call__(self, values: Values) -> Array:
        """The coercivity bound, or 0 where the mass matrix may be indefinite."""
        weights = _shifted(values["operator_weights"], values["mass_weights"], self.shift)
        return np.where(self.least_mass(values) > 0, self.coercivity({**values, "operator_weights": weights}), 0.0)

    @property
    def is_unproven(self) -> bool:
        return isinstance(self.coercivity, Unproven)

    def least_mass(self, values: Values) -> Array:
        return self.mass_ratio({"operator_weights": values["mass_weights"]})

    def poincare(self, values: Values) -> Array:
        """A λ for which the inner product is at least λ·M."""
        return 1 / (np.abs(values["mass_weights"]) * self.mass_radii).sum(axis=1)


def _shifted(operator_weights: Array, mass_weights: Array, shift: float) -> Array:
    return np.hstack([operator_weights, shift * mass_weights]) if shift else operator_weights


def time_stability(
    problem: AffineProblem, values: Values, training: TrainingSet
) -> tuple[InnerProduct, InnerProduct, TimeStability]:
    """The inner product, that of the median's mass, and the bounds. The first row of `values` is the median's."""
    weights = np.vstack([values["operator_weights"], training.far_weights("operator_weights")])
    mass_weights = np.vstack([values["mass_weights"], training.far_weights("mass_weights")])
    problem.solver(weights[0], mass_weights[0])  # names a singular sum
    complaint = "mass is not positive definite. Remove the fixed unknowns from it."
    mass = InnerProduct(problem.mass_at(mass_weights[0]), complaint)
    mass_ratio = find_bound(problem.masses, mass, mass_weights, is_energy=True)
    inner, shift, coercivity = _least_shift(problem, values, weights, mass_weights)
    if len(problem.masses) == 1:
        with np.errstate(divide="ignore"):
            radii = 1 / np.abs(least_eigenvalue(inner.matrix, mass)[0] * mass_weights[0])
    else:
        radii = np.abs([eigenvalue_range(piece, inner) for piece in problem.masses]).max(axis=1)
    return inner, mass, TimeStability(coercivity, shift, mass_ratio, radii)


def _least_shift(
    problem: AffineProblem, values: Values, weights: Array, mass_weights: Array
) -> tuple[InnerProduct, float, Coercivity]:
    """The least shift that gives a bound at the most training points. `Unproven` if none gives any."""
    if "coercivity" in values:
        inner = coercive_product(problem.operators, weights[0], problem.inner_product)
        if inner is None:
            raise Unsolvable("coercivity is given, but the problem is not coercive at {x}. Leave coercivity out.")
        return inner, 0.0, check_claim(problem.operators, inner, values)
    duration = problem.steps * problem.step
    points = len(values["operator_weights"])
    found = []
    for shift in (0.0, *(rate / duration for rate in _SHIFTS if rate <= problem.steps / 2)):
        operators = (*problem.operators, *problem.masses) if shift else problem.operators
        shifted = _shifted(weights, mass_weights, shift)
        inner = coercive_product(operators, shifted[0], problem.inner_product)
        if inner is None:
            continue
        rule = find_bound(operators, inner, shifted, is_energy=problem.inner_product is None)
        covered = np.count_nonzero(rule({"operator_weights": shifted[:points]}) > 0)
        if covered == points:
            return inner, shift, rule
        found.append((covered, (inner, shift, rule)))
    if any(covered for covered, _ in found):
        return max(found, key=lambda pair: pair[0])[1]
    shifted = _shifted(weights, mass_weights, 1 / duration)
    return energy_product((*problem.operators, *problem.masses), shifted[0], problem.inner_product), 0.0, Unproven()
