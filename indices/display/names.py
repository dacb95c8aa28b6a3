"""Pick by name as well as by position: along an array's axes, and the output to show."""

from types import EllipsisType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array, check_choice, listed, suggestion

Output: TypeAlias = str | int | None

MOST_OUTPUTS_SHOWN = 6  # a judgement: more are read as a series or a field, in aggregate


class NamedAxis(NamedTuple):
    """What lies along an axis, such as "input". Without `names` it takes positions only."""

    kind: str
    names: tuple[str, ...] = ()

    def position(self, key: Any) -> Any:
        """A name becomes a position, and a list of names a list. Anything else is left to NumPy."""
        if not has_names(key):
            return key
        if not isinstance(key, str):
            return [self.position(item) for item in key]
        if not self.names:
            raise KeyError(f"Give a {self.kind} by its position, not as {key!r}.")
        if key not in self.names:
            raise KeyError(
                f"Unknown {self.kind} {key!r}.{suggestion(key, self.names)} Use one of: {listed(self.names)}."
            )
        return self.names.index(key)

    def at(self, position: Any) -> "NamedAxis":
        """What is left of it after a slice, a list or a mask."""
        if isinstance(position, slice):
            return self._replace(names=self.names[position])
        if not self.names:
            return self
        return self._replace(names=tuple(self.names[i] for i in np.arange(len(self.names))[(position,)]))


def has_names(key: Any) -> bool:
    if isinstance(key, str):
        return True
    if isinstance(key, list | tuple):
        return any(map(has_names, key))
    return getattr(key, "ndim", 0) == 1 and key.dtype.kind in "OU"  # an array, or a pandas index


def is_one(position: Any) -> bool:
    """Whether it takes one item, and so removes its axis."""
    return isinstance(position, int | np.integer) and not isinstance(position, bool)


def positions_along(axes: tuple[NamedAxis, ...], key: Any) -> list[Any] | None:
    """What `key` takes along each axis. None for a key without names that NumPy does not apply axis by axis."""
    parts = list(key) if isinstance(key, tuple) else [key]
    if has_names(key):
        if not axes:
            raise KeyError(f"This estimate has no names, so it has none such as {key!r}. Index it by position.")
        if isinstance(key, str) and (not axes[0].names or (key not in axes[0].names and key in axes[-1].names)):
            parts = [..., key]
    else:
        picks = [part for part in parts if not isinstance(part, slice | EllipsisType)]
        if not axes or not (all(map(is_one, picks)) or (len(picks) == 1 and np.ndim(picks[0]) == 1)):
            return None
    gap = next((k for k, part in enumerate(parts) if part is Ellipsis), len(parts))
    before, after = parts[:gap], parts[gap + 1 :]
    free = len(axes) - len(before) - len(after)
    if free < 0:
        raise IndexError(f"Too many indices: this estimate takes [{', '.join(axis.kind for axis in axes)}].")
    return [axis.position(part) for axis, part in zip(axes, [*before, *[slice(None)] * free, *after], strict=True)]


def take(array: Array, positions: list[Any]) -> Array:
    """Axis by axis, so that two lists give a table."""
    for k in reversed(range(len(positions))):
        array = array[(*[slice(None)] * k, positions[k])]
    return array


def position_of(key: str | int, names: tuple[str, ...], kind: str = "output") -> int:
    if isinstance(key, str):
        return names.index(check_choice(kind, key, names))
    if not isinstance(key, int | np.integer):
        raise TypeError(f"Give one {kind} by its name or its position, not {key!r}.")
    if not -len(names) <= key < len(names):
        raise ValueError(f"There is no {kind} {key}: there are {len(names)}, counted from 0.")
    return int(key) % len(names)


def column_of(values: Array, position: int) -> Array:
    """One output of an array of shape (n,) or (n, m)."""
    return np.reshape(values, (len(values), -1))[:, position]


def output_of(y: Array, names: tuple[str, ...], output: Output) -> int:
    """By default the first output that varies; of a series or a field, the one that varies most."""
    if output is not None:
        return position_of(output, names)
    y = y.reshape(len(y), -1)
    y = np.where(np.isfinite(y), y, np.nan)
    spread = np.nan_to_num(np.fmax.reduce(y) - np.fmin.reduce(y))
    return int(np.argmax(spread if len(names) > MOST_OUTPUTS_SHOWN else spread > 0))
