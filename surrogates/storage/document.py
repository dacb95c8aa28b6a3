"""Objects as JSON. Only the types listed here can be written or read.

The tags, the dataclasses' fields and the keys of each `to_state` are the file format: to change one, raise the
version in `archive.py` and migrate older documents there.
"""

from collections.abc import Callable
from dataclasses import fields
from importlib import import_module
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.inputs.distributions import Distribution, distribution_from_dict
from surrogates.inputs.joint import Inputs

# Frozen dataclasses, or classes with to_state and from_state.
_TYPES = {
    "coordinate": "surrogates.fitted.coordinates.Coordinate",
    "output scale": "surrogates.fitted.warp.OutputScale",
    "polynomials": "surrogates.chaos.polynomials.Polynomials",
    "expansion": "surrogates.chaos.expansion.Expansion",
    "polynomial chaos": "surrogates.chaos.regressor.PolynomialChaos",
    "geometry": "surrogates.kriging.geometry.Geometry",
    "process": "surrogates.kriging.process.Process",
    "kriging": "surrogates.kriging.regressor.Kriging",
    "reduced basis": "surrogates.reduced.basis.ReducedBasis",
    "bent chaos": "surrogates.selection.warped_chaos.WarpedChaos",
    "blend": "surrogates.selection.stacking.Blend",
    "error": "surrogates.selection.error.SurrogateError",
    "modes": "surrogates.selection.pod.Modes",
    "auto surrogate": "surrogates.selection.auto.AutoSurrogate",
}
_STORED_FIELDS = {"distribution": "law", "warps": "bends"}
_FIELDS = {stored: name for name, stored in _STORED_FIELDS.items()}
_TAGS = {path: tag for tag, path in _TYPES.items()}


def to_document(value: Any, arrays: list[Array]) -> Any:
    """Arrays are appended to `arrays` and referred to by position."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [to_document(item, arrays) for item in value]
    if isinstance(value, tuple):
        return {"tuple": to_document(list(value), arrays)}
    if isinstance(value, dict):
        return {"dict": {key: to_document(item, arrays) for key, item in value.items()}}
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, Inputs | Distribution):
        return {"inputs" if isinstance(value, Inputs) else "law": value.to_dict()}
    tag = _TAGS.get(f"{type(value).__module__}.{type(value).__qualname__}")
    if tag is None:
        raise ValueError(
            f"This surrogate holds a {type(value).__name__}, which cannot be stored without pickle. "
            "Fit it with this package's own surrogates only."
        )
    state = (
        value.to_state()
        if hasattr(value, "to_state")
        else {_STORED_FIELDS.get(f.name, f.name): getattr(value, f.name) for f in fields(value)}
    )
    return {tag: to_document(state, arrays)}


def from_document(document: Any, read_array: Callable[[int], Array]) -> Any:
    if isinstance(document, list):
        return [from_document(item, read_array) for item in document]
    if not isinstance(document, dict):
        return document
    ((tag, content),) = document.items()
    match tag:
        case "tuple":
            return tuple(from_document(content, read_array))
        case "dict":
            return {key: from_document(item, read_array) for key, item in content.items()}
        case "array":
            return read_array(content)
        case "inputs":
            return Inputs.from_dict(content)
        case "law":
            return distribution_from_dict(content)
    module, _, name = _TYPES[tag].rpartition(".")
    kind = getattr(import_module(module), name)
    state = from_document(content, read_array)
    return (
        kind.from_state(state)
        if hasattr(kind, "from_state")
        else kind(**{_FIELDS.get(k, k): v for k, v in state.items()})
    )
