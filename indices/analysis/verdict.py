"""What the indices mean, in plain words. Every claim rests on an end of an interval, never on a value alone."""

from collections.abc import Callable, Sequence

import numpy as np

from indices.display.estimate import Estimate
from surrogates.compute.arguments import Array, listed

NEGLIGIBLE = 0.01
WIDE = 0.1
UNRELIABLE_Q2 = 0.3
POOR_Q2 = 0.8
_LEADING_PART = 0.8  # of all the shares, which the drivers hold together
_ALWAYS_LEADING = 0.1
_NOTABLE_INTERACTIONS = 0.05
_NOTABLE_PAIR = 0.02
_MOST_PAIRS = 3
_NOT_SHOWN = "These runs do not show what drives the output."


def verdict(
    names: Sequence[str],
    first: Estimate,
    total: Estimate,
    largest: Estimate,
    pairs: Callable[[], Estimate] | None,
    q2: float,
    runs: int,
    *,
    varying: Array | None = None,
    has_gaps: bool = False,
    noise: float = 0.0,
) -> list[str]:
    """What drives one output, what can be fixed by the `largest` total indices, and whether more runs are needed.

    `pairs` gives the second-order indices, which cost an integration, and `runs` counts the independent ones. An input
    that is not `varying` is fixed already. A design `has_gaps` if a warning says where it was not tested.
    """
    free = np.arange(len(names)) if varying is None else np.flatnonzero(varying)
    return _without_a_fit(q2) or [
        *_drivers(names, total, "interactions included"),
        *_interactions(names, first, total, pairs),
        *_negligible([names[i] for i in free.tolist()], largest[free], _caveat(runs, has_gaps)),
        _more_runs(max(first.width.max(), total.width.max()), has_gaps, noise),
    ]


def shapley_verdict(names: Sequence[str], effects: Estimate, q2: float, dependent: bool) -> list[str]:
    """Unless the inputs are `dependent`, only their runs are."""
    reason = "The inputs are dependent" if dependent else "The runs tie inputs that were declared independent"
    return _without_a_fit(q2) or [
        *_drivers(names, effects, "with interactions and dependence shared evenly"),
        f"{reason}, so neither rank nor fix them from their Sobol indices.",
        _more_runs(effects.width.max()),
    ]


def _without_a_fit(q2: float) -> list[str]:
    if np.isnan(q2):
        return ["This output has no indices."]
    if q2 < UNRELIABLE_Q2:
        return [f"{_NOT_SHOWN} More runs are needed, or a less noisy output."]
    return []


def _descending(values: Array) -> list[int]:
    return np.argsort(-values.round(9), kind="stable").tolist()  # round-off must not break a tie


def _share(estimate: Estimate) -> str:
    return f"{estimate.value:.0%}" if estimate.width <= WIDE else f"{estimate.low:.0%} to {estimate.high:.0%}"


def _drivers(names: Sequence[str], shares: Estimate, meaning: str) -> list[str]:
    order = _descending(shares.value)
    reached = np.cumsum(shares.value[order]) / max(shares.value.sum(), 1e-300)
    count = max(int(np.searchsorted(reached, _LEADING_PART)) + 1, int((shares.value >= _ALWAYS_LEADING).sum()))
    drivers = [i for i in order[:count] if shares.low[i] > min(NEGLIGIBLE, shares.value[i] / 2)]
    if not drivers:
        return [_NOT_SHOWN]
    lines = [f"Driven by {listed([f'{names[i]} ({_share(shares[i])})' for i in drivers], 8)}, {meaning}."]
    unsure = shares.width > WIDE
    rivals = [names[i] for i in order if i not in drivers and unsure[i] and shares.high[i] > shares.low[drivers].max()]
    if rivals:
        lines.append(f"The intervals do not rule out that {listed(rivals, 8)} may matter more.")
    return lines


def _interactions(
    names: Sequence[str], first: Estimate, total: Estimate, pairs: Callable[[], Estimate] | None
) -> list[str]:
    if 1 - first.value.sum() < _NOTABLE_INTERACTIONS or (total.value - first.value).max() < _NOTABLE_PAIR:
        return []
    shown = [] if pairs is None else _notable_pairs(names, pairs())
    if shown:
        return [f"Interactions matter: {listed(shown, _MOST_PAIRS)}."]
    excess = total.low - first.high
    involved = [names[i] for i in _descending(excess) if excess[i] > NEGLIGIBLE]
    if involved:
        return [f"Interactions matter for {listed(involved, 8)}."]
    return [f"Interactions may make up about {1 - first.value.sum():.0%} of the variance, but that is not certain."]


def _notable_pairs(names: Sequence[str], second: Estimate) -> list[str]:
    rows, columns = np.triu_indices(len(names), 1)
    found = second[rows, columns]
    notable = [k for k in _descending(found.value) if found.value[k] > _NOTABLE_PAIR and found.low[k] > NEGLIGIBLE]
    return [f"{names[rows[k]]} with {names[columns[k]]} ({_share(found[k])})" for k in notable]


def _caveat(runs: int, has_gaps: bool) -> str:
    if has_gaps:
        return "if the response is as smooth where the runs did not go as where they did"
    missed = 100 * min(3 / runs, 1)  # the rule of three: n random runs all miss a region of 3/n one time in twenty
    return f"barring an effect confined to a region that the runs missed, which may hold {missed:.2g}% of the cases"


def _negligible(names: Sequence[str], largest: Estimate, caveat: str) -> list[str]:
    if (largest.low >= NEGLIGIBLE).all():
        return [f"No input is negligible: each accounts for {NEGLIGIBLE:.0%} or more."]
    order = _descending(largest.value)
    idle = [names[i] for i in order if largest.high[i] < NEGLIGIBLE]
    small = [i for i in order if largest.value[i] < NEGLIGIBLE <= largest.high[i] <= WIDE]
    unknown = [names[i] for i in order if largest.value[i] < NEGLIGIBLE and largest.high[i] > WIDE]
    lines = []
    if idle:
        lines.append(f"Can be fixed: {listed(idle)} (under {NEGLIGIBLE:.0%} each), {caveat}.")
    if small:
        bound = np.ceil(1000 * largest.high[small].max()) / 1000
        shown = listed([names[i] for i in small])
        lines.append(f"Probably negligible: {shown}, though up to {bound:.1%} each cannot be ruled out.")
    if unknown:
        lines.append(f"No effect was found for {listed(unknown)}, but it is too early to fix them.")
    return lines


def _more_runs(widest: float, has_gaps: bool = False, noise: float = 0.0) -> str:
    if widest > WIDE and noise > WIDE:
        return f"The widest interval spans {widest:.2f}. More runs would narrow it, but not below the share of noise."
    if widest > WIDE:
        return f"More runs are needed for firm values: the widest interval spans {widest:.2f}."
    spans = f"every interval spans {np.ceil(1000 * widest) / 1000:.3f} or less"
    if has_gaps:
        return f"If the response is smooth where the runs did not go, {spans}. A few more runs would test that."
    return f"No more runs are needed: {spans}."
