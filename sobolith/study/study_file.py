"""The study file: the inputs' distributions, and how to get runs."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sobolith.study.budget import Budget
from sobolith.study.design_section import Plan, read_cluster, read_plan
from sobolith.study.sections import Section, read_toml
from sobolith.study.simulator_section import Simulator, read_levels, read_simulator
from surrogates.compute.arguments import Array, check_choice, listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.reading import load_table
from surrogates.inputs.correlation import fitted_correlation
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.groups import resolve_groups
from surrogates.inputs.joint import Inputs
from surrogates.runs.patterns import expand, expand_groups, find_name
from surrogates.simulators.queues.settings import Cluster

VERSION = 2  # only adds keys to version 1: settings, cost, budget, [coarse], and those for MPI
_SECTIONS = ("version", "inputs", "correlation", "groups", "simulator", "outputs", "coarse", "design", "cluster")
_FORMS = ("pairs", "matrix", "covariance", "table")
_FEWEST_ROWS = 10  # below this, a rank correlation is mostly noise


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
    inputs, fitted = _read_inputs(document.get("inputs", {}), document.get("correlation", {}), path.parent)
    section = Section("[groups]", document.get("groups", {}))
    groups = expand_groups({label: section.words(label) for label in section.content}, inputs.names)
    resolve_groups(inputs.names, groups)
    simulator = read_simulator(document.get("simulator", {}), document.get("outputs", {}), inputs.names)
    coarse, budget = read_levels(document, inputs.names)
    plan = read_plan(document.get("design", {}), len(inputs), budget)
    cluster = read_cluster(document.get("cluster", {}), path.absolute().with_suffix(".jobs"))
    return Study(path, inputs, groups, simulator, plan, cluster, notes + fitted, coarse, budget)


def _read_inputs(distributions: Any, correlation: Any, home: Path) -> tuple[Inputs, list[Diagnostic]]:
    """The joint distribution, and notes on it. `home` is the study's folder."""
    distributions = dict(Section("[inputs]", distributions).content)
    for name, distribution in distributions.items():
        if isinstance(distribution, dict):
            raise ValueError(
                f'The input {name!r} must be one line, such as {name} = "uniform(0, 1)". '
                "Put a name with a dot in quotes."
            )
    section = Section("[correlation]", correlation, ("kind", "names", "mean", *_FORMS))
    forms = [form for form in _FORMS if form in correlation]
    if correlation and len(forms) != 1:
        raise ValueError("[correlation] takes exactly one of pairs, matrix, covariance and table.")
    if not distributions and forms != ["covariance"]:
        raise ValueError('there are no inputs. List them under [inputs], as in a = "uniform(0, 1)".')
    if not forms:
        return Inputs(distributions), []
    if forms == ["table"]:
        return _fitted_to_table(
            Section("[correlation] with a table", correlation, ("table", "names")), distributions, home
        )
    kind = check_choice("kind of correlation", section.get("kind", str, "normal").strip().lower(), ("normal", "rank"))
    names = section.words("names")
    if forms == ["pairs"]:
        pairs = _listed_pairs(section.get("pairs", list))
    elif forms == ["matrix"] and "mean" not in correlation:
        names = names or list(distributions)
        pairs = _all_pairs(names, _numbers(section, "matrix", (len(names), len(names))))
    else:
        normal = _multivariate_normal(section, names, distributions, kind)
        distributions |= dict(zip(normal.names, normal.distributions, strict=True))
        pairs = normal._correlated_pairs()
    if kind == "rank":
        return Inputs(distributions, rank_correlation=pairs), []
    return Inputs(distributions, pairs), []


def _fitted_to_table(section: Section, distributions: dict[str, Any], home: Path) -> tuple[Inputs, list[Diagnostic]]:
    """Only ranks count, so the table may be runs or measurements, in any units."""
    table = load_table(home / section.get("table", str).removeprefix("{study}/"))
    inputs = Inputs(distributions)
    asked = expand(section.words("names"), inputs.names, "input")
    ordered = [name for name in inputs.names if not (inputs[name].is_constant or is_categorical(inputs[name]))]
    found = {name: find_name(name, table.columns) for name in asked or ordered}
    columns = {name: column for name, column in found.items() if column}
    if len(columns) < max(2, len(asked)):
        raise ValueError(
            f"{table.source} in [correlation] needs columns for {listed(asked) or 'two or more inputs'}, "
            f"but has {listed(table.columns)}. Head them with the inputs' names."
        )
    for column in columns.values():
        if column in table.faults or table.is_text(column):
            raise ValueError(table.faults.get(column, f"The column {column!r} of {table.source} holds text."))
    x = np.column_stack([table.columns[column] for column in columns.values()])
    x = x[np.isfinite(x).all(axis=1)]
    fewest = max(_FEWEST_ROWS, 2 * len(columns))
    if len(x) < fewest:
        raise ValueError(
            f"{table.source} has {len(x)} complete rows, and fitting [correlation] takes {fewest} or more."
        )
    text = f"The correlation of {listed(columns)} was fitted to {len(x):,} rows of {table.source}."
    note = Diagnostic(text, "correlation-from-table", inputs=columns)
    return Inputs(distributions, _all_pairs(list(columns), fitted_correlation(x))), [note]


def _listed_pairs(entries: list[Any]) -> dict[tuple[str, str], float]:
    pairs: dict[tuple[str, str], float] = {}
    for entry in entries:
        match entry:
            case [str(a), str(b), int() | float() as value] if a != b:
                if (a, b) in pairs or (b, a) in pairs:
                    raise ValueError(f"[correlation] lists the pair {a!r}, {b!r} twice. Keep one.")
                pairs[a, b] = value
            case _:
                raise ValueError(f'pairs in [correlation] must read [["a", "b", 0.5], …], but one is {entry!r}.')
    return pairs


def _numbers(section: Section, key: str, shape: tuple[int, ...]) -> Array:
    try:
        values = np.array(section.get(key, list), dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != shape:
        raise ValueError(
            f"{key} in [correlation] must hold {' × '.join(map(str, shape))} numbers, in the order of names."
        )
    return values


def _all_pairs(names: list[str], matrix: Array) -> dict[tuple[str, str], float]:
    if len(set(names)) < len(names):
        raise ValueError("names in [correlation] lists an input twice.")
    return {(a, b): matrix[i, j] for i, a in enumerate(names) for j, b in enumerate(names)}


def _multivariate_normal(section: Section, names: list[str], distributions: dict[str, Any], kind: str) -> Inputs:
    if not names or kind == "rank" or "covariance" not in section.content:
        raise ValueError("A multivariate normal in [correlation] takes names, mean and covariance, and nothing else.")
    for name in names:
        if name in distributions:
            raise ValueError(f"{name!r} has a distribution in [inputs] and another from the covariance. Keep one.")
    d = len(names)
    return Inputs.multivariate_normal(
        _numbers(section, "mean", (d,)), _numbers(section, "covariance", (d, d)), names=names
    )
