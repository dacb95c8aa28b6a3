"""Results that were computed before, with a name and a cost for each."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from indices.analysis.result import Analysis
from indices.certified.results import CertifiedIndices, MultifidelityIndices
from indices.comparison.entry import Layout, Trial
from indices.display.codes import has_code
from indices.results.result import Result
from indices.variance.monte_carlo_indices import PickFreezeIndices

Results: TypeAlias = Result | Sequence[Result] | Mapping[str, Result | Sequence[Result]]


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
