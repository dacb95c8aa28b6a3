"""The result of checking an analysis against fresh runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indices.dependent.effects import ShapleyEffects
from indices.display.estimate import Estimate
from indices.display.names import MOST_OUTPUTS_SHOWN
from indices.display.tables import q2_digits
from indices.results.result import Result
from indices.results.sobol_indices import SobolIndices


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ValidatedIndices(SobolIndices):
    """Sobol indices and Q² from runs that the fit never saw. All the intervals hold together.

    Attributes
    ----------
    q2 : Estimate, shape () or (m,)
        The share of the simulator's variance that the surrogate explains.
    overall_q2 : Estimate, shape ()
        The same for all outputs, weighted by their variance.
    runs : int
        The fresh runs that were used.
    contradicted : bool
        Whether they rule out an interval of the analysis, or show a larger error than it allowed for.
    shapley : ShapleyEffects or None
        With dependent inputs, read these. The runs then say nothing of the Sobol indices, whose intervals are [0, 1].
    """

    title: ClassVar[str] = "Validated Sobol indices"
    _setting_names: ClassVar[dict[str, str]] = {"runs": "runs"}
    has_verdict: ClassVar[bool] = True

    q2: Estimate
    overall_q2: Estimate
    runs: int
    contradicted: bool
    shapley: ShapleyEffects | None = None

    def _headline(self) -> Result:
        return self.shapley or self

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        sections = super()._sections() if self.shapley is None else self.shapley._sections()
        separate = self.q2.value.ndim == 1 and len(self.outputs) <= MOST_OUTPUTS_SHOWN
        for j, (_, _, lines) in enumerate(sections):
            q2 = self.q2[j] if separate else self.overall_q2
            if not np.isnan(q2.value):
                lines.append(f"Q² = {q2:.{q2_digits(float(q2.value))}f} on {self.runs:,} fresh runs.")
        outcome = "CONTRADICT the analysis: see the warnings" if self.contradicted else "do not contradict the analysis"
        sections[0][2].insert(0, f"The fresh runs {outcome}.")
        return sections
