"""Take a user's outputs as numbers, with their names."""

from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.inputs.columns import as_numbers, column_names, unmasked


def default_output_names(m: int) -> list[str]:
    return ["y"] if m == 1 else [f"y{j + 1}" for j in range(m)]


def as_outputs(y: Any, runs: int) -> tuple[Array, tuple[str, ...]]:
    """`y` as floats of shape (n,) or (n, m), with NaN for blanks, and the names of its columns."""
    if isinstance(y, str):
        raise TypeError(f"Give the output's values, not its name: for a DataFrame, table[{y!r}].")
    values = unmasked(y)
    if values.ndim not in (1, 2) or len(values) != runs or values.shape[1:] == (0,):
        raise ValueError(
            f"The output has shape {values.shape} for {runs} runs. It must be ({runs},), or ({runs}, m) for m outputs."
        )
    if values.ndim == 1:
        name = getattr(y, "name", None)
        names = ["y" if name is None else str(name)]
    else:
        names = column_names(y) or [f"y{j + 1}" for j in range(values.shape[1])]
    if values.dtype.kind in "fiub":
        return values.astype(float, copy=False), tuple(names)
    parts = [as_numbers(name, column) for name, column in zip(names, values.reshape(runs, -1).T, strict=True)]
    return np.column_stack(parts).reshape(values.shape), tuple(names)


def varies(y: Array) -> Array:
    """For each output, whether it moves by more than the round-off of the code that computed it.

    (1000·x + 0.1) − 1000·x spreads over 1e-12 of its size on a handful of values, whereas a true signal on a
    large offset takes a new value in nearly every run.
    """
    columns = y.reshape(len(y), -1)
    spread = np.ptp(columns, axis=0)
    size = np.abs(columns).max(axis=0)
    moving = spread > 16 * np.finfo(float).eps * size
    for j in np.flatnonzero(moving & (spread < 1e-10 * size)):
        moving[j] = len(np.unique(columns[:, j])) > min(len(y) / 2, 50)
    return moving.reshape(y.shape[1:])


def without_round_off(y: Array) -> Array:
    """Outputs of shape (n, m), in which a column that does not vary is exactly constant."""
    moving = varies(y)
    return y if moving.all() else np.where(moving, y, np.median(y, axis=0))
