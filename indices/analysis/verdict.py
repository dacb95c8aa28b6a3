"""What the indices mean, in plain words."""

from collections.abc import Sequence

import numpy as np

from indices.results.estimate import Estimate
from surrogates.compute.arguments import Array, listed

NEGLIGIBLE = 0.01
WIDE = 0.1
UNRELIABLE_Q2 = 0.3
POOR_Q2 = 0.8


def _no_verdict(q2: float) -> list[str]:
    if np.isnan(q2):
        return ["This output has no indices."]
    if q2 < UNRELIABLE_Q2:
        return ["These runs do not show what drives the output. More runs are needed, or a less noisy output."]
    return []


def _drivers(names: Sequence[str], shares: Array) -> str:
    order = np.argsort(-shares.round(9), kind="stable")
    reached = np.cumsum(shares[order]) / max(shares.sum(), 1e-300)
    leading = order[: max(np.searchsorted(reached, 0.8) + 1, np.count_nonzero(shares >= 0.1))]
    return listed([f"{names[i]} ({shares[i]:.0%})" for i in leading], 8)


def _more_runs(widest: float) -> str:
    if widest > WIDE:
        return f"More runs are needed for firm values: the widest interval spans {widest:.2f}."
    return f"No more runs are needed: every interval spans {max(widest, 0.001):.3f} or less."


def shapley_verdict(names: Sequence[str], effects: Estimate, q2: float) -> list[str]:
    return _no_verdict(q2) or [
        f"Driven by {_drivers(names, effects.value)}, with interactions and dependence shared evenly.",
        "The inputs are dependent, so neither rank nor fix them from their Sobol indices.",
        _more_runs(effects.width.max()),
    ]


def verdict(names: Sequence[str], first: Estimate, total: Estimate, largest: Estimate, q2: float) -> list[str]:
    """What drives one output, what can be fixed by the `largest` total indices, and whether more runs are needed."""
    if lines := _no_verdict(q2):
        return lines
    order = np.argsort(-total.value.round(9), kind="stable")
    lines = [f"Driven by {_drivers(names, total.value)}, interactions included."]
    if (interactions := 1 - first.value.sum()) > 0.05 and (total.value - first.value).max() > 0.02:
        involved = [names[i] for i in order if total.value[i] - first.value[i] > 0.02]
        lines.append(f"Interactions make up about {interactions:.0%} of the variance, among {listed(involved, 8)}.")
    idle = [names[i] for i in order if largest.high[i] < NEGLIGIBLE]
    unsure = [names[i] for i in order if largest.value[i] < NEGLIGIBLE <= largest.high[i]]
    if idle:
        lines.append(f"Can be fixed: {listed(idle)} (surely under {NEGLIGIBLE:.0%} each).")
    if unsure and (bound := largest.high[largest.value < NEGLIGIBLE].max()) > WIDE:
        lines.append(f"No effect was found for {listed(unsure)}, but it is too early to fix them.")
    elif unsure:
        lines.append(f"Probably negligible: {listed(unsure)}, though up to {bound:.1%} each cannot be ruled out.")
    if not idle and not unsure:
        lines.append(f"No input is negligible: each accounts for {NEGLIGIBLE:.0%} or more.")
    return [*lines, _more_runs(max(first.width.max(), total.width.max()))]
