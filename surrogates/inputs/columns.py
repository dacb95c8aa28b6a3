"""Take a user's x or y, an array or a DataFrame, apart into named columns, and turn those into numbers."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from surrogates.compute.arguments import Array, listed, suggestion
from surrogates.inputs.distributions import Distribution, is_categorical, labels_of, level_label

if TYPE_CHECKING:
    import pandas as pd

# One row a run and one column an input.
PointsLike: TypeAlias = Union[ArrayLike, "pd.DataFrame", Mapping[str, ArrayLike]]

# One value a run, or one row a run and one column an output.
OutputsLike: TypeAlias = Union[ArrayLike, "pd.Series", "pd.DataFrame"]

# What comes back as points: an array, or a DataFrame when an input has text labels.
Points: TypeAlias = Union[Array, "pd.DataFrame"]

CorrelationLike: TypeAlias = Union[ArrayLike, "pd.DataFrame", Mapping[tuple[str, str], float]]

_SWITCH_WORDS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


def default_names(d: int) -> list[str]:
    return [f"x{i + 1}" for i in range(d)]


def column_names(x: Any) -> list[str] | None:
    """A DataFrame's names; None for an array, or for a frame whose columns are merely numbered."""
    if not hasattr(x, "columns") or list(x.columns) == list(range(len(x.columns))):
        return None
    return [str(name) for name in x.columns]


def _unmasked(values: Any) -> Array:
    """As an array, with NaN for any masked entries, whose hidden numbers `np.asarray` would keep."""
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)


def as_table(x: Any) -> Any:
    """A DataFrame as it is, and anything else as a two-dimensional array."""
    if hasattr(x, "iloc") and hasattr(x, "columns"):
        return x
    if isinstance(x, str | os.PathLike):
        raise TypeError(f"x must hold the runs themselves, not the name {str(x)!r}. Open a file with read_ensemble.")
    if hasattr(x, "toarray"):
        raise TypeError("Sparse matrices are not supported as x. Pass x.toarray().")
    if hasattr(x, "columns") or isinstance(x, dict):
        import pandas as pd

        return pd.DataFrame({name: np.asarray(x[name]) for name in getattr(x, "columns", x)})
    array = _unmasked(x)
    if array.ndim != 2:
        raise ValueError(
            f"x must have one row a run and one column an input, but its shape is {array.shape}. "
            "Reshape your data with x.reshape(-1, 1) for a single input or x.reshape(1, -1) for a single run."
        )
    return array


def split_columns(table: Any) -> list[Array]:
    if hasattr(table, "iloc"):
        return [table.iloc[:, j].to_numpy() for j in range(table.shape[1])]
    return list(table.T)


def select_columns(table: Any, names: Sequence[str]) -> Any:
    """The columns in the order of `names`: by name where the table has names, else by position."""
    found = column_names(table)
    if found is None:
        if table.shape[1] != len(names):
            raise ValueError(
                f"x has {table.shape[1]} columns, but there are {len(names)} inputs ({listed(names)}). "
                "Give one row a run and one column an input."
            )
        return table
    counts = Counter(found)
    for name in names:
        if counts[name] == 0:
            hint = suggestion(name, [other for other in found if other not in names])
            raise ValueError(f"x has no column for the input {name!r}.{hint} Its columns are: {listed(found)}.")
        if counts[name] > 1:
            raise ValueError(f"x has {counts[name]} columns called {name!r}. Give each its own name.")
    return table if found == list(names) else table.iloc[:, [found.index(name) for name in names]]


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or type(value).__name__ in ("NAType", "NaTType") or value != value


def as_numbers(name: str, column: Array) -> Array:
    """The column as floats, with NaN where it is blank."""
    if column.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name!r} is complex. Use its modulus or its two parts.")
    if column.dtype.kind in "fiub":
        return column.astype(float)
    numbers = np.empty(len(column))
    for row, value in enumerate(column.tolist()):
        try:
            word = value.strip().lower() if isinstance(value, str) else ""
            numbers[row] = np.nan if is_missing(value) else _SWITCH_WORDS.get(word, value)
        except ValueError:
            raise ValueError(f"{name!r} holds {value!r} in row {row + 1}, where a number is needed.") from None
        except TypeError as error:
            raise TypeError(f"{name!r} holds {value!r} in row {row + 1}: {error}. Convert it to numbers.") from None
    return numbers


def encode_column(name: str, column: Array, distribution: Distribution) -> Array:
    labels = labels_of(distribution)
    if not labels:
        numbers = as_numbers(name, column)
        if not is_categorical(distribution):
            return numbers
        unknown = np.setdiff1d(numbers[~np.isnan(numbers)], distribution.quadrature[0])
        if len(unknown):
            raise ValueError(
                f"The input {name!r} holds {unknown[0]:g}, which is none of its categories, {distribution}."
            )
        return numbers
    codes = {label: float(code) for code, label in enumerate(labels)}
    try:
        return np.array([np.nan if is_missing(value) else codes[level_label(value)] for value in column.tolist()])
    except KeyError as error:
        raise ValueError(
            f"The input {name!r} holds {error.args[0]!r}, which is none of its categories ({listed(labels)})."
        ) from None


def default_output_names(m: int) -> list[str]:
    return ["y"] if m == 1 else [f"y{j + 1}" for j in range(m)]


def as_outputs(y: Any, runs: int) -> tuple[Array, tuple[str, ...]]:
    """`y` as floats of shape (n,) or (n, m), with NaN for blanks, and the names of its columns."""
    if isinstance(y, str):
        raise TypeError(f"Give the output's values, not its name: for a DataFrame, table[{y!r}].")
    values = _unmasked(y)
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
