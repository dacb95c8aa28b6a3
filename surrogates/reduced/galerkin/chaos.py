"""Intrusive Galerkin chaos: the chaos coefficients of a steady problem's state from one coupled linear system."""

from __future__ import annotations

import warnings

import numpy as np

from surrogates.chaos.polynomials import HIGHEST_DEGREE, polynomials
from surrogates.chaos.regressor import PolynomialChaos
from surrogates.chaos.terms import total_degree_terms
from surrogates.compute.arguments import check_choice, check_count, check_fraction
from surrogates.compute.threads import serial_blas
from surrogates.designs.unit_cube import unit_design
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.coordinates import coordinates as input_coordinates
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.galerkin.spectral import SpectralDecomposition
from surrogates.reduced.galerkin.system import CoupledSystem, couplings, fluctuation
from surrogates.reduced.pieces import Matrix, is_symmetric, weighted_sum
from surrogates.reduced.problem import AffineProblem

_LARGEST_SYSTEM = 5 * 10**7  # 400 MB for each vector of the Krylov method
_LARGEST_BY_DEFAULT = 5 * 10**6  # the 25 vectors of GMRES then take 1 GB
_DOUBTFUL_ERROR = 0.1  # of the standard deviation, which is 1% of the variance


def galerkin_chaos(
    problem: AffineProblem,
    inputs: InputsLike,
    *,
    degree: int = 3,
    coordinates: str = "auto",
    checks: int = 16,
    method: str = "auto",
    tolerance: float = 1e-4,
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
    method : {"auto", "full", "spectral"}
        "full" holds the mesh's unknowns times the chaos's terms. "spectral" is the generalised spectral decomposition,
        which builds the same solution as a short sum of modes times polynomials. "auto" takes it from 5 million on.
    tolerance : float
        For "spectral": it stops when more modes change no output by this share of its standard deviation.

    Returns
    -------
    PolynomialChaos
        Its `error_` is the root mean square error at those solves over the output's standard deviation, or None
        without checks. Above 0.1 it comes with a warning. `warnings_` keeps every warning.
        `rank_` is the number of modes, or None for the full method.

    Examples
    --------
    >>> import sobolith as sb
    >>> example = sb.models.random_diffusion()
    >>> sb.sobol(sb.galerkin_chaos(example.problem, example.inputs, degree=4)).first.value.round(4)
    array([0.6353, 0.3393])
    """
    if not isinstance(problem, AffineProblem):
        raise TypeError(f"problem must be an AffineProblem, not {type(problem).__name__}. ReducedBasis takes others.")
    if problem.mass is not None:
        raise ValueError("Galerkin chaos takes a steady problem, but this one has a mass matrix. Use ReducedBasis.")
    if problem.output_part is not None:
        raise ValueError("Galerkin chaos takes a real problem, but this one has an output_part. Use ReducedBasis.")
    inputs = as_inputs(inputs)
    degree = check_count("degree", degree)
    checks = check_count("checks", checks, 0)
    check_choice("method", method, ("auto", "full", "spectral"))
    tolerance = check_fraction("tolerance", tolerance, 1e-4)
    if not inputs._dependence.is_independent:
        raise ValueError("Galerkin chaos needs independent inputs. Write the weights in terms of independent ones.")
    if degree > HIGHEST_DEGREE // 2:
        raise ValueError(f"The degree can be at most {HIGHEST_DEGREE // 2}, not {degree}.")
    axes = input_coordinates(inputs, check_choice("coordinates", coordinates, ("auto", "value", "score")))
    bases = tuple(map(polynomials, axes))
    terms = total_degree_terms(bases, degree)
    entries = len(terms) * problem.unknowns
    if method == "auto":
        method = "full" if entries < _LARGEST_BY_DEFAULT else "spectral"
    if method == "full" and entries > _LARGEST_SYSTEM:
        raise ValueError(
            f"{len(terms):,} terms of {problem.unknowns:,} unknowns each are too many to hold. Use method='spectral'."
        )
    matrices = {}
    found = []
    with serial_blas():
        for name, weights in problem.weights.items():
            matrices[name], rough = couplings(weights, inputs, bases, terms)
            found += rough
        # ψ_0 = 1, so the first column of a coupling holds the chaos of the weight itself.
        own = {name: np.hstack([part[:, [0]].toarray() for part in parts]) for name, parts in matrices.items()}
        system = _coupled_system(problem, matrices["operator_weights"])
        if method == "full":
            coefficients = system.solve(own["load_weights"] @ problem.loads) @ problem.functionals.T
            rank = None
        else:
            decomposition = SpectralDecomposition(system, own["load_weights"], problem.loads)
            coefficients, rank, unconverged = decomposition.solve(problem.functionals, tolerance)
            found += unconverged
        coefficients = coefficients + own.get("output_offset", 0.0)
        coefficients = coefficients[:, 0] if problem.is_scalar else coefficients
        chaos = PolynomialChaos.from_coefficients(inputs, terms, coefficients, coordinates=coordinates)
        chaos.degree = degree
        chaos.rank_ = rank
        chaos.outputs_ = problem.outputs
        chaos.error_ = _checked_error(chaos, problem, inputs, checks) if checks else None
    if chaos.error_ is not None and chaos.error_ > _DOUBTFUL_ERROR:
        text = (
            f"At {checks} full solves this chaos is off by {chaos.error_:.0%} of its standard deviation. "
            "Raise the degree, and check that the problem is well posed for all inputs."
        )
        found.append(Diagnostic(text, "galerkin-poor-fit"))
    chaos.warnings_ = found
    for warning in found:
        warnings.warn(warning, stacklevel=2)
    return chaos


def _coupled_system(problem: AffineProblem, matrices: list[Matrix]) -> CoupledSystem:
    means = np.array([matrix[0, 0] for matrix in matrices])
    try:
        solve_mean = problem.solver(means)
    except Unsolvable as error:
        raise error.at_place("the mean weights") from None
    fluctuations = list(map(fluctuation, matrices))
    moving = [q for q, part in enumerate(fluctuations) if len(part.terms)]
    return CoupledSystem(
        mean=weighted_sum(problem.operators, means),
        solve_mean=solve_mean,
        operators=[problem.operators[q] for q in moving],
        fluctuations=[fluctuations[q] for q in moving],
        is_symmetric=all(map(is_symmetric, problem.operators)),
    )


def _checked_error(chaos: PolynomialChaos, problem: AffineProblem, inputs: Inputs, checks: int) -> float:
    x = inputs.from_unit(unit_design(checks, len(inputs), "sobol", 0))
    exact = problem(inputs.decode(x))
    unit = np.maximum(np.sqrt(chaos.variance_), 1e-6 * np.abs(exact).max(axis=0) + np.finfo(float).tiny)
    errors = (chaos.predict_encoded(x) - exact) / unit
    return float(np.sqrt(np.square(errors).mean(axis=0)).max())
