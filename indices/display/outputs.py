"""Which output to show: the one that a user gave by name or by position, or else the most telling."""

from typing import TypeAlias

import numpy as np

from surrogates.compute.arguments import Array, check_choice

Output: TypeAlias = str | int | None

MOST_OUTPUTS_SHOWN = 6  # a judgement: more are read as a series or a field, in aggregate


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
