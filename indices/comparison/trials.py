"""The trials of a comparison: run each method at each budget, or take results that were computed before."""

import copy
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from indices.analysis.analyze import analyze
from indices.analysis.result import Analysis
from indices.certified.certified_sobol import certified_sobol
from indices.certified.results import CertifiedIndices, MultifidelityIndices
from indices.comparison.entry import Layout, Trial
from indices.display.codes import has_code
from indices.results.result import Result
from indices.variance.monte_carlo_indices import PickFreezeIndices
from indices.variance.pick_freeze import PickFreezeDesign
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import Model
from surrogates.inputs.joint import Inputs
from surrogates.reduced.basis import ReducedBasis, snapshot_count

SURROGATES = ("chaos", "kriging", "auto")
DIRECT = "direct"
REDUCED = "reduced basis"
FEWEST_BASE_POINTS = 8  # a judgement
Results: TypeAlias = Result | Sequence[Result] | Mapping[str, Result | Sequence[Result]]


@dataclass
class Simulator:
    """A model that counts its runs and its time."""

    model: Model
    runs: int = 0
    seconds: float = 0.0

    def __call__(self, points: Array) -> Array:
        y, seconds = _timed(partial(self.model, points))
        self.runs += len(points)
        self.seconds += seconds
        return y

    def named(self, y: Array) -> Any:
        import pandas as pd

        return pd.Series(y, name=self.model.outputs[0]) if y.ndim == 1 else pd.DataFrame(y, columns=self.model.outputs)


@dataclass
class Bench:
    """What all methods share, and the trials so far. One method's failure does not lose the others' work."""

    inputs: Inputs | None
    groups: Any
    confidence: float
    seed: int
    trials: list[Trial] = field(default_factory=list)
    failures: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    failed: str | None = None  # "none" where the user keeps what look like failure markers

    @property
    def options(self) -> dict[str, Any]:
        return {"groups": self.groups, "confidence": self.confidence, "rng": self.seed}

    def note_cost(self, text: str) -> None:
        self.notes.append(Diagnostic(text, "comparison-cost"))

    def attempt(self, method: str, runs: int, work: Callable[[], Any]) -> None:
        try:
            result, seconds = _timed(work)
        except ValueError as error:
            self.failures.append(Diagnostic(f"{method} failed with {runs:,} runs. {error}", "method-failed"))
        else:
            self.trials.append(Trial(method, result, runs, seconds))

    def fit_surrogates(self, methods: Sequence[str], samples: Iterator[tuple[Any, Any]], series: bool) -> None:
        for x, y in samples:
            for method in methods:
                fit = partial(
                    analyze, x, y, self.inputs, surrogate=method, series=series, failed=self.failed, **self.options
                )
                self.attempt(method, len(x), fit)

    def sample_directly(self, simulator: Simulator, inputs: Inputs, sizes: Sequence[int]) -> None:
        """Each design starts with the one before, so only its new rows are run."""
        design = PickFreezeDesign(inputs, n=sizes[0], **self.options)
        outputs = list[Array]()
        for n in sizes:
            design = design.extend(n - design.n) if n > design.n else design
            outputs.append(simulator(design.points[sum(map(len, outputs)) :]))
            y = simulator.named(np.concatenate(outputs))
            self.attempt(DIRECT, len(design), partial(design.analyze, y, ids=design.ids))

    def certify(self, reduced: ReducedBasis) -> ReducedBasis:
        """A greedy basis at a quarter, half and all of its size, since each mode cost one run. Returns it fitted."""
        if not hasattr(reduced, "inputs_"):
            reduced, seconds = _timed(copy.copy(reduced).fit)
            self.note_cost(f"Building the reduced basis took {seconds:.2g} s, its full solves included.")
        inputs = self.inputs or reduced.inputs_
        parts = (1,) if reduced.method == "pod" else (4, 2, 1)
        for size in sorted({math.ceil(reduced.size_ / part) for part in parts}):
            runs = size if reduced.method == "greedy" else snapshot_count(reduced)
            self.attempt(REDUCED, runs, partial(certified_sobol, reduced.truncated(size), inputs, **self.options))
        self.note_cost("The runs of a reduced basis are its full solves, not counting those of adjoint problems.")
        return reduced


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def simulated_samples(simulator: Simulator, inputs: Inputs, budgets: Sequence[int], seed: int) -> Iterator[Any]:
    """The starts of one sequence of Sobol' points, so that the largest budget pays for all."""
    points = inputs.encode(inputs.sample(budgets[-1], method="sobol", rng=seed))
    outputs = []
    for start, stop in zip([0, *budgets], budgets, strict=False):
        outputs.append(simulator(points[start:stop]))
        yield inputs.decode(points[:stop]), simulator.named(np.concatenate(outputs))


def table_samples(x: Any, y: Any, budgets: Sequence[int], seed: int) -> Iterator[Any]:
    """Nested random subsets, since a table may be sorted. The rows keep their order."""
    order = np.random.default_rng(seed).permutation(len(x))
    for budget in budgets:
        rows = np.sort(order[:budget])
        yield tuple(table.iloc[rows] if hasattr(table, "iloc") else table[rows] for table in (x, y))


def are_results(source: Any) -> bool:
    if isinstance(source, Mapping | list | tuple):
        return any(isinstance(item, Result) for item in (source.values() if isinstance(source, Mapping) else source))
    return isinstance(source, Result)


def existing_trials(results: Any) -> list[Trial]:
    """In a mapping, a list under one name is one method at several budgets."""
    if isinstance(results, Mapping):
        named = [(str(name), one) for name, value in results.items() for one in _as_list(value)]
    else:
        kinds = [_kind(one) for one in _as_list(results)]
        seen = Counter[str]()
        named = []
        for kind, one in zip(kinds, _as_list(results), strict=True):
            seen[kind] += 1
            named.append((f"{kind} {seen[kind]}" if kinds.count(kind) > 1 else kind, one))
    trials = [Trial(name, one, _simulator_runs(one)) for name, one in named]
    if trials:
        Layout.common_to(trials)
    return trials


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _kind(result: Any) -> str:
    if isinstance(result, Analysis):
        family = result.settings.get("surrogate", "")
        return f"{family} surrogate" if family.isidentifier() else "surrogate"
    if isinstance(result, PickFreezeIndices):
        return "pick-freeze"
    return getattr(result, "title", "result").lower().removesuffix(" indices").removesuffix(" sobol")


def _simulator_runs(result: Any) -> int | None:
    """None where the evaluations were of a stand-in, whose own cost is unknown."""
    if isinstance(result, Analysis):
        return result.runs + result.dropped
    if isinstance(result, CertifiedIndices):
        return result.size
    if isinstance(result, MultifidelityIndices):
        return round(result.cost)
    remarks = [*result.warnings, *result.notes] if isinstance(result, Result) else []
    on_surrogate = has_code(remarks, "surrogate-error-left-out") or has_code(remarks, "surrogate-error-included")
    return None if on_surrogate else getattr(result, "runs", None)
