"""The result of a pick-freeze analysis."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indices.display.tables import PAIRS_SHOWN
from indices.results.sobol_indices import SobolIndices
from surrogates.compute.arguments import listed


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

    _setting_names: ClassVar[dict[str, str]] = {"base points": "n", "runs": "runs"}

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

    def _remarks(self, output: int) -> list[str]:
        shown = self._shown
        lines = shown._closed_lines(output)
        if shown.second is not None:
            second = shown.second[shown._at(output)]
            pairs = sorted(np.argwhere(np.triu(second.low > 0)).tolist(), key=lambda pair: -second.value[tuple(pair)])
            for i, j in pairs[:PAIRS_SHOWN]:
                lines.append(f"Interaction of {self.names[i]} and {self.names[j]}: {second[i, j]}")
        for kind, part in shown._per_output(output).items():
            reaches_zero = (np.minimum(part.low, part.value) <= 0) & (part.width > 0)
            unsure = [self.names[i] for i in np.flatnonzero(reaches_zero)]
            if unsure:
                lines.append(f"Not distinguishable from zero: the {kind} index of {listed(unsure)}.")
        return lines
