"""What a design cannot see, however well a surrogate fits its runs: a floor for the surrogate's error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.error.gaps import Reach
from surrogates.error.grouping import Grouping
from surrogates.error.reference import ReferenceProcess, by_probability
from surrogates.error.unexplained import LIKELY_HIDDEN
from surrogates.error.visibility import NODES, aliased, uncovered
from surrogates.inputs.distributions import Discrete, Distribution, labels_of
from surrogates.inputs.joint import Inputs

_NOTICEABLE = 0.05  # hidden variance, over the variance seen, that deserves a warning
_NOTICEABLE_BEYOND = 0.001  # the same where the distributions asked about are wider than those of the runs
_FEW_VALUES = 12
_MOST_UNTESTED = 0.4  # beyond this, the warning says more than a Q² could
_REMEDY = "The intervals allow for what may hide there. The runs from next_runs or `sobolith next` mend it."


@dataclass(frozen=True, eq=False)
class BlindSpots:
    """The variance that may hide `along` each input, (d,), and in `pairs` of them, over the variance seen."""

    along: Array
    pairs: float
    on_levels: Array  # (d,): the inputs that were run at a few values only
    warnings: list[Diagnostic]

    @property
    def hidden(self) -> float:
        """One blind spot is allowed for at a time, since it is unlikely that all of them hide their worst."""
        return max(float(self.along.max()), self.pairs)

    @property
    def untested(self) -> float:
        """The share of the variance that held-out runs cannot show.

        They extrapolate into empty regions as fresh points do, but never leave the levels of a grid.
        """
        likely = LIKELY_HIDDEN * min(self.hidden, 1)
        return min(max(likely, float(self.along[self.on_levels].max(initial=0))), _MOST_UNTESTED)


def blind_spots(
    fitted: Inputs,
    x: Array,
    grouping: Grouping,
    reaches: Sequence[Reach],
    asked: Inputs,
    sampler: Callable[[Array], Array] | None,
) -> BlindSpots:
    """Of the runs `x`, made for the `fitted` distributions, under those that are `asked` about."""
    along = np.array([reach.mean_hidden(own) for reach, own in zip(reaches, asked.distributions, strict=True)])
    warnings = _gap_warnings(asked, x, reaches, along)

    rng = np.random.default_rng(0)
    alike = fitted._with_dependence(asked._dependence)

    def draw(n: int) -> Array:
        return by_probability(fitted, (sampler or alike.from_unit)(rng.random((n, len(fitted)))))

    runs = by_probability(fitted, np.unique(x, axis=0))
    levels = np.tile((np.arange(NODES)[:, None] + 0.5) / NODES, len(fitted))
    nodes = by_probability(fitted, asked.independent().from_unit(levels))
    size = grouping.independent_runs if grouping.like_fresh_points else len(runs)
    pairs = np.maximum(uncovered(ReferenceProcess.rough(fitted), runs, size, draw, nodes), aliased(runs, draw, nodes))
    unexplained_by_gaps = (pairs > _NOTICEABLE) & (pairs > np.maximum(along, along[:, None]) / 2)
    if unexplained_by_gaps.any():
        names = np.array(fitted.names)[unexplained_by_gaps.any(axis=0)].tolist()
        text = (
            f"These runs do not move {listed(names)} in enough combinations to tell their effects and interactions "
            f"apart, as happens in one-at-a-time studies, small fractions and searches. {_REMEDY}"
        )
        warnings.append(Diagnostic(text, "unseen-interactions", inputs=names))
    on_levels = np.array([not reach.dense and len(reach.levels) <= _FEW_VALUES for reach in reaches])
    return BlindSpots(along, float(pairs.max()), on_levels, warnings)


def _gap_warnings(asked: Inputs, x: Array, reaches: Sequence[Reach], along: Array) -> list[Diagnostic]:
    wider = {}
    gaps = {}
    for name, own, column, reach, hidden in zip(asked.names, asked.distributions, x.T, reaches, along, strict=True):
        if hidden > reach.mean_hidden(reach.axis.distribution) + _NOTICEABLE_BEYOND:
            wider[name] = f"{name} ~ {own} ({_values_run(reach.axis.distribution, column)})"
        elif hidden > _NOTICEABLE:
            gaps[name] = f"{name} ({_values_run(reach.axis.distribution, column)})"
    warnings = []
    if wider:
        text = (
            f"These distributions reach beyond the runs: {listed(wider.values(), 6)}. The surrogate extrapolates "
            "there, so the intervals are wider. Add runs that cover the new ranges, and analyse again."
        )
        warnings.append(Diagnostic(text, "beyond-the-runs", inputs=wider))
    if gaps:
        text = f"The runs never reach part of the distribution of {listed(gaps.values(), 6)}. {_REMEDY}"
        warnings.append(Diagnostic(text, "unseen-values", inputs=gaps))
    return warnings


def _values_run(distribution: Distribution, column: Array) -> str:
    levels = np.unique(column)
    if isinstance(distribution, Discrete) and labels_of(distribution):
        return f"run only at {listed(np.array(distribution.labels)[distribution.level(levels)].tolist(), 4)}"
    if len(levels) == 1:
        return f"run only at {levels[0]:.4g}"
    few = f"at only {len(levels)} values, " if len(levels) <= _FEW_VALUES else ""
    return f"run {few}from {levels[0]:.4g} to {levels[-1]:.4g}"
