"""The study file: the inputs' distributions, and how to get runs."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sobolith.study.budget import Budget
from sobolith.study.design_section import Plan, read_cluster, read_plan
from sobolith.study.inputs_section import read_inputs
from sobolith.study.sections import Section, read_toml
from sobolith.study.simulator_section import Simulator, read_levels, read_simulator
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.groups import resolve_groups
from surrogates.inputs.joint import Inputs
from surrogates.runs.patterns import expand_groups
from surrogates.simulators.queues.settings import Cluster

VERSION = 2  # only adds keys to version 1: settings, cost, budget, [coarse], and those for MPI
_SECTIONS = ("version", "inputs", "correlation", "groups", "simulator", "outputs", "coarse", "design", "cluster")


@dataclass(frozen=True)
class Study:
    """`level` is empty, except in one of `coarse_studies`."""

    path: Path
    inputs: Inputs
    groups: dict[str, list[str]]
    simulator: Simulator
    plan: Plan
    cluster: Cluster | None
    notes: list[Diagnostic]
    coarse: dict[str, Simulator]
    budget: Budget
    level: str = ""

    @property
    def coarse_studies(self) -> list["Study"]:
        """The study as each coarse level runs it, coarsest first. Only a surrogate has a use for them."""
        levels = {} if self.plan.is_structured else self.coarse
        return [replace(self, simulator=own, level=name, coarse={}, notes=[]) for name, own in levels.items()]

    @property
    def home(self) -> Path:
        return self.path.absolute().parent

    @property
    def store(self) -> Path:
        return self.path.with_suffix(".sqlite")

    @property
    def folders(self) -> Path:
        return self.path.with_suffix(".runs")

    @property
    def output_names(self) -> list[str]:
        return [reader.name for reader in self.simulator.readers]


def read_study(path: str | os.PathLike[str]) -> Study:
    path = Path(path)
    document, notes = read_toml(path)
    try:
        return _study(path, document, notes)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None


def _study(path: Path, document: dict[str, Any], notes: list[Diagnostic]) -> Study:
    version = Section("the file", document).count("version", VERSION)
    if version > VERSION:
        raise ValueError(f"its format is version {version}, and this release reads up to {VERSION}. Upgrade sobolith.")
    Section("a study", document, _SECTIONS)
    inputs, fitted = read_inputs(document.get("inputs", {}), document.get("correlation", {}), path.parent)
    section = Section("[groups]", document.get("groups", {}))
    groups = expand_groups({label: section.words(label) for label in section.content}, inputs.names)
    resolve_groups(inputs.names, groups)
    simulator = read_simulator(document.get("simulator", {}), document.get("outputs", {}), inputs.names)
    coarse, budget = read_levels(document, inputs.names)
    plan = read_plan(document.get("design", {}), len(inputs), budget)
    cluster = read_cluster(document.get("cluster", {}), path.absolute().with_suffix(".jobs"))
    return Study(path, inputs, groups, simulator, plan, cluster, notes + fitted, coarse, budget)
