"""The result of every method that gives Shapley effects."""

from __future__ import annotations

from dataclasses import dataclass
from math import comb
from typing import Any, ClassVar, Self

import numpy as np

from indices.display.estimate import Estimate, weighted_mean
from indices.display.names import MOST_OUTPUTS_SHOWN
from indices.display.tables import Column
from indices.results.result import Result
from indices.results.sobol_indices import variance_weights
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ShapleyEffects(Result):
    """The output's variance shared among the inputs, with interactions and dependence split evenly.

    Attributes
    ----------
    effects : Estimate, shape (d,) or (d, m)
        They sum to 1.
    method : str
        "chaos", "linear", "subsets", "permutations" or "neighbours".
    inputs : Inputs or None
        The joint distribution under which a model was studied.
    aggregate : ShapleyEffects or None
        With several outputs, their effects averaged with their variances as weights.
    """

    title: ClassVar[str] = "Shapley effects"
    columns: ClassVar[tuple[str, ...]] = ("effects",)
    _setting_names: ClassVar[dict[str, str]] = {"method": "method"}
    _legend: ClassVar[dict[str, Column]] = {
        "effects": Column(
            meaning="A Shapley effect is an input's share of the variance, with interactions and dependence split"
            " evenly among the inputs involved. The effects sum to 1.",
            units="share",
        )
    }

    effects: Estimate
    method: str
    inputs: Inputs | None = None
    aggregate: ShapleyEffects | None = None

    @classmethod
    def assemble(cls, effects: Estimate, std: Array, is_scalar: bool, **fields: Any) -> Self:
        """From effects of shape (d, m) and the outputs' standard deviations, 0 for one that does not vary."""
        effects = effects._where(std > 0)
        if is_scalar:
            return cls(effects=effects[:, 0], **fields)
        mean = weighted_mean(effects, variance_weights(std))
        shared = {name: fields[name] for name in ("names", "method", "confidence")}
        aggregate = cls(effects=mean, outputs=("all outputs",), **shared)
        return cls(effects=effects, aggregate=aggregate, **fields)

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        if self.aggregate is not None and len(self.outputs) > MOST_OUTPUTS_SHOWN:
            return [(f"{self.title} of all outputs, weighted by their variance", self.aggregate.estimates(), [])]
        return super()._sections()

    def _assumed_inputs(self) -> Inputs | None:
        return self.inputs


def size_weights(g: int) -> Array:
    """The chance that a given set of each size is just what precedes an input in a random order, then a 0."""
    return np.array([1 / (g * comb(g - 1, size)) for size in range(g)] + [0.0])


def borrowed_note(names: list[str]) -> list[Diagnostic]:
    """Why inputs that the model ignores have a share."""
    if not names:
        return []
    text = (
        f"The output hardly responds to {listed(names)} when the other inputs are held. Such an input still has a "
        "share, because it is correlated with one that acts: knowing it tells something about the output."
    )
    return [Diagnostic(text, "share-from-correlation", inputs=names)]
