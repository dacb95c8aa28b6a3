"""Find an output or an input that a user gave by name or by position."""

import numpy as np

from surrogates.compute.arguments import check_choice


def position_of(key: str | int, names: tuple[str, ...], kind: str = "output") -> int:
    if isinstance(key, str):
        return names.index(check_choice(kind, key, names))
    if not isinstance(key, int | np.integer):
        raise TypeError(f"Give one {kind} by its name or its position, not {key!r}.")
    if not -len(names) <= key < len(names):
        raise ValueError(f"There is no {kind} {key}: there are {len(names)}, counted from 0.")
    return int(key) % len(names)
