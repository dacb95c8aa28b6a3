"""A field problem in a saved file. It is small beside its modes, so a loaded basis keeps its full problem."""

from collections.abc import Mapping
from typing import Any

from scipy import sparse

from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.weights import Weights


def problem_record(problem: FieldProblem) -> dict[str, Any]:
    return {
        "gradient": (problem.gradient.data, problem.gradient.indices, problem.gradient.indptr),
        "loads": problem.loads,
        "fixed_gradients": problem.fixed_gradients,
        "state_outputs": problem.functionals,
        "flux_outputs": problem.flux_functionals,
    }


def restored_problem(record: Mapping[str, Any], outputs: tuple[str, ...], weights: dict[str, Weights]) -> FieldProblem:
    """Its assumptions were checked when it was first made."""
    problem = FieldProblem.__new__(FieldProblem)
    problem.functionals = record["state_outputs"]
    problem.flux_functionals = record["flux_outputs"]
    shape = (problem.flux_functionals.shape[1], problem.functionals.shape[1])
    problem.gradient = sparse.csr_array(record["gradient"], shape=shape)
    problem.gradient.check_format()
    problem.loads = record["loads"]
    problem.fixed_gradients = record["fixed_gradients"]
    problem.outputs = outputs
    problem.is_scalar = len(outputs) == 1
    problem.weights = weights
    return problem
