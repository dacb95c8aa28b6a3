"""The result of a pick-freeze analysis."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from indices.display.estimate import Estimate
from indices.display.outputs import MOST_OUTPUTS_SHOWN
from indices.results.sobol_indices import SobolIndices
from surrogates.compute.arguments import listed

_PAIRS_SHOWN = 5  # lines under a table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PickFreezeIndices(SobolIndices):
    """Sobol indices estimated by pick-freeze. Estimates are not clipped, so a small one may be negative.

    Attributes
    ----------
    n : int
        The number of base points.
    runs : int
        The number of evaluations, failed ones included.
    """

    n: int
    runs: int

    @property
    def widest(self) -> float:
        """The width of the widest interval among the first and total indices."""
        return float(np.nan_to_num([self.first.width, self.total.width]).max())

    def runs_needed(self, width: float) -> int:
        """About how many runs in all would narrow every interval to `width`.

        Widths are taken to shrink as 1/√n. Sobol' points on a smooth model need fewer.

        Parameters
        ----------
        width : float
            The widest interval that you accept.

        Returns
        -------
        int
            The runs made so far are among them.
        """
        if not width > 0:
            raise ValueError(f"width must be positive, such as 0.05, not {width!r}.")
        return max(2, math.ceil(self.n * (self.widest / width) ** 2)) * (self.runs // self.n)

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        sections = super()._sections()
        if self.aggregate is not None and len(self.outputs) > MOST_OUTPUTS_SHOWN:
            return [(*sections[0][:2], _remarks(self.aggregate, ...))]
        vector = self.first.value.ndim == 2
        return [(*part[:2], _remarks(self, (..., j) if vector else ...)) for j, part in enumerate(sections)]

    def _settings(self) -> dict[str, object]:
        return {"base points": self.n, "runs": self.runs} | super()._settings()


def _remarks(result: SobolIndices, output: Any) -> list[str]:
    lines = result._closed_lines(output)
    if result.second is not None:
        second = result.second[output]
        pairs = sorted(np.argwhere(np.triu(second.low > 0)).tolist(), key=lambda pair: -second.value[tuple(pair)])
        lines += [
            f"Interaction of {result.names[i]} and {result.names[j]}: {second[i, j]}" for i, j in pairs[:_PAIRS_SHOWN]
        ]
    for kind, estimate in result.estimates().items():
        part = estimate[output]
        reaches_zero = (np.minimum(part.low, part.value) <= 0) & (part.width > 0)
        unsure = [result.names[i] for i in np.flatnonzero(reaches_zero)]
        if unsure:
            lines.append(f"Not distinguishable from zero: the {kind} index of {listed(unsure)}.")
    return lines
