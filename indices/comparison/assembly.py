"""From the trials to their comparison: the direct cost of each, and what to warn of."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from indices.analysis.result import Analysis
from indices.comparison import direct_cost
from indices.comparison.entry import ComparisonEntry, Layout, Trial
from indices.comparison.result import Comparison
from indices.comparison.trials import Bench
from indices.display.codes import coded, has_code
from indices.variance.monte_carlo_indices import PickFreezeIndices
from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import as_model
from surrogates.reduced.basis import ReducedBasis

_CLOSE_BOUND = 0.5  # of the output's standard deviation


def assemble(
    trials: list[Trial], *, seed: int, bench: Bench | None = None, reduced: ReducedBasis | None = None
) -> Comparison:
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
        text = "No distributions were given, so they were inferred from the runs of each budget."
        comparison.notes.append(Diagnostic(text, "distributions-inferred-by-budget"))
    without_error = [entry.method for entry in final if has_code(entry.result.notes, "surrogate-error-left-out")]
    if without_error:
        text = f"The intervals of {listed(without_error)} leave out the surrogate's error."
        comparison.notes.append(Diagnostic(text, "surrogate-error-left-out"))
    comparison.warnings.extend(comparison._disputes())
    comparison.warnings.extend(_other_distributions(final))
    comparison.warnings.extend(bench.warnings + bench.failures if bench else ())
    comparison.warnings.extend(_own_warnings(final))
    return comparison


def _own_warnings(final: list[ComparisonEntry]) -> list[Diagnostic]:
    """Each method's warnings, under its name unless all methods share them."""
    warnings = []
    for warning in dict.fromkeys(coded(text) for entry in final for text in entry.result.warnings):
        if warning.code == "wide-intervals":  # the table shows that, with a cost that is measured
            continue
        methods = [entry.method for entry in final if warning in entry.result.warnings]
        warnings.append(warning if len(methods) == len(final) else warning.reworded(f"{listed(methods)}: {warning}"))
    return warnings


def _is_direct(entry: ComparisonEntry) -> bool:
    return isinstance(entry.result, PickFreezeIndices) and entry.runs is not None


def _with_direct_cost(
    entries: list[ComparisonEntry], layout: Layout, bench: Bench | None, reduced: ReducedBasis | None, seed: int
) -> tuple[list[ComparisonEntry], list[Diagnostic]]:
    others = [entry for entry in entries if not _is_direct(entry) and entry.runs and 0 < entry.width < 1]
    if not others:
        return entries, []
    finest = max(min(entry.width for entry in others), direct_cost.FINEST_WIDTH)
    measured = np.array([(entry.runs, entry.width) for entry in entries if _is_direct(entry)]).reshape(-1, 2)
    options: dict[str, Any] = {"confidence": entries[0].result.confidence}
    source = "extrapolated from the direct estimates"
    stand_in = direct_cost.stand_in(others)
    if reduced is not None and bench is not None and reduced.history_.output_bound[-1] < _CLOSE_BOUND:
        options |= {"inputs": bench.inputs or reduced.inputs_, "groups": bench.groups}
        measured = direct_cost.measure_widths(reduced, options, layout, finest, reduced.size_**3, seed)
        source = "measured by pick-freeze, with Sobol' points, on the reduced basis"
    elif stand_in is not None:
        method, fit = stand_in
        options |= {"inputs": fit.inputs, "groups": fit.settings["groups"]}
        effort = len(fit.inputs) * min(fit.runs, 2000) * len(fit.surrogate.blends_) + 10 * len(fit.outputs)
        # Direct sampling has no surrogate's error, so the stand-in's must stay out of the widths.
        simulator = replace(as_model(fit.surrogate, fit.inputs), is_surrogate=False, description=None)
        measured = direct_cost.measure_widths(simulator, options, layout, finest, effort, seed)
        source = f"measured by pick-freeze, with Sobol' points, on the best surrogate ({method})"
    if len(measured) == 0:
        text = "With no direct estimate and no good surrogate to sample, the direct cost is unknown."
        return entries, [Diagnostic(text, "direct-cost")]
    costs = {entry: direct_cost.runs_for(entry.width, measured) for entry in others}
    entries = [replace(entry, direct_runs=costs.get(entry)) for entry in entries]
    text = f"The direct runs for the same precision are {source}. Take them to a factor of two or three."
    return entries, [Diagnostic(text, "direct-cost")]


def _other_distributions(final: list[ComparisonEntry]) -> list[Diagnostic]:
    declared = {
        entry.method: {name: entry.result.inputs[name] for name in entry.result.inputs}
        for entry in final
        if isinstance(entry.result, Analysis) and entry.result.settings["laws"] == "declared"
    }
    for one, other in combinations(declared, 2):
        if declared[one] != declared[other]:
            text = f"{one} and {other} assume different distributions, so their indices need not agree."
            return [Diagnostic(text, "different-distributions")]
    return []
