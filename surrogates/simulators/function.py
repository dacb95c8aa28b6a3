"""A campaign for a plain Python function that makes one run at a time."""

from __future__ import annotations

import errno
import hashlib
import inspect
import os
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from surrogates.compute.arguments import Seed, as_generator, check_choice, check_count, listed
from surrogates.designs.unit_cube import METHODS
from surrogates.inputs.joint import Inputs, as_inputs
from surrogates.runs.runs import Runs
from surrogates.simulators.borrowed_pools import executor_pool
from surrogates.simulators.dispatch import Dispatcher
from surrogates.simulators.pools import function_pool
from surrogates.simulators.record.planning import as_points, as_runs, plan_points, plan_sample, sampled_runs
from surrogates.simulators.record.provenance import Provenance, history, update_provenance
from surrogates.simulators.record.store import Outcome, Outputs, Point, exclusive, open_store


def run_function(
    function: Callable[..., ArrayLike | Mapping[str, ArrayLike]],
    inputs: Inputs | Mapping[str, object],
    runs: int | ArrayLike,
    *,
    store: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    retries: int = 0,
    retry_failed: bool = False,
    keep_runs: bool = False,
    method: str = "lhs",
    rng: Seed = None,
) -> Runs:
    """Call a function once for each run that is not yet in the store.

    Parameters
    ----------
    function : callable
        Takes the inputs by name, or as one vector. Returns a number, a series, or a dict of them. If it raises, that
        run is recorded as failed and the rest go on.
    inputs : Inputs or dict
        The inputs' distributions, by name.
    runs : int, or array_like or DataFrame of shape (n, d)
        The size of a space-filling design, which a larger number later extends, or the points themselves.
    store : path, optional
        An SQLite file, committed run by run. Without it nothing is kept.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where the calls are made. It is left open.
    workers : int, optional
        The most runs in flight. Without an executor, more than one starts local processes.
    retries : int
        Further attempts at a run that fails.
    retry_failed : bool
        Try again the runs that were recorded as failed.
    keep_runs : bool
        Go on using the stored runs although the distributions or the function are others now.
    method : {"lhs", "sobol", "random"}
        The kind of space-filling design.
    rng : int or Generator, optional
        The seed of the design. A store keeps the seed that it began with.

    Returns
    -------
    Runs
        With `x`, `y`, `inputs` and `failures`.

    Examples
    --------
    >>> import sobolith as sb
    >>> def beam(load, length):
    ...     return load * length**3
    >>> runs = sb.run_function(beam, {"load": "uniform(1, 2)", "length": "uniform(3, 4)"}, 20, rng=0)
    >>> runs
    20 runs done, 0 failed.
    >>> runs.x.shape, runs.y.shape
    ((20, 2), (20,))
    """
    inputs = as_inputs(inputs)
    task = _Call(function, inputs.names, _takes_names(function, inputs.names))
    check_choice("sampling method", method, METHODS)
    retries = check_count("retries", retries, 0)
    workers = None if workers is None else check_count("workers", workers)
    x = inputs.encode(runs) if np.ndim(runs) else None
    if x is not None and not np.isfinite(x).all():
        raise ValueError("The points to run hold NaN or infinite values. Leave those rows out.")
    n = check_count("runs", runs) if x is None else len(x)
    path = None if store is None else Path(store)
    with ExitStack() as stack:
        if path is not None:
            stack.enter_context(exclusive(path))
        record = stack.enter_context(open_store(path))
        update_provenance(
            record, _provenance(function, inputs), keep_runs=keep_runs, remedies=("another store", "keep_runs=True")
        )
        if x is None:
            _, first_seed = record.fact("sampling", [method, int(as_generator(rng).integers(2**62))])
            seed = int(rng) if isinstance(rng, int | np.integer) else first_seed
            notes = plan_sample(record, inputs, n, method, seed)
            planned = sampled_runs(record)[:n]
        else:
            notes = []
            planned = plan_points(record, as_points(inputs, x), "given")
        if executor is None:
            pool = stack.enter_context(function_pool(workers or 1))
        else:
            pool = executor_pool(executor, workers)
        Dispatcher(record, task, lambda: pool, retries, retry_failed).complete(planned)
        ended = {run.id: run for run in record.runs()}
        return as_runs([ended[run.id] for run in planned], inputs, warnings=history(record), notes=notes)


@dataclass(frozen=True)
class _Call:
    function: Callable[..., object]
    names: tuple[str, ...]
    by_name: bool

    def __call__(self, number: int, point: Point) -> Outcome:
        start = time.monotonic()
        try:
            values = [point[name] for name in self.names]
            kind = object if any(isinstance(value, str) for value in values) else float
            returned = self.function(**point) if self.by_name else self.function(np.array(values, kind))
            outputs = _as_outputs(returned, "output" if "y" in point else "y")
        except (Exception, SystemExit) as error:
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            return Outcome(reason=reason, seconds=time.monotonic() - start)
        finite = {name: value for name, value in outputs.items() if np.isfinite(value).all()}
        undefined = [name for name in outputs if name not in finite]
        reason = f"{listed(undefined)} is NaN or infinite" if undefined else ""
        clashes = sorted(finite.keys() & point.keys())
        if clashes:
            return Outcome(reason=f"the output {clashes[0]!r} has the name of an input; return it under another name")
        return Outcome(finite, reason, bool(finite), time.monotonic() - start)


def _as_outputs(returned: object, default_name: str) -> Outputs:
    outputs = {}
    named = returned if isinstance(returned, Mapping) else {default_name: returned}
    for name, value in named.items():
        array = np.asarray(value)
        if array.dtype.kind not in "fiub" or not array.size:
            raise TypeError(f"the function must return real numbers, or a dict of them, not {value!r}")
        outputs[str(name)] = (array.ravel() if array.ndim else array).astype(float).tolist()
    if not outputs:
        raise TypeError("the function returned an empty dict")
    return outputs


def _takes_names(function: Callable[..., object], names: tuple[str, ...]) -> bool:
    if not callable(function):
        raise TypeError(f"function must be callable, not {type(function).__name__}.")
    try:
        signature = inspect.signature(function)
    except ValueError:  # built into Python
        return False
    with suppress(TypeError):
        signature.bind(**dict.fromkeys(names))
        return True
    with suppress(TypeError):
        signature.bind(None)
        return False
    raise ValueError(f"The function takes {signature}, but the inputs are {listed(names)}. Give them the same names.")


def _provenance(function: Callable[..., object], inputs: Inputs) -> Provenance:
    """A function is known by its name; an edit, or other arguments bound by `partial`, show in its digest."""
    inner = getattr(function, "func", function)
    name = getattr(inner, "__qualname__", type(inner).__qualname__)
    bound = [*getattr(function, "args", ()), *sorted(getattr(function, "keywords", {}).items())]
    text = _source(inner) + "".join(shown for shown in map(repr, bound) if " at 0x" not in shown)
    return Provenance(inputs, {"function": name}, {name: hashlib.sha256(text.encode()).hexdigest()})


def _source(function: Callable[..., object]) -> str:
    """Its text, or else its byte code."""
    with suppress(OSError, TypeError):
        return inspect.getsource(function).strip()
    code = getattr(function, "__code__", None)
    if code is None:
        return ""
    constants = [value for value in code.co_consts if not inspect.iscode(value)]
    return repr((code.co_code, constants))
