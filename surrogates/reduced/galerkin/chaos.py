"""Intrusive Galerkin chaos: the chaos coefficients of a steady problem's state from one coupled linear system."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg, gmres

from surrogates.chaos.polynomials import HIGHEST_DEGREE, polynomials
from surrogates.chaos.regressor import PolynomialChaos
from surrogates.chaos.terms import total_degree_terms
from surrogates.compute.arguments import Array, check_choice, check_count
from surrogates.compute.threads import serial_blas
from surrogates.designs.unit_cube import unit_design
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.coordinates import coordinates as input_coordinates
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.galerkin.couplings import couplings
from surrogates.reduced.pieces import Matrix, is_symmetric
from surrogates.reduced.problem import AffineProblem

_LARGEST_SYSTEM = 5 * 10**7  # 400 MB for each vector of the Krylov method
_TOLERANCE = 1e-10  # far below the error of any chaos
_MOST_ITERATIONS = 600  # enough for weights that span three decades
_RESTART = 20  # GMRES holds so many vectors
_DOUBTFUL_ERROR = 0.1  # of the standard deviation, which is 1% of the variance


def galerkin_chaos(
    problem: AffineProblem, inputs: InputsLike, *, degree: int = 3, coordinates: str = "auto", checks: int = 16
) -> PolynomialChaos:
    """Solve Σ_q (G_q ⊗ A_q)·u = Σ_k E[φ_k·ψ] ⊗ f_k, with G_q = E[θ_q·ψ·ψᵀ], and return the outputs as a chaos.

    The Kronecker matrix is never formed, and only the mean operator is factorised.

    Parameters
    ----------
    problem : AffineProblem
        A steady one.
    inputs : Inputs
        Independent. Normal inputs get Hermite polynomials, uniform ones Legendre's, and others their own.
    degree : int
        The highest total degree.
    coordinates : {"auto", "value", "score"}
        As in `PolynomialChaos`; "score" gives Hermite polynomials for every distribution.
    checks : int
        The chaos has no error bound, so it is compared with this many full solves.

    Returns
    -------
    PolynomialChaos
        Its `error_` is the root mean square error at those solves over the output's standard deviation, or None
        without checks. Above 0.1 it comes with a warning. `warnings_` keeps every warning.

    Examples
    --------
    >>> import sobolith as sb
    >>> example = sb.models.random_diffusion()
    >>> sb.sobol(sb.galerkin_chaos(example.problem, example.inputs, degree=4)).first.value.round(4)
    array([0.6353, 0.3393])
    """
    if not isinstance(problem, AffineProblem):
        raise TypeError(f"problem must be an AffineProblem, not {type(problem).__name__}.")
    if problem.mass is not None:
        raise ValueError("Galerkin chaos takes a steady problem, but this one has a mass matrix. Use ReducedBasis.")
    if problem.output_part is not None:
        raise ValueError("Galerkin chaos takes a real problem, but this one has an output_part. Use ReducedBasis.")
    inputs = as_inputs(inputs)
    degree = check_count("degree", degree)
    checks = check_count("checks", checks, 0)
    if inputs.correlation is not None:
        raise ValueError("Galerkin chaos needs independent inputs. Write the weights in terms of independent ones.")
    if degree > HIGHEST_DEGREE // 2:
        raise ValueError(f"The degree can be at most {HIGHEST_DEGREE // 2}, not {degree}.")
    axes = input_coordinates(inputs, check_choice("coordinates", coordinates, ("auto", "value", "score")))
    bases = tuple(map(polynomials, axes))
    terms = total_degree_terms(bases, degree)
    if len(terms) * problem.unknowns > _LARGEST_SYSTEM:
        raise ValueError(
            f"{len(terms):,} terms of {problem.unknowns:,} unknowns each are too many to hold. "
            "Lower the degree, or use ReducedBasis."
        )
    matrices = {}
    found = []
    with serial_blas():
        for name, weights in problem.weights.items():
            matrices[name], rough = couplings(weights, inputs, bases, terms)
            found += rough
        # ψ_0 = 1, so the first column of a coupling holds the chaos of the weight itself.
        own = {name: np.hstack([part[:, [0]].toarray() for part in parts]) for name, parts in matrices.items()}
        state = _solve(problem, matrices["operator_weights"], own["load_weights"] @ problem.loads)
        coefficients = state @ problem.functionals.T + own.get("output_offset", 0.0)
        coefficients = coefficients[:, 0] if problem.is_scalar else coefficients
        chaos = PolynomialChaos.from_coefficients(inputs, terms, coefficients, coordinates=coordinates)
        chaos.degree = degree
        chaos.outputs_ = problem.outputs
        chaos.error_ = _checked_error(chaos, problem, inputs, checks) if checks else None
    if checks and chaos.error_ > _DOUBTFUL_ERROR:
        text = (
            f"At {checks} full solves this chaos is off by {chaos.error_:.0%} of its standard deviation. "
            "Raise the degree, and check that the problem is well posed for all inputs."
        )
        found.append(Diagnostic(text, "galerkin-poor-fit"))
    chaos.warnings_ = found
    for warning in found:
        warnings.warn(warning, stacklevel=2)
    return chaos


def _solve(problem: AffineProblem, matrices: list[Matrix], loads: Array) -> Array:
    """The state's coefficients, a row a term, by a Krylov method preconditioned with the mean operator."""
    try:
        solve_mean = problem.solver(np.array([matrix[0, 0] for matrix in matrices]))
    except Unsolvable as error:
        raise ValueError(str(error).replace("{x}", "the mean weights")) from None

    def apply(state: Array) -> Array:
        return np.asarray(sum((a @ (g @ state).T).T for a, g in zip(problem.operators, matrices, strict=True)))

    def operator(function: Callable[[Array], Array]) -> LinearOperator:
        return LinearOperator((loads.size,) * 2, lambda flat: function(flat.reshape(loads.shape)).ravel(), dtype=float)

    def precondition(rows: Array) -> Array:
        return solve_mean(rows.T).T

    unit = np.abs(loads).max() or 1.0
    if all(map(is_symmetric, problem.operators)):
        options: dict[str, Any] = {"M": operator(precondition), "maxiter": _MOST_ITERATIONS}
        state, failed = cg(operator(apply), loads.ravel() / unit, rtol=_TOLERANCE, **options)
    else:  # preconditioned by hand, since SciPy's own test of the plain residual cannot be met on a fine mesh
        options = {"restart": _RESTART, "maxiter": _MOST_ITERATIONS // _RESTART}
        system = operator(lambda rows: precondition(apply(rows)))
        state, failed = gmres(system, precondition(loads / unit).ravel(), rtol=_TOLERANCE, **options)
    if failed or not np.isfinite(state).all():
        raise ValueError(
            "The Galerkin system does not converge, as when the operator is singular for some inputs or its weights "
            "span many decades. Narrow the inputs' ranges, lower the degree, or use ReducedBasis."
        )
    return unit * state.reshape(loads.shape)


def _checked_error(chaos: PolynomialChaos, problem: AffineProblem, inputs: Inputs, checks: int) -> float:
    x = inputs.from_unit(unit_design(checks, len(inputs), "sobol", 0))
    exact = problem(inputs.decode(x))
    unit = np.maximum(np.sqrt(chaos.variance_), 1e-6 * np.abs(exact).max(axis=0) + np.finfo(float).tiny)
    errors = (chaos.predict_encoded(x) - exact) / unit
    return float(np.sqrt(np.square(errors).mean(axis=0)).max())
