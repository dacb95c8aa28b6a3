"""Split a budget between the fine model and its coarse levels.

A level gets runs in proportion to 1/√cost. That is the rule of multilevel Monte Carlo (Giles, 2008) for levels that
have equally much to add, which is all that can be assumed before any run. It is cautious: a level that is ten times
cheaper takes a quarter of the budget, and one that is a hundred times cheaper a tenth.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

FEWEST_RUNS = 5  # of a level, for anything to be fitted to them
_ROUNDING = 1e-9  # so that 0.3 / 0.1 buys three runs


class LevelSize(NamedTuple):
    """What a study says of a coarse level. A cost of zero is unknown."""

    cost: float
    runs: int | None


@dataclass(frozen=True)
class Budget:
    """`total` and `fine_cost` are zero where the study gives none."""

    total: float = 0.0
    fine_cost: float = 0.0
    levels: dict[str, LevelSize] = field(default_factory=dict)

    def check(self) -> None:
        for name, level in self.levels.items():
            if not level.cost and (self.total or level.runs is None):
                need = "to share the budget" if self.total else "or else a number of runs"
                raise ValueError(f'[coarse.{name}] needs the cost of one run, such as cost = "2min", {need}.')
            if 0 < self.fine_cost <= level.cost:
                raise ValueError(f"[coarse.{name}] costs no less than [simulator], which is the fine model.")
        if not self.fine_cost and (self.total or self._open_costs):
            raise ValueError('[simulator] needs the cost of one fine run, such as cost = "2h", to size the design.')

    @property
    def _open_costs(self) -> dict[str, float]:
        """Of the levels whose number of runs is left to us."""
        return {name: level.cost for name, level in self.levels.items() if level.runs is None}

    @property
    def _free(self) -> float:
        """What the levels with a number of runs of their own leave over."""
        return self.total - sum(level.cost * (level.runs or 0) for level in self.levels.values())

    def fine_runs(self) -> int | None:
        """The fine model's share, if there is a budget."""
        if not self.total:
            return None
        with_its_coarse_runs = self.fine_cost + sum(math.sqrt(self.fine_cost * c) for c in self._open_costs.values())
        return _whole(self._free / with_its_coarse_runs)

    def coarse_runs(self, fine_runs: int, most_fine_runs: int) -> dict[str, int]:
        """The runs of each level that go with `fine_runs`, in a design that may grow to `most_fine_runs`."""
        open_costs = self._open_costs
        sizes = {name: fine_runs * math.sqrt(self.fine_cost / cost) for name, cost in open_costs.items()}
        if self.total and sizes:
            most = max(fine_runs, most_fine_runs)
            due = (self._free - most * self.fine_cost) * fine_runs / most
            planned = sum(sizes[name] * cost for name, cost in open_costs.items())
            sizes = {name: size * due / planned for name, size in sizes.items()}
        return {name: level.runs or _whole(sizes[name]) for name, level in self.levels.items()}

    def check_covers(self, fine_runs: int) -> None:
        if not self.total:
            return
        too_few = min([fine_runs, *self.coarse_runs(max(fine_runs, 1), fine_runs).values()]) < FEWEST_RUNS
        if too_few or fine_runs > _whole(self._free / self.fine_cost):
            raise ValueError(
                f"budget in [design] does not cover the runs asked for, with at least {FEWEST_RUNS} on each level. "
                "Raise it, or ask for fewer runs."
            )


def _whole(runs: float) -> int:
    return max(0, math.floor(runs + _ROUNDING))
