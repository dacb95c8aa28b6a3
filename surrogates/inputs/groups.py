"""Groups of inputs, whose indices are reported together."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from surrogates.compute.arguments import Array, suggestion
from surrogates.inputs.joint import Inputs

Groups: TypeAlias = Mapping[str, Iterable[str]] | Sequence[Iterable[str]]

_TERM = re.compile(r"(.+)\.term\d+")


def term_names(field: str, count: int) -> tuple[str, ...]:
    """The inputs of a random field. Their names carry their group, so it survives tables, stores and saved files."""
    return tuple(f"{field}.term{j + 1}" for j in range(count))


def _own_group(name: str) -> str:
    term = _TERM.fullmatch(name)
    return term[1] if term else name


def resolve_groups(inputs: Inputs | Sequence[str], groups: Groups | None) -> dict[str, list[int]]:
    """Each group's name and the positions of its inputs.

    An input left out forms a group of its own, at the end, but the terms of a random field stay together. A field's
    name stands for all its terms.
    """
    names = list(inputs)
    if groups is None and isinstance(inputs, Inputs):
        groups = inputs.groups  # those of a SALib problem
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
        members = [name for member in members for name in _inputs_of(member, names)]
        for member in members:
            if member not in names:
                raise ValueError(f"The group {label!r} names {member!r}, no input.{suggestion(str(member), names)}")
            if member in taken:
                raise ValueError(f"The input {member!r} is listed twice. Put each input in one group only.")
            taken.add(member)
        resolved[label] = sorted(names.index(member) for member in members)
    given_labels = set(resolved)
    for position, name in enumerate(names):
        if name not in taken:
            label = name if _own_group(name) in names else _own_group(name)
            if label in given_labels:
                raise ValueError(f"The group {label!r} has the name of an input outside it. Rename the group.")
            resolved.setdefault(label, []).append(position)
    return resolved


def _members(given: Iterable[str]) -> list[str]:
    if isinstance(given, str):
        return [given]
    return sorted(given) if isinstance(given, set) else list(given)


def _inputs_of(member: str, names: Sequence[str]) -> list[str]:
    """The terms of the field of this name, or else the name itself."""
    terms = [] if member in names else [name for name in names if _own_group(name) == member]
    return terms or [member]


def group_masks(groups: Collection[Sequence[int]], d: int) -> Array:
    """Whether each group, given as the positions of its members, holds each input; shape (groups, d)."""
    masks = np.zeros((len(groups), d), dtype=bool)
    for mask, members in zip(masks, groups, strict=True):
        mask[list(members)] = True
    return masks


def largest_in_groups(values: Array, masks: Array) -> Array:
    """From a row for each input to a row for each group."""
    return np.array([values[mask].max(axis=0) for mask in masks])
