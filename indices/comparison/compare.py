"""The entry point: what to compare and at which budgets, then the direct cost of each trial and what to warn of."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from indices.analysis.result import Analysis
from indices.comparison import direct_cost
from indices.comparison.entry import ComparisonEntry, Layout, Trial
from indices.comparison.result import Comparison
from indices.comparison.trials import (
    DIRECT,
    FEWEST_BASE_POINTS,
    SURROGATES,
    Bench,
    Results,
    Simulator,
    are_results,
    existing_trials,
    simulated_samples,
    table_samples,
)
from indices.display.codes import coded, has_code
from indices.results.result import Result
from indices.sampling.design import check_size
from indices.variance.monte_carlo_indices import PickFreezeIndices
from indices.variance.pick_freeze import PickFreezeDesign
from surrogates.compute.arguments import Seed, check_choice, check_confidence, check_count, listed, recorded_seed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import as_model
from surrogates.inputs.columns import as_outputs, as_table
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import Inputs, as_inputs
from surrogates.reduced.basis import ReducedBasis
from surrogates.runs.markers import FailedValues, FailureRule
from surrogates.runs.outliers import blank_failures
from surrogates.runs.preparation import FEWEST_RUNS, aligned_outputs
from surrogates.selection.auto import check_size as check_fit_size

_FORMS = "Call compare(model, inputs), compare(x, y, inputs), or compare({'name': result, …})."
_MOST_FROM_A_DESIGN = 512  # a pick-freeze table has thousands of rows; a surrogate's point is to need few
_CLOSE_BOUND = 0.5  # of the output's standard deviation


def compare(
    source: Callable[..., ArrayLike] | BaseEstimator | ReducedBasis | ArrayLike | Results,
    *more: ArrayLike | Inputs | Mapping[str, object] | Result,
    inputs: Inputs | Mapping[str, object] | None = None,
    budgets: int | Sequence[int] | None = None,
    direct_budgets: int | Sequence[int] | None = None,
    methods: str | Sequence[str] | None = None,
    reduced: ReducedBasis | None = None,
    results: Results | None = None,
    groups: Groups | None = None,
    series: bool = False,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> Comparison:
    """Put surrogate and direct estimates of the Sobol indices side by side, over a range of budgets.

    Call it as ``compare(model, inputs)``, as ``compare(x, y, inputs)`` on a table of runs, or as
    ``compare({"name": result, …})`` on results that exist.

    Parameters
    ----------
    source : callable, table, result, or mapping of results
        A model is run ``max(budgets) + max(direct_budgets)`` times at most. A table gives a direct estimate only if
        it is a pick-freeze design. An analysis that comes with inputs, budgets or methods is taken as a model.
    *more
        After a table, its outputs; then the inputs, unless given by name. After a result, further results.
    inputs : Inputs, optional
        By default the model's own, or inferred from the table.
    budgets : sequence of int, optional
        The surrogates' numbers of runs. By default 10, 20 and 40 an input, or a quarter, half and all of a table.
    direct_budgets : sequence of int, optional
        Those of pick-freeze on a model. By default the same, but no fewer than 8·(d + 2).
    methods : sequence of {"chaos", "kriging", "auto", "direct"}, optional
        By default all.
    reduced : ReducedBasis, optional
        Adds its certified indices. Given as the model, its full problem is the simulator.
    results : mapping or sequence of results, optional
        Existing ones to add.
    groups : mapping, optional
        Inputs to report as one, as in ``{"soil": ["k", "porosity"]}``.
    series : bool
        The outputs are one time series or field.
    failed : float, sequence of float, "outliers" or "none", optional
        In a table, output values that mark failed runs, as for `analyze`.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        The seed of all random draws.

    Returns
    -------
    Comparison
        Each method's indices and cost at each budget, and where they disagree.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> comparison = sb.compare(lambda x: x @ [1, 2], inputs, budgets=[40], methods=["chaos", "direct"], rng=0)
    >>> comparison["chaos"].total.value.round(3), comparison.disagreements
    (array([0.2, 0.8]), [])
    """
    extra = [] if results is None else existing_trials(results)
    options = inputs, budgets, direct_budgets, methods, reduced, groups
    asks_for_runs = any(option is not None for option in options) or not all(isinstance(item, Result) for item in more)
    is_surrogate = isinstance(source, Analysis) and asks_for_runs and not any(isinstance(item, Result) for item in more)
    if are_results(source) and not is_surrogate:
        if asks_for_runs:
            raise ValueError(f"Results are compared as they are, with no inputs, budgets or methods. {_FORMS}")
        trials = existing_trials([source, *more] if isinstance(source, Result) else source) + extra
        if len(trials) < 2:
            raise ValueError("One result has nothing to be compared with. Give two or more, or the runs as x and y.")
        return assemble(trials, seed=recorded_seed(0 if rng is None else rng))

    is_model = callable(source) or hasattr(source, "predict")
    data, inputs = _split(more, inputs, 0 if is_model else 1)
    if isinstance(source, ReducedBasis):
        if source.problem is None:
            raise ValueError("A loaded basis has no full problem to run. Give the simulator, and reduced=basis.")
        reduced = reduced or source
        inputs = source.inputs if inputs is None else inputs
        source = source.problem
    if reduced is not None and not isinstance(reduced, ReducedBasis):
        raise TypeError(f"reduced must be a ReducedBasis, not {type(reduced).__name__}.")
    chosen = _methods(methods, has_others=reduced is not None or bool(extra))
    bench = Bench(
        None if inputs is None else as_inputs(inputs), groups, check_confidence(confidence), recorded_seed(rng)
    )
    if is_model:
        model = as_model(source, inputs)
        bench.inputs = model.inputs
        _check_others(bench, bench.inputs, reduced, extra)
        _on_model(bench, Simulator(model), bench.inputs, chosen, budgets, direct_budgets, series)
    elif direct_budgets is not None:
        raise ValueError("direct_budgets needs a model to run, and this is a table. Leave it out.")
    else:
        x = as_table(source)
        _check_others(bench, bench.inputs or Inputs.infer(x), reduced, extra)
        y = _outputs_of_table(bench, x, data[0], failed)
        _on_table(bench, x, y, chosen, budgets, series, insist=methods is not None)
    basis = None if reduced is None else bench.certify(reduced)
    if not bench.trials and bench.failures:
        raise ValueError(f"No method gave a result. {bench.failures[-1]}")
    order = [*chosen, *(trial.method for trial in bench.trials)]
    trials = sorted(bench.trials, key=lambda trial: order.index(trial.method))
    return assemble(trials + extra, seed=bench.seed, bench=bench, reduced=basis)


def _split(more: tuple[Any, ...], inputs: Any, tables: int) -> tuple[tuple[Any, ...], Any]:
    """The outputs, if any are expected, and the inputs' distributions."""
    if not tables <= len(more) <= tables + (inputs is None) or any(isinstance(y, Inputs) for y in more[:tables]):
        raise TypeError(_FORMS)
    return more[:tables], more[tables] if len(more) > tables else inputs


def _methods(methods: Any, has_others: bool) -> list[str]:
    known = (*SURROGATES, DIRECT)
    given = known if methods is None else [methods] if isinstance(methods, str) else methods
    chosen = list(dict.fromkeys(check_choice("method", name, known) for name in given))
    if not chosen and not has_others:
        raise ValueError(f"methods is empty. Choose among {', '.join(known)}.")
    return chosen


def _check_others(bench: Bench, inputs: Inputs, reduced: ReducedBasis | None, extra: list[Trial]) -> None:
    """Refuse now what would be refused after the costly runs."""
    names = set(resolve_groups(inputs, bench.groups))
    if reduced is not None and set(reduced.inputs.names) != set(inputs.names):
        raise ValueError("The reduced basis has other inputs than the model. Build it on the same ones.")
    for method, result, *_ in extra:
        if method in (*SURROGATES, DIRECT):
            raise ValueError(f"{method!r} is the name of a method here. Give that result another name.")
        if set(result.names) != names or result.confidence != bench.confidence:
            raise ValueError(f"{method!r} has other inputs, groups or confidence than this comparison. Use the same.")


def _budgets(name: str, given: Any, least: int) -> list[int]:
    budgets = sorted(
        {check_count(f"Each of {name}", runs, least) for runs in ([given] if np.ndim(given) == 0 else given)}
    )
    if not budgets:
        raise ValueError(f"{name} is empty. Give numbers of runs, such as [50, 100, 200].")
    return budgets


def _on_model(
    bench: Bench, simulator: Simulator, inputs: Inputs, methods: list[str], given: Any, direct: Any, series: bool
) -> None:
    cost = len(resolve_groups(inputs, bench.groups)) + 2
    budgets = _budgets("budgets", [k * len(inputs) for k in (10, 20, 40)] if given is None else given, FEWEST_RUNS)
    direct = budgets if direct is None else _budgets("direct_budgets", direct, FEWEST_BASE_POINTS * cost)
    sizes = sorted({max(runs // cost, FEWEST_BASE_POINTS) for runs in direct})
    check_size(sizes[-1] * cost, len(inputs), "Lower the budgets.")
    surrogates = [method for method in methods if method != DIRECT]
    if surrogates:
        check_fit_size(budgets[-1], len(inputs), 1)
        bench.fit_surrogates(surrogates, simulated_samples(simulator, inputs, budgets, bench.seed), series)
    if DIRECT in methods:
        bench.sample_directly(simulator, inputs, sizes)
    if simulator.runs:
        bench.note_cost(
            f"The simulator ran {simulator.runs:,} times in {simulator.seconds:.2g} s. The surrogates share their "
            "runs, and each budget reuses the runs of the one before."
        )


def _outputs_of_table(bench: Bench, x: Any, y: Any, failed: FailedValues) -> Any:
    """Markers are found in the whole table, since a small subset may hold only one."""
    if isinstance(y, Mapping):
        raise TypeError(_FORMS)
    y = aligned_outputs(x, y)
    values, outputs = as_outputs(y, len(x))
    blanked, warnings = blank_failures(values, outputs, failed)
    bench.warnings += [warning for warning in warnings if warning.code != "outlying-output"]
    bench.failed = None if FailureRule.read(failed).recognise else "none"
    return y.where(~np.isnan(blanked)) if hasattr(y, "iloc") else blanked


def _on_table(bench: Bench, x: Any, y: Any, methods: list[str], given: Any, series: bool, insist: bool) -> None:
    most = len(x)
    if DIRECT in methods:
        try:
            design = PickFreezeDesign.from_runs(x, bench.inputs, **bench.options)
        except ValueError:
            if insist:
                raise
            text = "The table is no pick-freeze design, so it gives no direct estimate."
            bench.notes.append(Diagnostic(text, "no-direct-estimate"))
        else:
            bench.attempt(DIRECT, len(x), partial(design.analyze, y, failed=bench.failed))
            most = min(most, _MOST_FROM_A_DESIGN)
    least = min(most, max(2 * FEWEST_RUNS, x.shape[1] + 2))
    default = [max(math.ceil(most / part), least, FEWEST_RUNS) for part in (4, 2, 1)]
    budgets = _budgets("budgets", default if given is None else given, FEWEST_RUNS)
    if budgets[-1] > len(x):
        raise ValueError(f"A budget of {budgets[-1]:,} runs exceeds the {len(x):,} of the table.")
    surrogates = [method for method in methods if method != DIRECT]
    if surrogates:
        bench.fit_surrogates(surrogates, table_samples(x, y, budgets, bench.seed), series)
        if budgets[0] < len(x):
            bench.note_cost("The smaller budgets are nested random subsets of the table.")


def assemble(
    trials: list[Trial], *, seed: int, bench: Bench | None = None, reduced: ReducedBasis | None = None
) -> Comparison:
    """From the trials to their comparison: the direct cost of each, and what to warn of."""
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
