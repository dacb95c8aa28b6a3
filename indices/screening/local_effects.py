"""Effects of moving one input at a time from a baseline."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.sampling.design import check_size
from indices.sampling.observed import Observed
from indices.screening.ranges import baseline, cancelling_notes, range_notes, two_levels
from indices.screening.screened import EFFECT, Screening, ScreeningDesign, squared_shares
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, inputs_of
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalEffects(Screening):
    """Changes of the output around one point. They have no sampling error, and miss every interaction.

    Attributes
    ----------
    effect : Estimate
        From an input's low end to its high end.
    at_low, at_high : Estimate
        From the baseline to each end: the bars of a tornado chart.
    """

    title: ClassVar[str] = "One-at-a-time effects"
    columns: ClassVar[tuple[str, ...]] = ("effect", "at_low", "at_high")
    _legend: ClassVar[dict[str, Column]] = {
        "effect": EFFECT,
        "at_low": Column(units="output"),
        "at_high": Column(units="output"),
    }

    effect: Estimate
    at_low: Estimate
    at_high: Estimate

    def _largest_shares(self) -> Array:
        swing = np.ptp([self.at_low.value, 0 * self.effect.value, self.at_high.value], axis=0)
        return squared_shares(Estimate.exact(swing))


class OneAtATimeDesign(ScreeningDesign[LocalEffects]):
    """The runs of `one_at_a_time`, whose options it takes.

    Examples
    --------
    >>> OneAtATimeDesign({"a": "uniform(0, 1)", "b": "uniform(0, 4)"}, central=False).x
    array([[0., 0.],
           [1., 0.],
           [0., 4.]])
    """

    _order_shows = False

    def __init__(
        self,
        inputs: InputsLike,
        *,
        at: Mapping[str, object] | None = None,
        central: bool = True,
        groups: Groups | None = None,
        signs: Mapping[str, int] | None = None,
    ) -> None:
        super().__init__(inputs, groups, rng=0)
        check_size((2 if central else 1) * len(self.names) + 1, len(self.inputs), "Use groups, or bifurcation.")
        if at and not central:
            raise ValueError("With central=False the baseline is the low corner. Leave at out.")
        low, high = two_levels(self.inputs, signs)
        medians = self.inputs.independent().from_unit(np.full((1, len(low)), 0.5))[0]
        base = baseline(self.inputs, medians, at) if central else low
        ends = [np.where(self._holds, end, base) for end in ((high, low) if central else (high,))]
        self.points = np.vstack([base, *ends])

    def _analyze(self, observed: Observed) -> LocalEffects:
        y = observed.standard
        g = len(self.names)
        high = y[1 : g + 1]
        low = y[g + 1 :] if len(y) > g + 1 else np.broadcast_to(y[0], y[1:].shape)
        if np.isnan(high - low)[:, observed.moving].all():
            raise ValueError("Every effect touches a failed run. Correct those runs, or use morris.")
        text = "These effects hold at one baseline and miss interactions; morris does not."
        observed.notes.append(Diagnostic(text, "local-method"))
        observed.notes += range_notes(self.inputs) + cancelling_notes(self._groups)
        return LocalEffects(
            effect=observed.physical(Estimate.exact(high - low)),
            at_low=observed.physical(Estimate.exact(low - y[0])),
            at_high=observed.physical(Estimate.exact(high - y[0])),
            **self._fields(observed),
        )


def one_at_a_time(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    at: Mapping[str, object] | None = None,
    central: bool = True,
    groups: Groups | None = None,
    signs: Mapping[str, int] | None = None,
) -> LocalEffects:
    """Move each input to both ends of its range while the others stay at a baseline, in 2d + 1 runs.

    Parameters
    ----------
    model : callable, surrogate, regressor, or the result of `analyze`
        A function maps x of shape (n, d) to outputs of shape (n,) or (n, m).
    inputs : Inputs, optional
        By default the model's own.
    at : mapping, optional
        Values of the baseline, by default the medians.
    central : bool, default True
        If false, start from the low corner and only move up, in d + 1 runs.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.
    signs : mapping, optional
        −1 for an input whose ends are to be swapped.

    Returns
    -------
    LocalEffects
        Each input's `effect`, and its two halves.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 4)"}
    >>> sb.screening.one_at_a_time(lambda x: x @ [1, 2], inputs).effect.value.round(3)
    array([1., 8.])
    """
    return OneAtATimeDesign(inputs_of(model, inputs), at=at, central=central, groups=groups, signs=signs).run(model)
