"""How the parts of a fitted reduction are named in a saved file. The manual's page on formats describes each key."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from surrogates.reduced.burgers_online import ReducedBurgers
from surrogates.reduced.coercivity import Claimed, MinTheta, Unproven
from surrogates.reduced.fields.formula import FieldFormula
from surrogates.reduced.fields.online import FieldOutput, ReducedField
from surrogates.reduced.fields.system import FieldSystem
from surrogates.reduced.formulas import Formula
from surrogates.reduced.projection import System
from surrogates.reduced.readout import Readout
from surrogates.reduced.residual import Norm
from surrogates.reduced.scm import Constraints
from surrogates.reduced.steady import Output, Steady
from surrogates.reduced.stored_weights import StoredWeights
from surrogates.reduced.time.online import Transient
from surrogates.reduced.time.stability import TimeStability
from surrogates.reduced.time.without_dual import Parabolic
from surrogates.reduced.waves.inf_sup import InfSup
from surrogates.reduced.waves.least_squares import LeastSquares
from surrogates.reduced.waves.low_modes import ShortWaveCoercivity
from surrogates.reduced.waves.online import Wave, WaveOutput


class Kind(NamedTuple):
    """A class, and for each key in the file the attribute that it holds."""

    holder: type
    attributes: Mapping[str, str]


def _kind(holder: type, **attributes: str) -> Kind:
    return Kind(holder, attributes)


# A key never changes its meaning. A new one needs a default in its class, so that older files still open.
KINDS = {
    "steady": _kind(Steady, modes="span", primal="primal", outputs="outputs", stability="coercivity"),
    "parabolic": _kind(
        Parabolic,
        modes="span",
        primal="system",
        initial_projection="initial",
        initial_error="start",
        readout="readout",
        time_step="step",
        schedule="schedule",
        poincare="poincare",
        stability="coercivity",
    ),
    "burgers": _kind(
        ReducedBurgers,
        modes="span",
        projected_pieces="tested",
        mass_residual="by_mass",
        stiffness_residual="by_stiffness",
        slopes="slopes",
        readout="readout",
        time_step="step",
        schedule="schedule",
        dual_residual="dual_residual",
    ),
    "transient": _kind(
        Transient,
        modes="span",
        primal="primal",
        dual="dual",
        readout="readout",
        initial_readout="start",
        time_step="step",
        schedule="schedule",
        output_steps="output_steps",
        stability="coercivity",
    ),
    "time-stability": _kind(
        TimeStability, coercivity="coercivity", shift="shift", mass_ratio="mass_ratio", mass_radii="mass_radii"
    ),
    "wave": _kind(
        Wave,
        modes="span",
        primal="primal",
        outputs="outputs",
        part="part",
        stability="coercivity",
        projected_pieces="tested",
    ),
    "wave-output": _kind(WaveOutput, functional="functional", dual="dual", correction="crossed"),
    "least-squares": _kind(LeastSquares, residual="residual", load_count="loads", operator_count="operators"),
    "inf-sup": _kind(InfSup, rest="rest", duals="duals", coupling="coupling", round_off="coupling_slack"),
    "short-waves": _kind(
        ShortWaveCoercivity, quarter_turns="quarter_turns", counted="counted", radii="radii", constraints="constraints"
    ),
    "unproven": _kind(Unproven),
    "system": _kind(
        System, projected_pieces="tested", residual="residual", operator_count="operators", symmetric="symmetric"
    ),
    "output": _kind(Output, functional="functional", dual="dual", correction="crossed", multiple_of_load="multiple"),
    "readout": _kind(Readout, functionals="functionals", round_off="slack", dual_norms="norms"),
    "norm": _kind(Norm, factor="factor", round_off="slack"),
    "min-theta": _kind(MinTheta, reference="reference", constant="constant", counted="counted", defects="defects"),
    "constraints": _kind(Constraints, scales="scales", rows="rows", lower_bounds="floors"),
    "claimed": _kind(Claimed),
    "weights": _kind(StoredWeights, name="name", points="probes", values="values", formulas="formulas", box="box"),
    "formula": _kind(Formula, kind="kind", constant="constant", numbers="numbers"),
    "field": _kind(ReducedField, modes="span", median_coefficient="reference", primal="primal", outputs="outputs"),
    "field system": _kind(
        FieldSystem,
        gradients="gradients",
        fluxes="fluxes",
        gradient_round_off="gradient_slack",
        flux_round_off="flux_slack",
        fixed_count="fixed",
        load_count="loads",
        counts="counts",
    ),
    "field output": _kind(
        FieldOutput,
        of_modes="of_states",
        of_fluxes="of_fluxes",
        flux_norm="flux_norm",
        dual="dual",
        multiple_of_load="multiple",
    ),
    "field formula": _kind(
        FieldFormula,
        exponential="is_exponential",
        linear="linear",
        logarithmic="logs",
        constant="constant",
        slopes="slopes",
        columns="columns",
    ),
}
_TAGS = {kind.holder: tag for tag, kind in KINDS.items()}


def to_record(value: Any) -> Any:
    """Nested dictionaries and tuples of numbers, text and arrays."""
    if isinstance(value, tuple):
        return tuple(map(to_record, value))
    if type(value) not in _TAGS:
        return value
    tag = _TAGS[type(value)]
    return {"type": tag} | {key: to_record(getattr(value, name)) for key, name in KINDS[tag].attributes.items()}


def from_record(record: Any) -> Any:
    if isinstance(record, tuple):
        return tuple(map(from_record, record))
    if not isinstance(record, dict):
        return record
    holder, attributes = KINDS[record["type"]]
    return holder(**{attributes[key]: from_record(item) for key, item in record.items() if key != "type"})
