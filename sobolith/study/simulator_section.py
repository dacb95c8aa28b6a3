"""The [simulator] and [outputs] sections of a study, and the [coarse.NAME] ones for cheaper versions of it."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from sobolith.study.budget import Budget, LevelSize
from sobolith.study.sections import Section
from surrogates.compute.arguments import check_choice, suggestion
from surrogates.simulators.program.command import BUILT_IN, OWN_FILES, fill_ahead
from surrogates.simulators.program.readers import STDERR, STDOUT, TAKE, Reader

_WITH_SETTINGS = ("command", "templates", "copy", "stdin", "environment")
_KEYS = (*_WITH_SETTINGS, "outputs", "timeout", "retries", "workers", "settings", "cost")
_READER_KEYS = ("file", "pattern", "column", "key", "field", "step", "take", "series")
_HOLDS_FIELDS = re.compile(r"\.(vtu|vtk|xd?mf|msh|e|exo|med|nc|h5|hdf5|mat)$", re.IGNORECASE)
_SECONDS = {"": 1, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_LONGEST = 365 * 86400  # a year, in seconds
_MERGED = ("settings", "environment")


@dataclass(frozen=True)
class Simulator:
    """`templates` gives the template's path for each deck. Without `command`, runs are made by hand.

    The `settings` are filled in already, except in the text of the templates.
    """

    command: tuple[str, ...]
    readers: tuple[Reader, ...]
    templates: dict[str, str]
    copies: tuple[str, ...]
    stdin: str | None
    environment: dict[str, str]
    timeout: float | None
    retries: int
    workers: int | None
    settings: dict[str, str | float]


def read_simulator(content: Any, outputs: Any, input_names: tuple[str, ...], title: str = "[simulator]") -> Simulator:
    settings = _settings(Section(title, content, _KEYS), input_names)
    content = content | {key: _with_settings(content[key], settings) for key in _WITH_SETTINGS if key in content}
    section = Section(title, content)
    command = content.get("command", [])
    if not isinstance(command, list) or any(type(word) not in (str, int, float) for word in command):
        raise ValueError(
            f"command in {title} must be a list, one item an argument, as in "
            '["python3", "{study}/solver.py", "{a}"]. '
            "No shell is involved."
        )
    readers = _readers(section.words("outputs"), Section("[outputs]", outputs).content)
    if command and not readers:
        readers = [Reader("y")]
    for name in {reader.name for reader in readers} & set(input_names):
        raise ValueError(f"{name!r} is both an input and an output. Name the output otherwise in [simulator] outputs.")
    environment = section.get("environment", dict, {})
    return Simulator(
        command=tuple(map(str, command)),
        readers=tuple(readers),
        templates=_templates(section),
        copies=tuple(map(_beside_study, section.words("copy"))),
        stdin=_inside_run(section.get("stdin", str), "stdin") if "stdin" in content else None,
        environment={key: str(value) for key, value in environment.items()},
        timeout=_timeout(section) if "timeout" in content else None,
        retries=section.count("retries", 0, minimum=0),
        workers=section.count("workers"),
        settings=settings,
    )


def _settings(section: Section, input_names: tuple[str, ...]) -> dict[str, str | float]:
    settings = section.get("settings", dict, {})
    for name, value in settings.items():
        if name in (*input_names, *BUILT_IN):
            raise ValueError(f"{{{name}}} has a meaning already. Give the setting in {section.title} another name.")
        if type(value) not in (str, int, float):
            raise ValueError(f"The setting {name} in {section.title} must be a number or text, not {value!r}.")
    return dict(settings)


def _with_settings(value: Any, settings: dict[str, str | float]) -> Any:
    if isinstance(value, list):
        return [_with_settings(item, settings) for item in value]
    if isinstance(value, dict):
        return {key: _with_settings(item, settings) for key, item in value.items()}
    return fill_ahead(value, settings) if isinstance(value, str) else value


def _readers(listed: list[str], described: dict[str, Any]) -> list[Reader]:
    if len(set(listed)) < len(listed):
        raise ValueError("outputs in [simulator] lists a name twice.")
    printed = [name for name in listed if name not in described]
    return [
        _reader(name, described[name]) if name in described else Reader(name, place=(printed.index(name), len(printed)))
        for name in dict.fromkeys([*listed, *described])
    ]


def _reader(name: str, content: Any) -> Reader:
    section = Section(f"[outputs.{name}]", content, _READER_KEYS)
    if sum(key in content for key in ("pattern", "column", "key", "field")) > 1:
        raise ValueError(f"{section.title} takes only one of pattern, column, key and field.")
    take = check_choice(f"take in {section.title}", content["take"], TAKE) if "take" in content else None
    if section.get("series", bool):
        if take not in (None, "all"):
            raise ValueError(f"{section.title} cannot both be a series and take one value. Keep one.")
        take = "all"
    pattern = section.get("pattern", str)
    try:
        groups = re.compile(pattern or "").groups
    except re.error as error:
        raise ValueError(f"pattern in {section.title} is not a regular expression: {error}.") from None
    if groups > 1:
        raise ValueError(f"pattern in {section.title} has {groups} groups. Keep one, round the number; (?:…) is none.")
    column = content["column"] if isinstance(content.get("column"), str) else section.count("column")
    file = section.get("file", str, STDOUT)
    file = {"stdout": STDOUT, "stderr": STDERR}.get(file) or _inside_run(file, f"file in {section.title}")
    field = section.get("field", str)
    if _HOLDS_FIELDS.search(file) and not {"pattern", "key", "field"} & content.keys():
        field = column if isinstance(column, str) else name
    step = section.get("step", str)
    if step is not None and field is None:
        raise ValueError(f"step in {section.title} names the time column of a field. Write field in place of column.")
    return Reader(name, file, pattern, None if field else column, section.get("key", str), take, field=field, step=step)


def _templates(section: Section) -> dict[str, str]:
    given = section.content.get("templates")
    if not isinstance(given, dict):
        paths = section.words("templates")
        given = {re.sub(r"\.(template|tmpl|tpl)$", "", PurePath(path).name): path for path in paths}
        if len(given) < len(paths):
            raise ValueError('two templates would make the same deck. Name the decks: templates = {"a.inp" = "…"}.')
    for deck, path in given.items():
        if not isinstance(path, str):
            raise ValueError('templates in [simulator] must read {"deck.inp" = "deck.template"}, with both in quotes.')
        if deck in OWN_FILES:
            raise ValueError(f"each run already has a file {deck}. Give the deck another name.")
    return {_inside_run(deck, "a deck"): _beside_study(path) for deck, path in given.items()}


def _beside_study(path: str) -> str:
    return path.removeprefix("{study}/")


def _inside_run(name: str, what: str) -> str:
    """Runs that shared a file would read each other's values."""
    path = PurePath(name.removeprefix("{folder}/"))
    if path.is_absolute() or ".." in path.parts or not path.parts or "{" in str(path):
        raise ValueError(f"{what} must be a fixed name inside the run's own folder, not {name!r}.")
    return str(path)


def _duration_seconds(value: object) -> float:
    """Of 90, "1.5min" or "0:01:30". Zero for what is no time."""
    text = str(value).strip().lower()
    clock = re.fullmatch(r"(\d+):(\d\d):(\d\d)", text)
    if clock:
        return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([a-z]*)", text)
    return float(match[1]) * _SECONDS.get(match[2], 0) if match else 0.0


def _timeout(section: Section) -> float:
    value = section.content["timeout"]
    seconds = _duration_seconds(value)
    if not 0 < seconds <= _LONGEST:
        raise ValueError(f'timeout in {section.title} must be positive seconds, or "30min" or "2h", not {value!r}.')
    return seconds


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
    keys = [key for key in (*_KEYS, "runs") if key not in ("outputs", "workers")]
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
    amount = value if type(value) in (int, float) else _duration_seconds(value)
    if not 0 < amount < float("inf"):
        raise ValueError(f'{key} in {section.title} must be a positive number, or a time such as "2h", not {value!r}.')
    return float(amount)
