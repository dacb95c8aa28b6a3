"""The [coarse.NAME] sections of a study: cheaper versions of its simulator."""

from typing import Any

from sobolith.study.budget import Budget, LevelSize
from sobolith.study.sections import Section
from sobolith.study.simulator_section import KEYS, Simulator, duration_seconds, read_simulator
from surrogates.compute.arguments import suggestion

_MERGED = ("settings", "environment")


def read_levels(document: dict[str, Any], input_names: tuple[str, ...]) -> tuple[dict[str, Simulator], Budget]:
    """The simulator of each level, coarsest first, and what they may spend."""
    fine = Section("[simulator]", document.get("simulator", {}))
    design = Section("[design]", document.get("design", {}))
    sections = _level_sections(document.get("coarse", {}))
    priced = [(design, "budget"), (fine, "cost"), *((section, "cost") for section in sections.values())]
    if len({isinstance(section.content[key], str) for section, key in priced if key in section.content}) > 1:
        raise ValueError('Give the budget and all costs in one way: either as times, such as "2h", or as numbers.')
    sizes = {name: LevelSize(_amount(section, "cost"), section.count("runs")) for name, section in sections.items()}
    if all(size.cost for size in sizes.values()):
        sizes = dict(sorted(sizes.items(), key=lambda item: item[1].cost))
    budget = Budget(_amount(design, "budget"), _amount(fine, "cost"), sizes)
    budget.check()
    levels = {}
    for name in sizes:
        content = _overridden(fine, sections[name])
        levels[name] = read_simulator(content, document.get("outputs", {}), input_names, sections[name].title)
    return levels, budget


def _level_sections(content: Any) -> dict[str, Section]:
    keys = [key for key in (*KEYS, "runs") if key not in ("outputs", "workers")]
    sections = {}
    for name, level in Section("[coarse]", content).content.items():
        if not isinstance(level, dict) or name in keys or not name.strip():
            raise ValueError("Each coarse level needs a name in its heading, as in [coarse.mesh16].")
        sections[name] = Section(f"[coarse.{name}]", level, keys)
    return sections


def _overridden(fine: Section, level: Section) -> dict[str, Any]:
    """[simulator], with the level's keys in place of its own."""
    known = fine.get("settings", dict, {})
    for name in level.get("settings", dict, {}):
        if name not in known and not level.content.keys() & {"command", "templates"}:
            raise ValueError(
                f"{level.title} sets {name!r}, which settings in [simulator] does not.{suggestion(name, known)} "
                "Give it its fine value there."
            )
    content = fine.content | {key: value for key, value in level.content.items() if key != "runs"}
    return content | {key: fine.get(key, dict, {}) | level.get(key, dict, {}) for key in _MERGED}


def _amount(section: Section, key: str) -> float:
    """Zero if it is not given."""
    if key not in section.content:
        return 0.0
    value = section.content[key]
    amount = value if type(value) in (int, float) else duration_seconds(value)
    if not 0 < amount < float("inf"):
        raise ValueError(f'{key} in {section.title} must be a positive number, or a time such as "2h", not {value!r}.')
    return float(amount)
