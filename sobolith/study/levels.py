"""A coarse level is a study of its own that shares the fine model's store, and whose design follows the fine one."""

import zlib
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from sobolith.study.design_section import Plan
from sobolith.study.store_access import wanted_sample
from sobolith.study.study_file import Study
from surrogates.compute.arguments import check_choice
from surrogates.simulators.record.planning import find_runs, plan_sample, sampled_runs
from surrogates.simulators.record.store import RunStore


class Level(NamedTuple):
    study: Study
    store: RunStore


def coarse_levels(study: Study, store: RunStore) -> list[Level]:
    """Coarsest first, each with the number of runs that goes with the fine design as it stands."""
    if not study.coarse_studies:
        return []
    fine_runs = max(study.plan.runs, len(wanted_sample(study, store)))
    sizes = study.budget.coarse_runs(fine_runs, study.plan.max_runs)
    levels = []
    for coarse in study.coarse_studies:
        seed = study.plan.seed + zlib.crc32(coarse.level.encode())
        plan = Plan("lhs", seed, sizes[coarse.level], max_runs=sizes[coarse.level])
        levels.append(Level(replace(coarse, plan=plan), store.at_level(coarse.level)))
    return levels


def all_levels(study: Study, store: RunStore) -> list[Level]:
    return [*coarse_levels(study, store), Level(study, store)]


def level_named(study: Study, store: RunStore, name: str | None) -> Level:
    """The fine model for None."""
    if name is None:
        return Level(study, store)
    levels = {level.study.level: level for level in coarse_levels(study, store)}
    if not levels:
        raise ValueError(f"The design of {study.path.name} has no coarse levels. Leave out --level.")
    return levels[check_choice("level", name, levels)]


def plan_coarse(study: Study, store: RunStore) -> None:
    """Each level repeats the points of the next finer one, where their difference shows, and fills the gaps."""
    levels = all_levels(study, store)
    for (coarse, own), next_finer in reversed(list(pairwise(levels))):
        finer = wanted_sample(*next_finer)
        room = max(0, coarse.plan.runs - len(sampled_runs(own)))
        found = find_runs(own, [run.point for run in finer])
        missing = [run for run, twin in zip(finer, found, strict=True) if twin is None][:room]
        with own.transaction():
            own.add("sample", [run.point for run in missing], [run.unit for run in missing])
            plan_sample(own, coarse.inputs, coarse.plan.runs, coarse.plan.method, coarse.plan.seed)
