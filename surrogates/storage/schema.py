"""How one of our classes maps onto a record of a saved file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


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
