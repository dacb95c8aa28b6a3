"""A view of the runs, the gap that a distribution may have in it, and the warning that says what would test it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.error.formula import unforeseen
from surrogates.inputs.distributions import Distribution, labels_of
from surrogates.inputs.joint import Inputs

GAP_CODES = ("beyond-the-runs", "unseen-values", "unseen-interactions")
# These decide only what is said, and no interval.
_NOTABLE_HOLE = 0.1  # as ten evenly spaced levels leave
_EMPTY_CORNER = 0.05  # the size of a gap of a third of a plane
_REMEDY = "next_runs or `sobolith next` proposes"


@dataclass(frozen=True, eq=False)
class Projection:
    """The `runs` in some `columns` of the coordinates, or along one `direction` in them, and the tested `radius`.

    The range for which runs were made often ends where a regime does. Beyond such a `limit` the slope may change.
    """

    columns: tuple[int, ...]
    runs: Array
    radius: float
    direction: Array | None = None
    limit: bool = False

    def excess(self, t: Array) -> Array:
        """δ, the distance beyond the radius, of points whose coordinates in these columns are `t`."""
        seen = t if self.direction is None else t @ self.direction[:, None]
        return (cdist(seen, self.runs, "chebyshev").min(axis=1) - self.radius).clip(0)

    def unforeseen(self, excess: Any) -> Any:
        return excess * excess if self.limit else unforeseen(excess)


@dataclass(frozen=True, eq=False)
class Gap:
    """Where some distributions reach beyond what was tested. `size` is the mean of δ⁴, and `unforeseen` that term's.

    The runs of a `blind` gap say nothing about it, however smooth the response: they never saw a category, or they
    cannot tell some effects apart. Along one input, `furthest` is the value that lies furthest from the runs, `hole`
    the most probability between two of them, and `wider` says that they were made for a narrower distribution.
    """

    projection: Projection
    size: float
    unforeseen: float
    blind: bool = False
    furthest: float = np.nan
    hole: float = 0.0
    wider: bool = False

    @classmethod
    def of(cls, projection: Projection, excess: Array, weights: Array | None = None) -> "Gap":
        means = np.average([excess**4, projection.unforeseen(excess)], axis=1, weights=weights)
        return cls(projection, float(means[0]), float(means[1]))


def gap_warnings(gaps: list[Gap], fitted: Inputs, asked: Inputs, x: Array) -> list[Diagnostic]:
    """Of the runs `x`, made for the `fitted` distributions, under those that are `asked` about."""
    wider = {}
    unseen = {}
    along = np.zeros(len(asked))
    for gap in (gap for gap in gaps if not np.isnan(gap.furthest)):
        (j,) = gap.projection.columns
        along[j] = gap.size
        values = _values_run(fitted.distributions[j], x[:, j])
        if gap.wider:
            wider[asked.names[j]] = f"{asked.names[j]} ~ {asked.distributions[j]} ({values})"
        elif gap.hole > _NOTABLE_HOLE and (gap.size > 0 or asked.distributions[j] == fitted.distributions[j]):
            unseen[asked.names[j]] = gap, f"{asked.names[j]} ({values})"

    warnings = []
    if wider:
        text = (
            f"These distributions reach beyond the runs: {listed(wider.values(), 6)}. The surrogate extrapolates "
            "there, so the intervals are wider. Add runs that cover the new ranges, and analyse again."
        )
        warnings.append(Diagnostic(text, "beyond-the-runs", inputs=wider))
    if unseen:
        tests = [f"{name} = {_value(asked[name], gap.furthest)}" for name, (gap, _) in unseen.items()]
        assumption = "The intervals assume that the response is as smooth between and beyond those values as at them"
        if any(gap.blind for gap, _ in unseen.values()):
            assumption = "What was never run may have any effect, so the intervals rule nothing out"
        text = (
            f"The runs leave out values of {listed([words for _, words in unseen.values()], 6)}. {assumption}. "
            f"Runs at {listed(tests, 6)} would test that; {_REMEDY} a whole batch."
        )
        warnings.append(Diagnostic(text, "unseen-values", inputs=unseen))

    joint = [gap for gap in gaps if np.isnan(gap.furthest)]
    # A plane inherits the gaps of its two inputs, and a grid's corners lie further from it than its edges do.
    empty = [gap for gap in joint if gap.size > _EMPTY_CORNER + 4 * along[list(gap.projection.columns)].sum()]
    names = [asked.names[j] for j in sorted({j for gap in empty for j in gap.projection.columns})]
    if names:
        assumption = "The intervals assume that the response goes on smoothly into the combinations that were not run"
        if any(gap.blind for gap in empty):
            assumption = "So the intervals rule nothing out"
        text = (
            f"These runs do not move {listed(names)} in enough combinations to tell their effects and interactions "
            f"apart, as happens in one-at-a-time studies, small fractions and searches. {assumption}; {_REMEDY} the "
            "runs that mend it."
        )
        warnings.append(Diagnostic(text, "unseen-interactions", inputs=names))
    return warnings


def _value(distribution: Distribution, value: float) -> str:
    labels = labels_of(distribution)
    return labels[int(value)] if labels else f"{value:.4g}"


def _values_run(distribution: Distribution, column: Array) -> str:
    levels = np.unique(column)
    if labels_of(distribution) or len(levels) == 1:
        return f"run only at {listed([_value(distribution, level) for level in levels], 4)}"
    few = f"at only {len(levels)} values, " if len(levels) <= 12 else ""
    return f"run {few}from {levels[0]:.4g} to {levels[-1]:.4g}"
