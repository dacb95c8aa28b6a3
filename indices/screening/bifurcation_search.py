"""The search behind group screening and sequential bifurcation.

With y_j the output when the first j inputs are high and the rest low, the inputs j + 1 to k have the effect y_k − y_j.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.sampling.checks import complete_rows, split_dependence
from indices.sampling.matching import rows_of_ids
from indices.sampling.observed import Observed, Quantity
from indices.sampling.surrogate_remarks import with_model_remarks
from indices.screening.ranges import range_notes, two_levels
from indices.screening.screened import EFFECT, Screening, members_of
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, as_model
from surrogates.inputs.columns import OutputsLike, as_outputs, varies
from surrogates.inputs.groups import Groups, group_masks
from surrogates.inputs.joint import InputsLike, as_inputs

if TYPE_CHECKING:
    import pandas as pd

_DEFAULT_SHARE = 0.02  # of the output's range: such an effect holds well under 1% of the variance
_MOST_TRIES = 3  # failed cuts in one set, before it is left whole
_WRONG_SIGN = 0.1  # of the threshold; a smaller fall may be noise
_MOST_BELOW_THRESHOLD = 0.25  # of all effects together


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GroupEffects(Screening):
    """Changes of the output from an input's low level to its high one.

    Attributes
    ----------
    effect : Estimate
        Exact for an input that was isolated. Any other has an equal part of its group's effect, and an interval from
        zero to all of it, which is certain if the signs are right.
    active : list of str
        Those above the threshold for some output, or left in such a group by failed runs.
    threshold : ndarray
        The one used, for each output.
    runs : int
        How many were made.
    """

    title: ClassVar[str] = "Screened effects"
    columns: ClassVar[tuple[str, ...]] = ("effect",)
    _setting_names: ClassVar[dict[str, str]] = {"runs": "runs"}
    _legend: ClassVar[dict[str, Column]] = {"effect": EFFECT}

    effect: Estimate
    active: list[str]
    threshold: Array
    runs: int

    def idle(self, share: float = 0.01) -> list[str]:
        """The inputs that are not `active`, and that hold under `share` of the variation of every output."""
        active = {name for label in self.active for name in self.members[label]}
        return [name for name in super().idle(share) if name not in active]


class GroupSearch(ABC):
    """A design in rounds, each of which depends on the outputs of those before. Run j has the id j + 1."""

    _reorders: ClassVar[bool] = False

    def __init__(
        self,
        inputs: InputsLike,
        *,
        threshold: ArrayLike | None = None,
        signs: Mapping[str, int] | None = None,
        groups: Groups | None = None,
    ) -> None:
        if threshold is not None and not (np.asarray(threshold, dtype=float) >= 0).all():
            raise ValueError(f"threshold must be zero or more, in the output's units, not {threshold!r}.")
        self.inputs = as_inputs(inputs)
        self._units, first_cuts = self._first_round(groups)
        self._threshold = threshold
        self._levels = two_levels(self.inputs, signs)
        self._place = group_masks(self._units.values(), len(self.inputs)).argmax(axis=0)
        self._first = sorted({0, len(self._units), *first_cuts})
        self._outputs: dict[int, Array] = {}
        self._output_names: tuple[str, ...] = ()

    @abstractmethod
    def _first_round(self, groups: Groups | None) -> tuple[dict[str, list[int]], list[int]]:
        """The units that are never separated, in their order, and where to cut them first."""

    @abstractmethod
    def _cuts(self, j: int, k: int) -> list[int]:
        """Where to cut the set (j, k]."""

    def __len__(self) -> int:
        return len(self._waiting())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self._outputs)} runs recorded, {len(self)} waiting>"

    def to_frame(self) -> pd.DataFrame:
        """The runs of this round that have no output yet, after a column `id`. Empty once the search has ended."""
        waiting = self._waiting()
        frame = self.inputs.frame(self._points(waiting))
        frame.insert(0, "run_id" if "id" in self.inputs.names else "id", np.array(waiting, dtype=int) + 1)
        return frame

    def record(self, y: OutputsLike, *, ids: ArrayLike) -> None:
        """Take outputs in any order, of one round or of several.

        Parameters
        ----------
        y : array_like, shape (n,) or (n, m)
            NaN marks a failed run.
        ids : array_like, shape (n,)
            The run of each row, by the `id` column of `to_frame`.
        """
        rows = rows_of_ids(ids, len(self._units) + 1)
        values, names = as_outputs(y, len(rows))
        if any(known.shape != values.shape[1:] for known in self._outputs.values()):
            raise ValueError(f"These runs have {len(names)} outputs, in another shape than before. Give the same ones.")
        self._outputs |= zip(rows.tolist(), values.copy(), strict=True)
        self._output_names = names

    def run(self, model: ModelLike) -> GroupEffects:
        """Make every round on a model.

        Parameters
        ----------
        model : callable, fitted surrogate or regressor, or the result of `analyze`
            It gets the points of a round at once.

        Returns
        -------
        GroupEffects
        """
        function = as_model(model, self.inputs)
        self._outputs = {}
        while len(self):
            waiting = self._waiting()
            self.record(function.in_blocks(self._points(waiting)), ids=np.add(waiting, 1))
        self._output_names = function.outputs
        return with_model_remarks(self.analyze(), function)

    def _points(self, cuts: list[int]) -> Array:
        return np.where(self._place < np.reshape(cuts, (-1, 1)), self._levels[1], self._levels[0])

    def _waiting(self) -> list[int]:
        return [j for j in self._asked() if j not in self._outputs]

    def _asked(self) -> list[int]:
        """Replay the rounds, up to the first that lacks an output."""
        tried = self._first
        while all(j in self._outputs for j in tried):
            sets, _, large, _ = self._sets(tried)
            more = [cut for (j, k) in compress(sets, large) for cut in _next(j, k, tried, self._cuts(j, k))]
            if not more:
                break
            tried = sorted([*tried, *more])
        return tried

    def _sets(self, tried: list[int]) -> tuple[list[tuple[int, int]], Array, Array, Array]:
        """The sets between the good runs, their effects, which of them are large, and the threshold."""
        y = np.array([self._outputs[j] for j in tried]).reshape(len(tried), -1)
        good = complete_rows(y)
        if not (good[0] and good[-1]):
            raise ValueError("The run with all inputs low, or all high, failed. Narrow the ranges, or use morris.")
        limit = _limit(self._threshold, y[good])
        effects = np.diff(y[good], axis=0) * varies(y[good])
        return list(pairwise(compress(tried, good))), effects, (np.abs(effects) > limit).any(axis=1), limit

    def analyze(self) -> GroupEffects:
        """The result, once no run is waiting."""
        if len(self):
            raise ValueError(f"{len(self)} runs are waiting. Make those of to_frame(), and record their outputs.")
        inputs = self.inputs
        units = self._units
        tried = self._asked()
        sets, effects, large, limit = self._sets(tried)
        if not effects.any():
            raise ValueError("The output does not vary over these runs, or opposite effects cancel. Check the signs.")
        answers = np.array([self._outputs[j] for j in tried])
        observed = Observed.check(answers, self._output_names, inputs.names, self._points(tried))
        names = list(units)
        sizes = [k - j for j, k in sets]
        observed.warnings += split_dependence(inputs, units)[1] + _warnings(names, sets, effects, large, limit)
        text = f"{len(tried)} runs. The model is taken to be monotone, with the signs given."
        observed.notes += [Diagnostic(text, "assumed-monotone"), *range_notes(inputs)]
        whole = np.repeat(effects, sizes, axis=0)
        size = np.repeat(sizes, sizes)[:, None]
        rest = np.where(size == 1, whole, 0.0)
        order = np.argsort([members[0] for members in units.values()]) if self._reorders else np.arange(len(names))
        effect = Quantity(whole / size, np.minimum(rest, whole), np.maximum(rest, whole))[order]
        is_active = np.repeat(large, sizes)
        return GroupEffects(
            names=tuple(names[i] for i in order),
            inputs=inputs,
            members=members_of(inputs.names, units),
            confidence=1.0,
            effect=observed.shaped(effect),
            active=[names[i] for i in order if is_active[i]],
            threshold=observed.shaped(limit),
            runs=len(tried),
            **observed.remarks(),
        )


def _limit(threshold: ArrayLike | None, y: Array) -> Array:
    if threshold is None:
        return _DEFAULT_SHARE * np.ptp(y, axis=0)
    if np.shape(threshold) not in ((), y.shape[1:]):
        raise ValueError(f"Give one threshold, or one for each of the {y.shape[1]} outputs.")
    return np.broadcast_to(np.asarray(threshold, dtype=float), y.shape[1:])


def _next(j: int, k: int, tried: list[int], cuts: list[int]) -> list[int]:
    """Where to cut the set (j, k]. A cut whose run failed gives way to the nearest one left."""
    left = [cut for cut in range(j + 1, k) if cut not in tried]
    if not left or k - j - 1 - len(left) >= _MOST_TRIES:
        return []
    return [cut for cut in cuts if cut in left] or [min(left, key=lambda cut: abs(2 * cut - j - k))]


def _warnings(
    names: list[str], sets: list[tuple[int, int]], effects: Array, large: Array, limit: Array
) -> list[Diagnostic]:
    def named(chosen: Array) -> list[str]:
        return [name for j, k in compress(sets, chosen) for name in names[j:k]]

    warnings = []
    sizes = np.abs(effects)
    noise = np.maximum(_WRONG_SIGN * limit, 1e-9 * sizes.max(axis=0))
    wrong = named((effects < -noise).any(axis=1))
    if wrong:
        text = (
            f"The assumed signs are contradicted among {listed(wrong)}: the output fell. Opposite effects cancel and "
            "hide active inputs, so correct the option signs, or use morris."
        )
        warnings.append(Diagnostic(text, "signs-contradicted", inputs=wrong))
    stuck = named(large & np.array([k - j > 1 for j, k in sets]))
    if stuck:
        text = f"Failed runs kept {listed(stuck)} from being separated."
        warnings.append(Diagnostic(text, "group-not-separated", inputs=stuck))
    if (sizes[~large].sum(axis=0) > _MOST_BELOW_THRESHOLD * sizes.sum(axis=0)).any():
        text = "The inputs below the threshold hold over a quarter of the effect together. Lower it."
        warnings.append(Diagnostic(text, "threshold-too-high"))
    return warnings
