"""Objects as JSON values, and back. Only what a record describes can be written or read."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array, kind_of
from surrogates.storage.schema import Record


class Encoder:
    """Gathers `records` and `arrays`. Each is stored once, however many others refer to it."""

    def __init__(self, schema: Iterable[Record]) -> None:
        self._schema = {entry.cls: entry for entry in schema}
        self._seen: dict[int, tuple[Any, Any]] = {}  # holds each object too, so that no other can take its id
        self.records: list[dict[str, Any]] = []
        self.arrays: list[Array] = []

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) or type(value) in self._schema:
            if id(value) not in self._seen:
                self._seen[id(value)] = value, self._reference(value)
            return self._seen[id(value)][1]
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"number": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, tuple):
            return [self.encode(item) for item in value]
        if isinstance(value, list):
            return {"list": [self.encode(item) for item in value]}
        if isinstance(value, dict):
            return {"mapping": [self.encode(pair) for pair in value.items()]}
        raise ValueError(
            f"This holds {kind_of(value)}, which cannot be stored without pickle. "
            "Fit it with this package's own surrogates only."
        )

    def _reference(self, value: Any) -> dict[str, Any]:
        if isinstance(value, np.ndarray):
            self.arrays.append(value)
            return {"array": len(self.arrays) - 1, "shape": list(value.shape)}
        entry = self._schema[type(value)]
        stored = {key: self.encode(item) for key, item in entry.write(value).items()}
        self.records.append({"kind": entry.kind, **stored})
        return {"record": len(self.records) - 1}


class NewerFormatError(Exception):
    """The file holds a kind of record, or a key, that this release does not know."""


def decode(document: dict[str, Any], schema: Iterable[Record], read_array: Callable[[int], Array]) -> Any:
    """The document's content. A record refers only to those before it, so one pass makes them all."""
    kinds = {entry.kind: entry for entry in schema}
    made: list[Any] = []

    def value_of(node: Any) -> Any:
        match node:
            case list():
                return tuple(map(value_of, node))
            case {"record": int(position)}:
                return made[position]
            case {"array": int(member)}:
                array = read_array(member)
                if array.shape != tuple(node.get("shape", array.shape)):
                    raise ValueError(f"array {member} has the wrong shape")
                return array
            case {"number": str(text)}:
                return float(text)
            case {"list": list(items)}:
                return list(map(value_of, items))
            case {"mapping": list(pairs)}:
                return dict(map(value_of, pairs))
            case dict():
                raise ValueError("it holds an unknown kind of value")
        return node

    for stored in document["records"]:
        entry = kinds.get(stored["kind"])
        if entry is None or not stored.keys() <= {"kind", *entry.keys}:
            raise NewerFormatError(stored["kind"])
        made.append(entry.read({key: value_of(node) for key, node in stored.items() if key != "kind"}))
    return value_of(document["content"])
