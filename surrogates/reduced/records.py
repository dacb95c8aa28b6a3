"""The records in the state of a reduced basis, and the way from its older version. docs/formats.md explains them."""

from typing import Any

from scipy import sparse

from surrogates.reduced.burgers.online import ReducedBurgers
from surrogates.reduced.coercivity import Claimed, MinTheta, Unproven
from surrogates.reduced.fields.formula import FieldFormula
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.fields.reduction import FieldOutput, ReducedField
from surrogates.reduced.fields.system import FieldSystem
from surrogates.reduced.projection import Readout, System
from surrogates.reduced.residual import Norm
from surrogates.reduced.scm import Constraints
from surrogates.reduced.steady import Output, Steady
from surrogates.reduced.stored_weights import Formula, StoredWeights
from surrogates.reduced.time.reduction import Transient
from surrogates.reduced.time.stability import TimeStability
from surrogates.reduced.time.version1 import Parabolic
from surrogates.reduced.waves.inf_sup import InfSup
from surrogates.reduced.waves.least_squares import LeastSquares
from surrogates.reduced.waves.low_modes import ShortWaveCoercivity
from surrogates.reduced.waves.reduction import Wave, WaveOutput
from surrogates.reduced.weights import Weights
from surrogates.schema import NewerFormatError, record

VERSION = 2
PARTS = (
    record("norm", Norm, "factor", round_off="slack"),
    record("readout", Readout, "functionals", round_off="slack", dual_norms="norms"),
    record("system", System, "projected_pieces", "residual", "symmetric", operator_count="operators"),
    record("min-theta", MinTheta, "reference", "constant", "counted", "defects"),
    record("constraints", Constraints, "scales", "rows", "lower_bounds"),
    record("claimed", Claimed),
    record("unproven", Unproven),
    record("output", Output, "functional", "dual", "correction", multiple_of_load="multiple"),
    record("steady", Steady, "primal", "outputs", "stability", modes="span"),
    record("time-stability", TimeStability, "coercivity", "shift", "mass_ratio", "mass_radii"),
    record(
        "transient",
        Transient,
        "primal",
        "dual",
        "readout",
        "schedule",
        "output_steps",
        "stability",
        modes="span",
        initial_readout="start",
        time_step="step",
    ),
    record(
        "parabolic",
        Parabolic,
        "readout",
        "schedule",
        "poincare",
        "stability",
        modes="span",
        primal="system",
        initial_projection="initial",
        initial_error="start",
        time_step="step",
    ),
    record(
        "burgers",
        ReducedBurgers,
        "projected_pieces",
        "mass_residual",
        "stiffness_residual",
        "dual_residual",
        "slopes",
        "readout",
        "schedule",
        modes="span",
        time_step="step",
    ),
    record("least-squares", LeastSquares, "residual", load_count="loads", operator_count="operators"),
    record("short-waves", ShortWaveCoercivity, "quarter_turns", "counted", "radii", "constraints"),
    record("inf-sup", InfSup, "rest", "duals", "coupling", round_off="coupling_slack"),
    record("wave-output", WaveOutput, "functional", "dual", "correction"),
    record("wave", Wave, "primal", "outputs", "part", "stability", "projected_pieces", modes="span"),
    record(
        "field system",
        FieldSystem,
        "gradients",
        "fluxes",
        "counts",
        gradient_round_off="gradient_slack",
        flux_round_off="flux_slack",
        fixed_count="fixed",
        load_count="loads",
    ),
    record("field output", FieldOutput, "of_modes", "of_fluxes", "flux_norm", "dual", multiple_of_load="multiple"),
    record("field", ReducedField, "primal", "outputs", modes="span", median_coefficient="reference"),
    record("formula", Formula, "kind", "constant", "numbers"),
    record(
        "field formula",
        FieldFormula,
        "linear",
        "constant",
        "slopes",
        "columns",
        exponential="is_exponential",
        logarithmic="logs",
    ),
    record("weights", StoredWeights, "name", "values", "formulas", "box", points="probes"),
)
# The keys of version 1 that have another name now.
_VERSION_1_KEYS = {
    "span": "modes",
    "coercivity": "stability",
    "system": "primal",
    "initial": "initial_projection",
    "start": "initial_error",
    "step": "time_step",
    "tested": "projected_pieces",
    "by_mass": "mass_residual",
    "by_stiffness": "stiffness_residual",
    "operators": "operator_count",
    "crossed": "correction",
    "multiple": "multiple_of_load",
    "slack": "round_off",
    "norms": "dual_norms",
    "floors": "lower_bounds",
    "probes": "points",
}


def up_to_date(state: dict[str, Any]) -> dict[str, Any]:
    if state["version"] > VERSION:
        raise NewerFormatError("This basis was saved by a later release. Upgrade sobolith.")
    if state["version"] != 1:
        return state
    return state | {
        "online": _from_version_1(state["online"]),
        "weights": {name: _from_version_1(part) for name, part in state["weights"].items()},
        "warnings": [(text, "basis-saved-warning") for text in state["warnings"]],
    }


def _from_version_1(node: Any) -> Any:
    """The same record under today's keys."""
    if isinstance(node, tuple):
        return tuple(map(_from_version_1, node))
    if not isinstance(node, dict):
        return node
    return {_VERSION_1_KEYS.get(key, key): _from_version_1(item) for key, item in node.items()}


def problem_state(problem: FieldProblem) -> dict[str, Any]:
    """A field problem is small beside its modes, so a loaded basis keeps it."""
    return {
        "gradient": (problem.gradient.data, problem.gradient.indices, problem.gradient.indptr),
        "loads": problem.loads,
        "fixed_gradients": problem.fixed_gradients,
        "state_outputs": problem.functionals,
        "flux_outputs": problem.flux_functionals,
    }


def restored_problem(stored: dict[str, Any], outputs: tuple[str, ...], weights: dict[str, Weights]) -> FieldProblem:
    """Its assumptions were checked when it was first made."""
    problem = FieldProblem.__new__(FieldProblem)
    problem.functionals = stored["state_outputs"]
    problem.flux_functionals = stored["flux_outputs"]
    shape = (problem.flux_functionals.shape[1], problem.functionals.shape[1])
    problem.gradient = sparse.csr_array(stored["gradient"], shape=shape)
    problem.gradient.check_format()
    problem.loads = stored["loads"]
    problem.fixed_gradients = stored["fixed_gradients"]
    problem.outputs = outputs
    problem.is_scalar = len(outputs) == 1
    problem.weights = weights
    return problem
