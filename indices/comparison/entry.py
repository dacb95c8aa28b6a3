"""One method's indices at one budget, in a form that all methods share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from indices.display.estimate import Estimate
from indices.display.names import MOST_OUTPUTS_SHOWN
from indices.results.sobol_indices import SobolIndices
from indices.variance.first_order import FirstOrderIndices
from surrogates.compute.arguments import Array, kind_of, listed
from surrogates.inputs.columns import default_output_names

INDICES = ("first", "total")
AGGREGATE = "all outputs"
Compared: TypeAlias = SobolIndices | FirstOrderIndices


class Trial(NamedTuple):
    """A result with its cost, so far as that is known."""

    method: str
    result: Compared
    runs: int | None
    seconds: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class ComparisonEntry:
    """A line of a comparison.

    Attributes
    ----------
    method : str
    runs : int or None
        The simulator runs that it used.
    seconds : float or None
        The time that the method took, without the simulator's.
    width : float
        That of its widest interval, first-order or total; of more than six outputs, in their aggregate.
    direct_runs : int or None
        About how many runs pick-freeze needs for that width.
    result
        The method's own result.
    """

    method: str
    runs: int | None
    seconds: float | None
    width: float
    direct_runs: int | None = None
    result: Compared
    _indices: Estimate  # shape (first or total, input, view)

    def __repr__(self) -> str:
        cost = "" if self.runs is None else f" from {self.runs:,} runs"
        return f"<{self.method}{cost}: intervals up to {self.width:.2g} wide>"


@dataclass(frozen=True)
class Layout:
    """The inputs and outputs that results have in common. `views` are the outputs, then of many their aggregate."""

    names: tuple[str, ...]
    outputs: tuple[str, ...]
    views: tuple[str, ...]

    @classmethod
    def common_to(cls, trials: list[Trial]) -> Layout:
        for trial in trials:
            if not isinstance(trial.result, Compared):
                raise TypeError(
                    f"compare takes Sobol indices, as from analyze, sobol, pick_freeze or certified_sobol, but "
                    f"{trial.method!r} is {kind_of(trial.result)}."
                )
        lead = trials[0]
        outputs = lead.result.outputs
        for method, result, *_ in trials[1:]:
            odd = set(result.names) ^ set(lead.result.names)
            if odd:
                raise ValueError(
                    f"{lead.method!r} and {method!r} differ in their inputs: only one has {listed(sorted(odd))}. "
                    "Compute both with the same inputs and groups."
                )
            if result.confidence != lead.result.confidence:
                raise ValueError(f"{lead.method!r} and {method!r} differ in confidence. Compute both at one level.")
            if not _by_position(result.outputs, lead.result.outputs):
                outputs = tuple(name for name in outputs if name in result.outputs)
            if not outputs:
                raise ValueError(
                    f"{method!r} has no output in common with the others: it has {listed(result.outputs, 6)}, and "
                    f"{lead.method!r} has {listed(lead.result.outputs, 6)}."
                )
        whole = all(len(trial.result.outputs) == len(outputs) and _aggregate(trial.result) for trial in trials)
        views = (*outputs, AGGREGATE) if whole and len(outputs) > MOST_OUTPUTS_SHOWN else outputs
        return cls(lead.result.names, outputs, views)

    @property
    def judged(self) -> list[int]:
        """The views in which precision is measured."""
        return [len(self.outputs)] if self.views != self.outputs else list(range(len(self.outputs)))

    def entry(self, trial: Trial) -> ComparisonEntry:
        indices = self.indices_of(trial.result)
        return ComparisonEntry(
            method=trial.method,
            runs=trial.runs,
            seconds=trial.seconds,
            width=self.widest(indices),
            result=trial.result,
            _indices=indices,
        )

    def widest(self, indices: Estimate) -> float:
        return float(np.fmax.reduce(indices.width[..., self.judged], axis=None))

    def indices_of(self, result: Compared) -> Estimate:
        rows = [result.names.index(name) for name in self.names]
        place = {name: j for j, name in enumerate(result.outputs)}
        by_position = _by_position(result.outputs, self.outputs)
        columns = slice(None) if by_position else [place[name] for name in self.outputs]
        parts = [_stacked(result)[..., columns]]
        aggregate = _aggregate(result)
        if aggregate is not None and self.views != self.outputs:
            parts.append(_stacked(aggregate))
        return Estimate(*np.concatenate(parts, axis=-1)[:, :, rows])


def _aggregate(result: Compared) -> SobolIndices | None:
    return result.aggregate if isinstance(result, SobolIndices) else None


def _by_position(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    """Outputs that were never named are matched by their order."""
    unnamed = tuple(default_output_names(len(one)))
    return len(one) == len(other) and unnamed in (one, other)


def _stacked(result: Compared) -> Array:
    """Shape (value or an end, first or total, input, output), with NaN for a total that the method does not give."""
    stacked = np.full((3, 2, len(result.names), len(result.outputs)), np.nan)
    for k, index in enumerate(INDICES):
        part = result.estimates().get(index)
        if part is not None:
            stacked[:, k] = np.reshape(part._parts, stacked[:, k].shape)
    return stacked
