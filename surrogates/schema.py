"""Stored records: how a class is declared as one, and how its objects become plain values and come back.

Only what a record describes can be written or read. `Encoder` lists records one after another, as a file holds them,
and `nested` puts each inside the one that uses it, as the state of a reduced basis does.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array, kind_of


@dataclass(frozen=True)
class Record:
    """`kind` names it in a file, and `keys` maps each of its keys there to the attribute that holds it here.

    `write` gives an object's values by key, and `read` makes the object from them.
    """

    kind: str
    cls: type
    keys: Mapping[str, str]
    write: Callable[[Any], dict[str, Any]]
    read: Callable[[dict[str, Any]], Any]


def record(kind: str, cls: type, /, *same: str, build: Callable[..., Any] | None = None, **renamed: str) -> Record:
    """For a class that is made from its attributes, by its constructor or by `build`.

    Each of `same` is both a key and its attribute. Each of `renamed` is ``key="attribute"``.
    """
    keys = {name: name for name in same} | renamed

    def write(value: Any) -> dict[str, Any]:
        return {key: getattr(value, attribute) for key, attribute in keys.items()}

    def read(stored: dict[str, Any]) -> Any:
        return (build or cls)(**{keys[key]: item for key, item in stored.items()})

    return Record(kind, cls, keys, write, read)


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


class NewerFormatError(ValueError):
    """A kind of record, or a key, that this release does not know."""


def _rebuilt(kinds: Mapping[str, Record], kind: str, stored: dict[str, Any], value_of: Callable[[Any], Any]) -> Any:
    entry = kinds.get(kind)
    if entry is None or not stored.keys() <= entry.keys.keys():
        raise NewerFormatError(
            f"This release cannot read the record {kind!r}. Upgrade sobolith; "
            "or if no later release wrote it, it is damaged."
        )
    return entry.read({key: value_of(node) for key, node in stored.items()})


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
        keys = dict(stored)
        kind = keys.pop("kind")
        made.append(_rebuilt(kinds, kind, keys, value_of))
    return value_of(document["content"])


def nested(value: Any, schema: Sequence[Record]) -> Any:
    """With each record as a dictionary, whose "type" is its kind."""
    if isinstance(value, tuple):
        return tuple(nested(item, schema) for item in value)
    entry = next((entry for entry in schema if entry.cls is type(value)), None)
    if entry is None:
        return value
    return {"type": entry.kind} | {key: nested(item, schema) for key, item in entry.write(value).items()}


def from_nested(node: Any, schema: Sequence[Record]) -> Any:
    if isinstance(node, tuple):
        return tuple(from_nested(item, schema) for item in node)
    if not isinstance(node, dict):
        return node
    keys = dict(node)
    kind = keys.pop("type")
    return _rebuilt({entry.kind: entry for entry in schema}, kind, keys, partial(from_nested, schema=schema))
