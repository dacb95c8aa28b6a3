"""What a validation must say: whether the fresh runs contradict the analysis, and whether they can be trusted."""

import numpy as np

from indices.display.estimate import Estimate
from indices.results.result import Result
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic

# These decide only what is said. No interval depends on them.
_VISIBLE = 1e-3  # indices are printed to three decimals
_MATERIAL_Q2 = 0.01  # a smaller loss matters only if it also moves an index
_FEWEST_CARRIERS = 5  # of normal errors, a third of the runs carry the mean square
_ENOUGH_RUNS = 50  # a judgement
_MOST_NAMED = 24  # more outputs would flood a message
_REMEDY = (
    "Trust these intervals, not those of the analysis. Check that both sets of runs come from the same simulator and "
    "units, then analyse them together."
)


def index_contradictions(claimed: Result, found: dict[str, Estimate]) -> list[Diagnostic]:
    """Intervals of the analysis that lie wholly outside those `found`, whose shapes are (g, m)."""
    cases = []
    inputs = np.zeros(len(claimed.names), dtype=bool)
    outputs = np.zeros(len(claimed.outputs), dtype=bool)
    for kind, fresh in found.items():
        own = claimed.estimates()[kind]
        own = own[:, None] if own.value.ndim == 1 else own
        gaps = np.nan_to_num(np.maximum(fresh.low - own.high, own.low - fresh.high))
        apart = gaps > _VISIBLE
        inputs |= apart.any(axis=1)
        outputs |= apart.any(axis=0)
        k, j = np.unravel_index(gaps.argmax(), gaps.shape)
        label = "the Shapley effect" if kind == "effects" else f"the {kind} index"
        text = f"{label} of {claimed.names[k]} for {claimed.outputs[j]} is {fresh[k, j]}, not {own[k, j]}"
        cases.append((gaps[k, j], text, int(apart.sum())))
    if not inputs.any():
        return []
    others = sum(count for _, _, count in cases) - 1
    more = f", and {others:,} more of its intervals are ruled out" if others else ""
    text = f"The fresh runs contradict the analysis: {max(cases)[1]}{more}. {_REMEDY}"
    return [Diagnostic(text, "contradicted", np.array(claimed.names)[inputs], np.array(claimed.outputs)[outputs])]


def fit_contradictions(outputs: tuple[str, ...], claimed: Array, allowed: Array, q2: Estimate) -> list[Diagnostic]:
    """`claimed` is the analysis's Q², and `allowed` the unexplained share that its intervals allow for."""
    excess = np.nan_to_num(1 - q2.high - np.maximum(allowed, 1 - claimed))
    if excess.max() <= _MATERIAL_Q2:
        return []
    j = int(excess.argmax())
    names = np.array(outputs)[excess > _MATERIAL_Q2].tolist()
    more = f" So it is for {len(names) - 1:,} more outputs." if len(names) > 1 else ""
    text = (
        f"The fresh runs contradict the analysis: its surrogate is worse than it said. On them Q² of {outputs[j]} is "
        f"{q2[j]}, not {claimed[j]:.3f}.{more} {_REMEDY}"
    )
    return [Diagnostic(text, "contradicted", outputs=names)]


def constant_contradictions(outputs: list[str]) -> list[Diagnostic]:
    if not outputs:
        return []
    text = f"The fresh runs contradict the analysis: {listed(outputs, 6)} varies in them, but did not before. {_REMEDY}"
    return [Diagnostic(text, "contradicted", outputs=outputs)]


def error_warnings(outputs: tuple[str, ...], squares: Array) -> list[Diagnostic]:
    """`squares` are the squared errors over the surrogate's variance, with a last column for all outputs."""
    n = len(squares)
    warnings = []
    if n < _ENOUGH_RUNS:
        text = f"{n} fresh runs can easily miss a region where the surrogate is wrong. Use about 100."
        warnings.append(Diagnostic(text, "few-fresh-runs"))
    carriers = np.square(squares.sum(axis=0)) / np.maximum(np.square(squares).sum(axis=0), 1e-300)
    dominated = (carriers < min(_FEWEST_CARRIERS, n / 10)) & (squares.mean(axis=0) > _VISIBLE**2)
    names = np.array(outputs)[dominated[:-1]].tolist() if len(outputs) <= _MOST_NAMED else []
    if names or dominated[-1]:
        column = squares[:, outputs.index(names[0]) if names else -1]
        text = (
            f"A few runs dominate the error of {listed(names, 6) or 'the outputs'}: one alone holds "
            f"{column.max() / column.sum():.0%} of it. Larger errors may lie where no run fell, and then these "
            "intervals are too narrow. Check that run, and add more."
        )
        warnings.append(Diagnostic(text, "few-runs-dominate", outputs=names))
    return warnings
