"""How the search for a surrogate gives way to the size of the problem."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from surrogates.diagnostics import Diagnostic

# Judgements, which keep the time of a fit within bounds.
MOST_CHAOS_RUNS = 20_000
MOST_EXACT_RUNS = 2000  # whose correlation matrix is factorised in a fraction of a second
MOST_RUNS_IN_PARTS = 20_000  # a prediction sums over them all
_TRIAL_RUNS = 1000  # enough to show which kriging suits a large table
# Operations in one step of a kriging's tuning, up to which a problem counts as small, and as medium.
_SMALL = 6e4
_MEDIUM = 1.5e6


@dataclass(frozen=True)
class Effort:
    """Set by the size of the problem alone, never by the clock, so that results repeat."""

    folds: int
    steps: int
    tuning_runs: int
    level: int  # 2 tries every candidate, 1 the main ones, 0 the cheapest
    in_parts: bool = False  # whether one kriging is extended to runs too many for one matrix

    @property
    def fold_tuning_runs(self) -> int:
        """The folds only judge the candidates and give the last fit its start, so they make do with fewer runs."""
        return max(200, 3 * self.tuning_runs // 5)

    @property
    def kriging_runs(self) -> int:
        return _TRIAL_RUNS if self.in_parts else MOST_EXACT_RUNS

    @classmethod
    def for_size(cls, n: int, d: int) -> "Effort":
        tuning_runs = int(np.clip(np.sqrt(5e6 / d), 200, 500))
        work = min(n, tuning_runs) ** 2 * (d + min(n, tuning_runs) / 25)
        if work < _SMALL:
            effort = cls(10, 30, tuning_runs, 2)
        elif work < _MEDIUM:
            effort = cls(5, 30, tuning_runs, 2)
        else:
            effort = cls(5, 20, tuning_runs, 1)
        return replace(effort, in_parts=n > MOST_EXACT_RUNS)

    def lighter(self) -> "Effort":
        """For the minor modes of a series or a field."""
        return replace(self, steps=min(self.steps, 15), level=0, in_parts=False)

    def notes(self, n: int, families: Collection[str]) -> list[Diagnostic]:
        notes: list[Diagnostic] = []
        if self.level < 2:
            notes.append(Diagnostic("At this size only the main candidate surrogates were tried.", "fewer-candidates"))
        if "kriging" in families and n > self.tuning_runs:
            used = f"{MOST_RUNS_IN_PARTS:,} of the" if n > MOST_RUNS_IN_PARTS else "all"
            text = f"Kriging was tuned on {self.tuning_runs} runs and conditioned on {used} {n:,} runs."
            notes.append(Diagnostic(text, "kriging-on-subset"))
        if "chaos" in families and n > MOST_CHAOS_RUNS:
            text = f"The chaos was fitted to {MOST_CHAOS_RUNS:,} of the {n:,} runs."
            notes.append(Diagnostic(text, "chaos-on-subset"))
        return notes
