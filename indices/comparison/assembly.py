"""From the trials to their comparison: the direct cost of each, and what to warn of."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from indices.comparison import direct_cost
from indices.comparison.entry import Entry, Layout, Trial
from indices.comparison.result import Comparison
from indices.comparison.trials import Bench
from indices.variance.monte_carlo_indices import PickFreezeIndices
from surrogates.compute.arguments import listed

_CLOSE_BOUND = 0.5  # of the output's standard deviation


def assemble(trials: list[Trial], *, seed: int, bench: Bench | None = None, reduced: Any = None) -> Comparison:
    layout = Layout.common_to(trials)
    order = list(dict.fromkeys(trial.method for trial in trials))
    entries = [layout.entry(trial) for trial in sorted(trials, key=lambda t: (order.index(t.method), t.runs or 0))]
    entries, cost_notes = _with_direct_cost(entries, layout, bench, reduced, seed)
    comparison = Comparison(
        entries=entries,
        names=layout.names,
        outputs=layout.outputs,
        confidence=trials[0].result.confidence,
        inputs=None if bench is None else bench.inputs,
        settings={"rng": seed} | ({} if bench is None else {"groups": bench.groups}),
        notes=[*(bench.notes if bench else ()), *cost_notes],
        _layout=layout,
    )
    final = comparison.final
    if bench is not None and bench.inputs is None:
        comparison.notes.append("No distributions were given, so they were inferred from the runs of each budget.")
    if exact := [
        entry.method
        for entry in final
        if any("its own error" in n or "without its error" in n for n in entry.result.notes)
    ]:
        comparison.notes.append(f"The intervals of {listed(exact)} leave out the surrogate's error.")
    comparison.warnings.extend(
        [*comparison._disputes(), *_other_distributions(final), *(bench.failures if bench else ())]
    )
    for text in dict.fromkeys(text for entry in final for text in entry.result.warnings):
        methods = [entry.method for entry in final if text in entry.result.warnings]
        if text.startswith("Intervals are up to"):  # the table shows that, with a cost that is measured
            continue
        comparison.warnings.append(text if len(methods) == len(final) else f"{listed(methods)}: {text}")
    return comparison


def _is_direct(entry: Entry) -> bool:
    return isinstance(entry.result, PickFreezeIndices) and entry.runs is not None


def _with_direct_cost(
    entries: list[Entry], layout: Layout, bench: Bench | None, reduced: Any, seed: int
) -> tuple[list[Entry], list[str]]:
    others = [entry for entry in entries if not _is_direct(entry) and entry.runs and 0 < entry.width < 1]
    if not others:
        return entries, []
    finest = max(min(entry.width for entry in others), direct_cost.FINEST_WIDTH)
    ladder = np.array([(entry.runs, entry.width) for entry in entries if _is_direct(entry)]).reshape(-1, 2)
    options: dict[str, Any] = {"confidence": entries[0].result.confidence}
    source = "extrapolated from the direct estimates"
    if reduced is not None and bench is not None and reduced.history_.output_bound[-1] < _CLOSE_BOUND:
        options |= {"inputs": bench.inputs or reduced.inputs_, "groups": bench.groups}
        ladder = direct_cost.rehearse(reduced, options, layout, finest, reduced.size_**3, seed)
        source = "measured by pick-freeze, with Sobol' points, on the reduced basis"
    elif (best := direct_cost.stand_in(others)) is not None:
        fit = best.result
        options |= {"inputs": fit.inputs, "groups": fit.settings["groups"]}
        effort = len(fit.inputs) * min(fit.runs, 2000) * len(fit.surrogate.blends_) + 10 * len(fit.outputs)
        ladder = direct_cost.rehearse(fit.surrogate, options, layout, finest, effort, seed)
        source = f"measured by pick-freeze, with Sobol' points, on the best surrogate ({best.method})"
    if len(ladder) == 0:
        return entries, ["With no direct estimate and no good surrogate to sample, the direct cost is unknown."]
    entries = [replace(e, direct_runs=direct_cost.runs_for(e.width, ladder)) if e in others else e for e in entries]
    return entries, [f"The direct runs for the same precision are {source}. Take them to a factor of two or three."]


def _other_distributions(final: list[Entry]) -> list[str]:
    declared = [entry for entry in final if getattr(entry.result, "settings", {}).get("laws") == "declared"]
    for one, other in combinations(declared, 2):
        distributions = [{name: entry.result.inputs[name] for name in entry.result.inputs} for entry in (one, other)]
        if distributions[0] != distributions[1]:
            return [f"{one.method} and {other.method} assume different distributions, so their indices need not agree."]
    return []
