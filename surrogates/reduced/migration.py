"""The versions of a saved reduced basis, and the way from an older one to today's."""

from typing import Any

VERSION = 2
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
        raise ValueError("it was saved by a later release; upgrade sobolith")
    if state["version"] != 1:
        return state
    return state | {
        "online": _from_version_1(state["online"]),
        "weights": {name: _from_version_1(part) for name, part in state["weights"].items()},
        "warnings": [(text, "basis-saved-warning") for text in state["warnings"]],
    }


def _from_version_1(record: Any) -> Any:
    """The same record under today's keys."""
    if isinstance(record, tuple):
        return tuple(map(_from_version_1, record))
    if not isinstance(record, dict):
        return record
    return {_VERSION_1_KEYS.get(key, key): _from_version_1(item) for key, item in record.items()}
