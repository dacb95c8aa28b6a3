"""Put the points of a design in the store, reusing every run that is there, and give stored runs back as tables."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from surrogates.compute.arguments import Array, listed
from surrogates.designs.unit_cube import inside, unit_design
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Discrete, labels_of
from surrogates.inputs.joint import Inputs
from surrogates.runs.runs import Runs, free_name
from surrogates.simulators.record.store import Point, Run, RunStore

MOST_RUNS = 1_000_000  # a limit on memory, since a store's runs are read whole
SAMPLED = ("sample", "proposed", "imported")  # origins whose runs fill the inputs' space, unlike a structured design's
_TRIALS = 30  # random pairings of the empty strata, of which the best spread is kept
_MOST_COMPARED = 2000  # in a larger design, one pairing is spread as well as another


def as_points(inputs: Inputs, x: Array) -> list[Point]:
    """Encoded points as a simulator gets them: labels as text, and whole discrete values as integers."""
    columns: list[list[Any]] = []
    for distribution, column in zip(inputs.distributions, x.T.tolist(), strict=True):
        if labels := labels_of(distribution):
            column = [labels[int(code)] for code in column]
        elif isinstance(distribution, Discrete):
            column = [int(value) if value.is_integer() and abs(value) < 2**53 else value for value in column]
        columns.append(column)
    return [dict(zip(inputs.names, row, strict=True)) for row in zip(*columns, strict=True)]


def sampled_runs(store: RunStore) -> list[Run]:
    return [run for run in store.runs() if run.origin in SAMPLED]


def plan_sample(store: RunStore, inputs: Inputs, n: int, method: str, seed: int) -> list[Diagnostic]:
    """Extend the space-filling design to `n` runs, and return notes. Its first method and seed stay in force."""
    if n > MOST_RUNS:
        raise ValueError(f"A campaign holds at most {MOST_RUNS:,} runs, not {n:,}. Use a surrogate for more.")
    with store.transaction():
        asked = [method, seed]
        begun = store.fact("handed_out") or any(run.attempts or run.outcome.outputs for run in store.runs())
        if not begun and store.fact("sampling", asked) != asked:
            store.drop_pending()
            store.set_fact("sampling", asked)
        method, seed = store.fact("sampling", asked)
        store.set_fact("sampling", [method, seed])
        runs = sampled_runs(store)
        if n > len(runs):
            drawn = store.fact("drawn", 0) if runs else 0
            old = np.array([run.unit for run in runs if run.unit]).reshape(-1, len(inputs))
            if method == "lhs" and len(old):
                u = extend_hypercube(old, n - len(runs), np.random.default_rng([seed, drawn]))
            else:
                u = unit_design(drawn + n - len(runs), len(inputs), method, seed)[drawn:]
            store.add("sample", as_points(inputs, inputs.from_unit(u)), u.tolist())
            store.set_fact("drawn", drawn + len(u))
    if asked == [method, seed]:
        return []
    return [Diagnostic(f"The design keeps the method {method} and the seed {seed} it began with.", "design-kept")]


def extend_hypercube(old: Array, more: int, rng: np.random.Generator) -> Array:
    """New points in the strata that the old ones leave empty; of several pairings, the one that keeps furthest off."""
    n = len(old) + more
    empty = [np.setdiff1d(np.arange(n), (column * n).astype(int)) for column in old.T]
    best = old[:0]
    widest = -1.0
    for _ in range(_TRIALS):
        strata = np.column_stack([rng.choice(free, more, replace=False) for free in empty])
        new = inside((strata + rng.random(strata.shape)) / n)
        if n > _MOST_COMPARED:
            return new
        distances, _ = KDTree(np.vstack([old, new])).query(new, k=2)
        gap = distances[:, 1].min()
        if gap > widest:
            best = new
            widest = gap
    return best


def find_runs(store: RunStore, points: list[Point]) -> list[Run | None]:
    """The stored run at each point. A point that a design repeats on purpose has a run for each repeat."""
    stored: dict[tuple[Any, ...], deque[Run]] = defaultdict(deque)
    for run in sorted(store.runs(), key=lambda run: run.status != "done"):
        stored[_key(run.point)].append(run)
    queues = [stored[_key(point)] for point in points]
    return [queue.popleft() if queue else None for queue in queues]


def plan_points(store: RunStore, points: list[Point], origin: str) -> list[Run]:
    """The run at each point, planned now if it was not before."""
    if len(points) > MOST_RUNS:
        raise ValueError(f"A campaign holds at most {MOST_RUNS:,} runs, not {len(points):,}. Use a surrogate for more.")
    found = find_runs(store, points)
    store.add(origin, [point for point, run in zip(points, found, strict=True) if run is None])
    return [run for run in find_runs(store, points) if run is not None]


def _key(point: Point) -> tuple[Any, ...]:
    """Another machine may draw the same design with other last digits."""
    return tuple(value if isinstance(value, str) else f"{value:z.13e}" for _, value in sorted(point.items()))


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
