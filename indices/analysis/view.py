"""The part of an analysis that its plots and its page read, and the options that say which indices it gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from indices.dependent.effects import ShapleyEffects
from indices.display.bars import ranked
from indices.display.estimate import Estimate
from indices.display.names import Output, output_of
from indices.display.tables import Column
from indices.results.result import Result
from indices.results.sobol_indices import SobolIndices
from surrogates.compute.arguments import Array
from surrogates.files.fields.domain import Domain
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_MOST_PAIR_VALUES = 2_000_000  # that printing or a report may compute unasked


@dataclass(frozen=True, eq=False)
class IndexOptions:
    """`masks[k]` marks the inputs of the group called `names[k]`, and `weights` are the outputs' quadrature weights."""

    names: tuple[str, ...]
    masks: Array
    weights: Array | None
    confidence: float

    def groups(self, input_names: tuple[str, ...]) -> dict[str, list[str]]:
        return {
            group: [name for name, member in zip(input_names, mask, strict=True) if member]
            for group, mask in zip(self.names, self.masks, strict=True)
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AnalysisView(SobolIndices):
    """Indices with the runs and the surrogate behind them. The base of `Analysis`, which documents the fields."""

    _legend: ClassVar[dict[str, Column]] = SobolIndices._legend | {"shapley": Column("Shapley effect")}

    q2: Array | float
    surrogate: AutoSurrogate
    inputs: Inputs
    x: Array
    y: Array
    shapley: ShapleyEffects | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    domain: Domain | None = None

    @property
    def runs(self) -> int:
        return len(self.x)

    @property
    def held_out(self) -> Array:
        """The prediction of each run by a surrogate that never saw it."""
        return self.surrogate.held_out_

    @property
    def _pairs_are_affordable(self) -> bool:
        return len(self.names) ** 2 * len(self.outputs) <= _MOST_PAIR_VALUES

    @property
    def _is_dependent(self) -> bool:
        """Whether the surrogate must not be probed with one input moved on its own."""
        return not self.inputs._dependence.is_independent or self.shapley is not None

    @property
    def _may_be_dependent(self) -> bool:
        """Also within a group, where an analysis allows any dependence."""
        return self._is_dependent or len(self.names) < len(self.inputs)

    def _headline(self) -> Result:
        return self.shapley or self

    def _indices_by_output(self) -> dict[str, Estimate]:
        return self.estimates() | ({} if self.shapley is None else {"shapley": self.shapley.effects})

    def _domain(self) -> Domain | None:
        return self.domain

    def _is_series(self) -> bool:
        if self.domain is not None and self.domain.is_field:
            return len(self.domain.sizes) == 1 and self.domain.mesh is None
        return self.surrogate.modes_ is not None

    def _sample(self) -> Array:
        return self.y

    def _assumed_inputs(self) -> Inputs:
        return self.inputs

    def _groups(self) -> Mapping[str, Sequence[str]]:
        return self.settings.get("groups") or {}

    def _why_no_pairs(self) -> str:
        if len(self.names) < 2:
            return super()._why_no_pairs()
        if self._is_dependent:
            return "The inputs are dependent, so their interactions are not defined. Draw their Shapley effects."
        return ""

    def _mapped_output(self, output: Output) -> tuple[SobolIndices, int]:
        return self, output_of(self.y, self.outputs, output)

    def _plots(self) -> list[Callable[..., Any]]:
        return [ranked]  # the page shows the pairs with the response
