"""The methods that [design] may name beside the space-filling ones, and their options."""

import inspect
from collections.abc import Callable
from typing import Any

from indices.screening.bifurcation import group_screening, sequential_bifurcation
from indices.screening.catalogue import METHODS
from sobolith.study.sections import Section
from surrogates.compute.arguments import check_choice
from surrogates.designs.unit_cube import METHODS as SPACE_FILLING

SEARCHES = {"bifurcation": sequential_bifurcation, "group_screening": group_screening}
# `method` names the design in a study, so a design's own option of that name is called `sampling` there.
_RENAMED = {"method": "sampling"}


def check_options(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options under the names that the method takes."""
    builders: dict[str, Callable[..., Any]] = {**METHODS, **SEARCHES}
    check_choice("method in [design]", method, [*SPACE_FILLING, *builders])
    _, *parameters = inspect.signature(builders[method]).parameters
    own = [name for name in parameters if name not in ("inputs", "groups", "rng")]
    if method in METHODS:
        own += ["runs", "confidence"]
    keys = {_RENAMED.get(name, name): name for name in own}
    Section(f"[design] for {method}", options, ["method", "seed", *keys])
    return {keys[key]: value for key, value in options.items()}
