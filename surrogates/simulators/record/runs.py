"""Stored runs as tables."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs
from surrogates.runs.runs import Runs, free_name
from surrogates.simulators.record.store import Run


def points_frame(runs: Sequence[Run], inputs: Inputs, outputs: Sequence[str] = ()) -> Any:
    import pandas as pd

    index = pd.Index([run.id for run in runs], name=free_name("run", [*inputs.names, *outputs]), dtype=int)
    return pd.DataFrame({name: [run.point[name] for run in runs] for name in inputs.names}, index=index)


def as_runs(
    runs: Sequence[Run],
    inputs: Inputs,
    names: Sequence[str] = (),
    *,
    warnings: Sequence[Diagnostic] = (),
    notes: Sequence[Diagnostic] = (),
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
            text = f"{name} has another length than usual in runs {listed(odd, 8)}, where it is left out."
            warnings.append(Diagnostic(text, "unequal-lengths", outputs=[name]))
        parts.append(pd.DataFrame(block, x.index, [f"{name}[{k}]" for k in range(shape[0])] if shape else [name]))
    y = pd.concat(parts, axis=1)
    failures = {run.id: run.outcome.reason for run in runs if run.status == "failed"}
    scalar = y.shape[1] == 1
    return Runs(
        x=x,
        y=y.iloc[:, 0] if scalar else y,
        inputs=inputs,
        outputs=tuple(y.columns),
        scalar=scalar,
        failed=inputs.encode(x.loc[list(failures)]),
        kept=np.ones(len(x), dtype=bool),
        failures=failures,
        warnings=warnings,
        notes=list(notes),
    )
