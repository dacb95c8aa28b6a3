"""How the search for a surrogate gives way to the size of the problem."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from surrogates.diagnostics import Diagnostic

MOST_CHAOS_RUNS = 10_000
MOST_KRIGING_RUNS = 2000


@dataclass(frozen=True)
class Effort:
    """Set by the size of the problem alone, never by the clock, so that results repeat."""

    folds: int
    starts: int
    steps: int
    tuning_runs: int
    level: int  # 2 tries every candidate, 1 the main ones, 0 one of each family

    @property
    def fold_tuning_runs(self) -> int:
        """The folds only judge the candidates and give the last fit its start, so they make do with fewer runs."""
        return max(200, 3 * self.tuning_runs // 5)

    @classmethod
    def for_size(cls, n: int, d: int) -> "Effort":
        tuning_runs = int(np.clip(np.sqrt(5e6 / d), 200, 500))
        work = min(n, tuning_runs) ** 2 * (d + min(n, tuning_runs) / 25)  # one evaluation of a likelihood
        if work < 6e4:
            return cls(10, 2, 30, tuning_runs, 2)
        if work < 1.5e6:
            return cls(5, 1, 30, tuning_runs, 2)
        return cls(5, 1, 20, tuning_runs, 1)

    def lighter(self) -> "Effort":
        return replace(self, starts=1, steps=min(self.steps, 15), level=0)

    def notes(self, n: int, families: Collection[str]) -> list[str]:
        notes: list[str] = []
        if self.level < 2:
            notes.append(Diagnostic("At this size only the main candidate surrogates were tried.", "fewer-candidates"))
        if "kriging" in families and n > self.tuning_runs:
            used = f"{MOST_KRIGING_RUNS:,} of the" if n > MOST_KRIGING_RUNS else "all"
            text = f"Kriging was tuned on {self.tuning_runs} runs and conditioned on {used} {n:,} runs."
            notes.append(Diagnostic(text, "kriging-on-subset"))
        if "chaos" in families and n > MOST_CHAOS_RUNS:
            text = f"The chaos was fitted to {MOST_CHAOS_RUNS:,} of the {n:,} runs."
            notes.append(Diagnostic(text, "chaos-on-subset"))
        return notes
