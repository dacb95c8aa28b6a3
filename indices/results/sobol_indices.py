"""The result of every method that gives Sobol indices."""

from dataclasses import dataclass
from typing import Any, ClassVar

from indices.display.estimate import Estimate
from indices.results.result import MOST_OUTPUTS_SHOWN, Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SobolIndices(Result):
    """Shares of the output's variance. With several outputs, every shape gains a last axis of length m.

    Attributes
    ----------
    first, total : Estimate, shape (d,)
        The share of each input alone, and with all its interactions. For a group, `first` is its closed index.
    second : Estimate, shape (d, d), or None
        The pure interaction of each pair; symmetric, with NaN on the diagonal.
    closed : dict or None
        For each requested tuple of names, the share of those inputs with their interactions among themselves.
    aggregate : SobolIndices or None
        With several outputs, their indices averaged with their variances as weights.
    """

    title: ClassVar[str] = "Sobol indices"
    columns: ClassVar[tuple[str, ...]] = ("first", "total")
    ranked_by: ClassVar[str] = "total"

    first: Estimate
    total: Estimate
    second: Estimate | None = None
    closed: dict[tuple[str, ...], Estimate] | None = None
    aggregate: "SobolIndices | None" = None

    def _closed_lines(self, output: Any) -> list[str]:
        """`output` indexes the last axis, if there is one."""
        closed = self.closed or {}
        return [f"Closed index of {', '.join(names)}: {part[output]}" for names, part in closed.items()]

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        if self.aggregate is None or len(self.outputs) <= MOST_OUTPUTS_SHOWN:
            return super()._sections()
        return [(f"{self.title} of all outputs, weighted by their variance", self.aggregate.estimates(), [])]
