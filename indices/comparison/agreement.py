"""The methods side by side, and where they differ by more than their intervals and chance explain."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from indices.comparison.entry import INDICES, ComparisonEntry, Layout
from indices.display.estimate import Estimate
from indices.display.names import MOST_OUTPUTS_SHOWN, position_of
from indices.display.tables import VISIBLE_SHARE
from indices.variance.scheme import REPLICATES
from surrogates.compute.arguments import Array

_FREEDOM = REPLICATES - 1  # of pick-freeze's intervals: no method here has heavier tails


def apart(one: Estimate, other: Estimate) -> Array:
    """Where the intervals do not meet, and the values differ by enough to matter."""
    return ((one.low > other.high) | (other.low > one.high)) & (np.abs(one.value - other.value) > VISIBLE_SHARE)


def disagree(one: Estimate, other: Estimate, confidence: float, tests: int) -> Array:
    """Where they are apart even after Bonferroni's allowance for so many `tests`.

    Without it, a sound 95% interval would miss an exact value once in twenty, and 50 inputs would always raise a flag.
    """
    risk = (1 - confidence) / 2
    allowance = stdtrit(_FREEDOM, risk / max(tests, 1)) / stdtrit(_FREEDOM, risk)
    reach = np.where(
        one.value > other.value,
        np.hypot(one.value - one.low, other.high - other.value),
        np.hypot(one.high - one.value, other.value - other.low),
    )
    return apart(one, other) & (np.abs(one.value - other.value) > allowance * reach)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AlignedEntries:
    """What the tables and the plots of a `Comparison` read. That class documents the fields."""

    entries: list[ComparisonEntry]
    names: tuple[str, ...]
    outputs: tuple[str, ...]
    confidence: float
    _layout: Layout

    @property
    def final(self) -> list[ComparisonEntry]:
        return list({entry.method: entry for entry in self.entries}.values())

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(entry.method for entry in self.final)

    def _disagree(self, one: ComparisonEntry, other: ComparisonEntry) -> Array:
        tests = one._indices.value.size * max(len(self.final) - 1, 1)
        return disagree(one._indices, other._indices, self.confidence, tests)

    @cached_property
    def _flags(self) -> dict[ComparisonEntry, Array]:
        """Where each entry disagrees with the last one of some other method."""
        flags = {entry: np.zeros(entry._indices.value.shape, dtype=bool) for entry in self.entries}
        for entry in self.entries:
            for other in self.final:
                if other.method != entry.method:
                    flags[entry] |= self._disagree(entry, other)
        return flags

    @property
    def _indices_given(self) -> list[str]:
        """The total index leads, unless a method does not give it."""
        return ["total", "first"] if all("total" in entry.result.columns for entry in self.final) else ["first"]

    @property
    def _shown(self) -> list[int]:
        known = np.any([np.isfinite(entry._indices.value).any(axis=(0, 1)) for entry in self.final], axis=0)
        return [view for view in self._layout.judged if known[view]][:MOST_OUTPUTS_SHOWN] or [0]

    def _view(self, output: str | int | None) -> tuple[str, int]:
        view = self._shown[0] if output is None else position_of(output, self._layout.views)
        return self._layout.views[view], view

    def _column(self, entry: ComparisonEntry, index: str, view: int) -> tuple[Estimate, Array]:
        """An entry's estimates for each input, and which of them are flagged."""
        return entry._indices[INDICES.index(index), :, view], self._flags[entry][INDICES.index(index), :, view]

    def _order(self, view: int) -> list[int]:
        """The inputs by their influence, according to the most precise method."""
        best = min(self.final, key=lambda entry: np.nan_to_num(entry.width, nan=np.inf))
        influence = np.nan_to_num(np.fmax(*best._indices.value[..., view]))
        return np.argsort(-influence.round(9), kind="stable").tolist()
