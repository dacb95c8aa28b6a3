"""Stored runs as tables."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from surrogates.compute.arguments import listed
from surrogates.files.tables.writing import write_table
from surrogates.inputs.joint import Inputs
from surrogates.simulators.record.store import Run


@dataclass(frozen=True, eq=False, repr=False)
class Runs:
    """The runs of a campaign, ready for ``analyze(runs.x, runs.y, runs.inputs)``.

    Attributes
    ----------
    x : DataFrame
        One row a run, indexed by its id.
    y : Series or DataFrame
        NaN for a failed run. A series T has the columns T[0], T[1], …
    inputs : Inputs
    failures : dict
        The reason for each failed run, by id.
    warnings, notes : list of str
    """

    x: Any
    y: Any
    inputs: Inputs
    failures: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def to_frame(self) -> Any:
        """The inputs, the outputs and each run's status in one DataFrame."""
        frame = self.x.join(self.y)
        status = [f"failed: {self.failures[number]}" if number in self.failures else "done" for number in frame.index]
        frame.insert(frame.shape[1], free_name("status", frame.columns), status)
        return frame

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame()` as .csv, .tsv or .parquet, at full precision."""
        write_table(self.to_frame().reset_index(), Path(path))

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        lines = [f"{len(self) - len(self.failures):,} runs done, {len(self.failures):,} failed."]
        lines += failure_lines(self.failures)
        return "\n".join(
            lines + [f"Note: {text}" for text in self.notes] + [f"Warning: {text}" for text in self.warnings]
        )


def free_name(name: str, taken: Any) -> str:
    return name if name not in taken else free_name(f"{name}_id" if name == "run" else f"run_{name}", taken)


def failure_lines(failures: dict[int, str], most: int = 5) -> list[str]:
    by_reason: dict[str, list[int]] = {}
    for number, reason in failures.items():
        by_reason.setdefault(reason, []).append(number)
    ranked = sorted(by_reason.items(), key=lambda item: -len(item[1]))
    lines = [f"  run{'s' * (len(ids) > 1)} {listed(ids, 6)}: {reason}" for reason, ids in ranked[:most]]
    return lines + [f"  and {len(ranked) - most} other reasons"] * (len(ranked) > most)


def points_frame(runs: Sequence[Run], inputs: Inputs, outputs: Sequence[str] = ()) -> Any:
    import pandas as pd

    index = pd.Index([run.id for run in runs], name=free_name("run", [*inputs.names, *outputs]), dtype=int)
    return pd.DataFrame({name: [run.point[name] for run in runs] for name in inputs.names}, index=index)


def as_runs(
    runs: Sequence[Run],
    inputs: Inputs,
    names: Sequence[str] = (),
    *,
    warnings: Sequence[str] = (),
    notes: Sequence[str] = (),
    peers: Sequence[Run] = (),
) -> Runs:
    """The runs that have ended, with the outputs `names`, or else all that they hold.

    `peers` tell the length of a series that all of these runs lack.
    """
    import pandas as pd

    runs = [run for run in runs if run.status != "pending"]
    warnings = list(warnings)
    names = names or list(dict.fromkeys(name for run in runs for name in run.outcome.outputs)) or ["y"]
    x = points_frame(runs, inputs, names)
    parts = []
    for name in names:
        values = [run.outcome.outputs.get(name) for run in runs]
        known = [run for run in runs if name in run.outcome.outputs] or peers
        shapes = Counter(np.shape(run.outcome.outputs[name]) for run in known if name in run.outcome.outputs)
        shape = shapes.most_common(1)[0][0] if shapes else ()
        block = np.full((len(runs), *shape), np.nan)
        odd = []
        for row, value in enumerate(values):
            if value is not None and np.shape(value) == shape:
                block[row] = value
            elif value is not None:
                odd.append(runs[row].id)
        if odd:
            warnings.append(f"{name} has another length than usual in runs {listed(odd, 8)}, where it is left out.")
        parts.append(pd.DataFrame(block, x.index, [f"{name}[{k}]" for k in range(shape[0])] if shape else [name]))
    y = pd.concat(parts, axis=1)
    failures = {run.id: run.outcome.reason for run in runs if run.status == "failed"}
    return Runs(x, y.iloc[:, 0] if y.shape[1] == 1 else y, inputs, failures, warnings, list(notes))
