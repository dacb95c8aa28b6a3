"""The [design] and [cluster] sections of a study, and the methods that [design] may name."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from indices.screening.bifurcation import group_screening, sequential_bifurcation
from indices.screening.catalogue import METHODS
from sobolith.study.budget import Budget
from sobolith.study.sections import Section
from surrogates.compute.arguments import check_choice, check_fraction, suggestion
from surrogates.designs.unit_cube import METHODS as SPACE_FILLING
from surrogates.simulators.queues.settings import OWN_KEYS, Cluster
from surrogates.simulators.queues.systems import SYSTEMS

SEARCHES = {"bifurcation": sequential_bifurcation, "group_screening": group_screening}
# `method` names the design in a study, so a design's own option of that name is called `sampling` there.
_RENAMED = {"method": "sampling"}
ADAPTIVE = ("bifurcation", "group_screening")
_KEYS = ("method", "runs", "seed", "width", "batch", "max_runs", "budget")


def _check_options(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options under the names that the method takes."""
    builders: dict[str, Callable[..., Any]] = {**METHODS, **SEARCHES}
    check_choice("method in [design]", method, [*SPACE_FILLING, *builders])
    _, *parameters = inspect.signature(builders[method]).parameters
    own = [name for name in parameters if name not in ("inputs", "groups", "rng")]
    if method in METHODS:
        own += ["runs", "confidence"]
    keys = {_RENAMED.get(name, name): name for name in own}
    Section(f"[design] for {method}", options, ["method", "seed", *keys])
    return {keys[key]: value for key, value in options.items()}


@dataclass(frozen=True)
class Plan:
    """A space-filling design of `runs`, grown by `batch` until `width` is met; or a structured one with `options`."""

    method: str
    seed: int
    runs: int = 0
    width: float | None = None
    batch: int = 0
    max_runs: int = 0
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_structured(self) -> bool:
        return self.method not in SPACE_FILLING

    @property
    def is_adaptive(self) -> bool:
        return self.method in ADAPTIVE


def read_plan(content: Any, d: int, budget: Budget) -> Plan:
    section = Section("[design]", content)
    method = section.get("method", str, "lhs").strip().lower().replace("-", "_")
    seed = section.count("seed", 0, 0)
    if method not in SPACE_FILLING:
        options = {key: value for key, value in content.items() if key not in ("method", "seed")}
        return Plan(method, seed, options=_check_options(method, options))
    section = Section("[design]", content, _KEYS)
    usual = max(30, 10 * d)
    share = budget.fine_runs()
    width = section.get("width", float)
    if width is None:
        for key in {"batch", "max_runs"} & content.keys():
            raise ValueError(f"{key} in [design] serves a target interval width. Add width = 0.05, or remove it.")
        runs = section.count("runs", usual if share is None else share)
        budget.check_covers(runs)
        return Plan(method, seed, runs, max_runs=runs)
    check_fraction("width in [design]", width, 0.05)
    # With a budget, at least half of the fine runs are left to be placed where they help.
    runs = section.count("runs", usual if share is None else min(usual, math.ceil(share / 2)))
    batch = section.count("batch", max(10, runs // 4))
    max_runs = section.count("max_runs", 10 * runs if share is None else max(share, runs), minimum=runs)
    budget.check_covers(max_runs)
    return Plan(method, seed, runs, width, batch, max_runs)


def read_cluster(content: Any, folder: Path) -> Cluster | None:
    section = Section("[cluster]", content)
    if not content:
        return None
    if "scheduler" in content:
        address = Section("[cluster] with a scheduler", content, ("scheduler",)).get("scheduler", str).strip()
        if address.lower() in SYSTEMS:
            raise ValueError(f'scheduler in [cluster] is the address of a Dask scheduler. Write system = "{address}".')
        return Cluster(scheduler=address)
    if "system" not in content:
        hint = next(filter(None, (suggestion(key, ("scheduler", "system")) for key in content)), "")
        raise ValueError(f'[cluster] needs scheduler = "tcp://host:8786", or system = "slurm", "pbs" or "sge".{hint}')
    system = check_choice("system in [cluster]", section.get("system", str).strip().lower(), SYSTEMS)
    return Cluster(
        system=system,
        jobs=section.count("jobs", 1),
        runs_per_job=section.count("runs_per_job", 1),
        ranks=section.count("ranks"),
        nodes=section.count("nodes", 1),
        options={key: value for key, value in content.items() if key not in OWN_KEYS},
        folder=folder,
    )
