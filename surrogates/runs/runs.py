"""The one type for a table of runs."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.designs.rows import row_labels
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import varies
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs
from surrogates.runs.export import write_table

if TYPE_CHECKING:
    import pandas as pd

Values = TypeVar("Values", Array, "pd.DataFrame")

_MOST_REASONS_SHOWN = 5  # so that the summary fits a screen
# Judgements of the time and memory that a fit may take. The values alone fill 400 MB.
MOST_INPUTS = 300
MOST_RUNS = 200_000
MOST_VALUES = 50_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Runs(Generic[Values]):
    """A simulator's runs, with x and y aligned: ready for ``analyze(runs.x, runs.y, runs.inputs)``.

    Users get them labelled, as DataFrames that hold every run. The methods get them from `check_runs`, as arrays
    that hold only the usable runs.

    Attributes
    ----------
    x : DataFrame or ndarray, shape (n, d)
        One row a run. A DataFrame is indexed by the runs' ids; an array holds categories as their codes.
    y : Series, DataFrame or ndarray
        Labelled, it has NaN for a failed run, and a series T has the columns T[0], T[1], … An array has shape (n, m).
    inputs : Inputs
    outputs : tuple of str
        The names of the outputs.
    scalar : bool
        Whether there is one output, given without a second axis.
    failed : ndarray, shape (failed runs, d)
        The points of the runs that gave no output.
    failures : dict
        The reason for each failed run, by id, where it is known.
    kept : ndarray of bool
        For each row that was given, whether it is here.
    seeds : tuple of str
        The columns of x that only mark repeats of a setting.
    warnings, notes : list of Diagnostic
    declared : bool
        Whether the distributions of `inputs` were given, and not inferred from x.
    coarse : list of (x, y)
        The runs of cheaper versions of the simulator, coarsest first, as ``analyze(..., coarse=runs.coarse)`` takes.
    gradients : ndarray of shape (n, d, m), or None
        The outputs' derivatives at each run, with NaN where one is unknown.

    Examples
    --------
    >>> import sobolith as sb
    >>> runs = sb.run_function(lambda a: 2 * a, {"a": "uniform(0, 1)"}, 3, rng=0)
    >>> list(runs.to_frame().columns)
    ['a', 'y', 'status']
    """

    x: Values
    y: Values
    inputs: Inputs
    outputs: tuple[str, ...]
    scalar: bool
    failed: Array
    kept: Array
    seeds: tuple[str, ...] = ()
    failures: dict[int, str] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)
    declared: bool = True
    coarse: list[tuple[Values, Values]] = field(default_factory=list)
    gradients: Array | None = None

    @property
    def dropped(self) -> int:
        """How many of the given rows were left out."""
        return int(np.count_nonzero(~self.kept))

    @cached_property
    def defined(self) -> Array:
        """For each output, whether it varies, and so has indices."""
        values = np.asarray(self.y, dtype=float).reshape(len(self), -1)
        complete = np.isfinite(values).all(axis=1)
        if not complete.any():
            return np.zeros(len(self.outputs), dtype=bool)
        return varies(values if complete.all() else values[complete])

    @cached_property
    def settings(self) -> Array:
        """A label for each run, equal for repeats: runs that differ in nothing but their seeds."""
        is_input = [name not in self.seeds for name in self.inputs.names]
        points = self.x if isinstance(self.x, np.ndarray) else self.inputs.encode(self.x)
        return row_labels(points[:, is_input])

    @property
    def categorical(self) -> Array:
        """For each input, whether its values are categories without an order."""
        return np.array([is_categorical(distribution) for distribution in self.inputs.distributions])

    def to_frame(self) -> pd.DataFrame:
        """The inputs, the outputs and each run's status in one DataFrame."""
        import pandas as pd

        if isinstance(self.x, np.ndarray):
            frame = self.inputs.frame(self.x).join(pd.DataFrame(self.y, columns=self.outputs))
        else:
            frame = self.x.join(self.y)
        status = [f"failed: {self.failures[number]}" if number in self.failures else "done" for number in frame.index]
        frame.insert(frame.shape[1], free_name("status", frame.columns), status)
        return frame

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame()` at full precision.

        Parameters
        ----------
        path : str or Path
            A .csv, .tsv or .parquet file.
        """
        write_table(self.to_frame().reset_index(), Path(path))

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        lines = [f"{len(self) - len(self.failures):,} runs done, {len(self.failed):,} failed."]
        lines += failure_lines(self.failures)
        lines += [f"Note: {text}" for text in self.notes]
        lines += [f"Warning: {text}" for text in self.warnings]
        return "\n".join(lines)


def free_name(name: str, taken: Collection[str]) -> str:
    """A name for a column of ours that no column of the user's has."""
    while name in taken:
        name = "run_id" if name == "run" else f"run_{name}"
    return name


def failure_lines(failures: Mapping[int, str]) -> list[str]:
    """One line for each of the commonest reasons, with its runs."""
    by_reason: dict[str, list[int]] = {}
    for number, reason in failures.items():
        by_reason.setdefault(reason, []).append(number)
    ranked = sorted(by_reason.items(), key=lambda item: -len(item[1]))
    lines = []
    for reason, ids in ranked[:_MOST_REASONS_SHOWN]:
        lines.append(f"  {'runs' if len(ids) > 1 else 'run'} {listed(ids, 6)}: {reason}")
    if len(ranked) > _MOST_REASONS_SHOWN:
        lines.append(f"  and {len(ranked) - _MOST_REASONS_SHOWN} other reasons")
    return lines


def check_size(n: int, d: int, m: int) -> None:
    """The largest table that can be analysed."""
    if d > MOST_INPUTS:
        raise ValueError(f"There are {d:,} inputs, and the limit is {MOST_INPUTS}. Screen them first, with morris.")
    if n > MOST_RUNS:
        raise ValueError(f"There are {n:,} runs, and the limit is {MOST_RUNS:,}. A random subset will do as well.")
    if n * m > MOST_VALUES:
        raise ValueError(f"{n:,} runs of {m:,} outputs exceed {MOST_VALUES:,} values. Thin the series or the grid.")
