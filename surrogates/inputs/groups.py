"""Groups of inputs, whose indices are reported together."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from surrogates.compute.arguments import suggestion

Groups: TypeAlias = Mapping[str, Iterable[str]] | Sequence[Iterable[str]]


def resolve_groups(names: Sequence[str], groups: Groups | None) -> dict[str, list[int]]:
    """Each group's name and the positions of its inputs. An input left out forms a group of its own, at the end."""
    resolved: dict[str, list[int]] = {}
    taken: set[str] = set()
    if isinstance(groups, str):
        raise ValueError("Give groups as {'name': ['a', 'b'], …} or [['a', 'b'], …].")
    labelled = groups.items() if isinstance(groups, Mapping) else [(None, group) for group in groups or ()]
    for label, given in labelled:
        members = _members(given)
        label = "+".join(map(str, members)) if label is None else str(label)
        if not members:
            raise ValueError(f"The group {label!r} is empty. Name its inputs or remove it.")
        for member in members:
            if member not in names:
                raise ValueError(f"The group {label!r} names {member!r}, no input.{suggestion(str(member), names)}")
            if member in taken:
                raise ValueError(f"The input {member!r} is listed twice. Put each input in one group only.")
            taken.add(member)
        resolved[label] = sorted(names.index(member) for member in members)
    for position, name in enumerate(names):
        if name not in taken:
            if name in resolved:
                raise ValueError(f"The group {name!r} has the name of an input outside it. Rename the group.")
            resolved[name] = [position]
    return resolved


def _members(given: Iterable[str]) -> list[str]:
    if isinstance(given, str):
        return [given]
    return sorted(given) if isinstance(given, set) else list(given)
