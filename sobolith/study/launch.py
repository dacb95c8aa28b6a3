"""From a study's [simulator] to the command that workers run, and to the record of what it is."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from sobolith.study.study_file import Study
from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.limits import read_bytes
from surrogates.simulators.program.command import OWN_FILES, Command, check_names, fill, fill_ahead, names_in
from surrogates.simulators.record.planning import as_points
from surrogates.simulators.record.provenance import Provenance

_SCRIPTS = (".py", ".sh", ".m", ".jl", ".r", ".tcl", ".pl", ".bat", ".ps1")
_SHELL_WORDS = ("<", ">", ">>", "|", "&&", "2>&1")


def build_commands(study: Study) -> tuple[dict[str, Command], list[Diagnostic]]:
    """The command of each level by its name, which is empty for the fine one, and the warnings about them."""
    fine, warnings = build_command(study)
    commands = {"": fine}
    for coarse in study.coarse_studies:
        try:
            command, own = build_command(coarse)
        except ValueError as error:
            raise ValueError(f"[coarse.{coarse.level}]: {error}") from None
        if replace(command, campaign=fine.campaign, timeout=fine.timeout) == fine:
            raise ValueError(
                f"[coarse.{coarse.level}] would run just what [simulator] runs. Use its settings in the command or "
                "in a deck, as in {cells}."
            )
        commands[coarse.level] = replace(command, campaign=fine.campaign)
        warnings += [warning for warning in own if warning not in warnings]
    return commands, warnings


def build_command(study: Study) -> tuple[Command, list[Diagnostic]]:
    """The command and warnings about it. Whatever can be found wrong is found before the first run."""
    simulator = study.simulator
    _check_command(study)
    templates = {deck: _template(study.home / path, simulator.settings) for deck, path in simulator.templates.items()}
    present = _files_of_a_run(study)
    unused = _check_placeholders(study, {deck: text for deck, (text, _) in templates.items()})
    warnings = [*_relative_paths(study, present), *_unused_inputs(study, unused)]
    command = Command(
        arguments=simulator.command,
        readers=simulator.readers,
        home=study.home,
        folders=study.folders.absolute(),
        templates=templates,
        copies=simulator.copies,
        stdin=simulator.stdin,
        environment=simulator.environment,
        timeout=simulator.timeout,
        constants=_constants(study),
        campaign=uuid.uuid4().hex,
    )
    return command, warnings


def _constants(study: Study) -> dict[str, int]:
    if study.cluster is None or study.cluster.ranks is None:
        return {}
    return {"ranks": study.cluster.ranks}


def _check_command(study: Study) -> None:
    if not study.simulator.command:
        raise ValueError(
            f"{study.path.name} has no command in [simulator]. Add one, or make the runs by hand with "
            "sobolith design and sobolith import."
        )
    for word in study.simulator.command:
        if word in _SHELL_WORDS:
            raise ValueError(
                f"The command has {word!r}, but no shell is involved. Use the key stdin, or a script of yours."
            )


def _files_of_a_run(study: Study) -> set[str]:
    """The names that a run finds in its folder."""
    simulator = study.simulator
    for name in simulator.copies:
        if not (study.home / name).exists():
            raise ValueError(f"copy in [simulator] names {name}, which is not beside {study.path.name}.")
    present = {*simulator.templates, *(Path(name).name for name in simulator.copies), *OWN_FILES}
    if simulator.stdin and simulator.stdin not in present and Path(simulator.stdin).parts[0] not in present:
        raise ValueError(f"stdin in [simulator] names {simulator.stdin}, which is neither a deck nor a copied file.")
    return present


def _check_placeholders(study: Study, decks: dict[str, str]) -> list[str]:
    """Fill everything in once, as a trial. Returns the inputs that appear nowhere."""
    names = study.inputs.names
    settings = [*study.simulator.command, *study.simulator.environment.values()]
    texts = [*settings, *decks.values()]
    used = {name for text in texts for name in names_in(text)}
    unused = [name for name in names if name not in used]
    for text in settings:
        check_names(text, "The command", [*names, *_constants(study)])
    for deck, text in decks.items():
        check_names(text, study.simulator.templates[deck], [*names, *_constants(study)], unused)
    medians = study.inputs.from_unit(np.full((1, len(names)), 0.5))
    trial = as_points(study.inputs, medians)[0]
    for text in texts:
        fill(text, {"run": 1} | _constants(study) | trial)
    return unused


def _relative_paths(study: Study, present: set[str]) -> Iterator[Diagnostic]:
    for word in study.simulator.command:
        is_relative = "{" not in word and not os.path.isabs(word)
        if is_relative and os.path.isfile(study.home / word) and str(Path(word)) not in present:
            text = f"Runs start in folders of their own, so the command may need {{study}}/{word} for {word}."
            yield Diagnostic(text, "relative-path")


def _unused_inputs(study: Study, unused: list[str]) -> Iterator[Diagnostic]:
    simulator = study.simulator
    settings = [*simulator.command, *simulator.environment.values(), simulator.stdin or ""]
    if unused and not any("inputs.json" in text for text in settings):
        text = f"Neither the command nor a deck uses {listed(unused)}, unless the code reads inputs.json."
        yield Diagnostic(text, "input-not-passed", inputs=unused)


def _template(path: Path, settings: dict[str, str | float]) -> tuple[str, int]:
    """Every byte outside the placeholders reaches the deck as it is, whatever the code page."""
    data = read_bytes(path)
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise ValueError(f"The template {path.name} is in UTF-16. Save it as UTF-8.")
    return fill_ahead(data.decode(errors="surrogateescape"), settings), path.stat().st_mode & 0o777 | 0o200


def provenance_of(study: Study, command: Command | None) -> Provenance:
    """Time-outs, retries, workers and readers are left out: they do not change what a run computes."""
    if command is None:
        return Provenance(study.inputs)
    code = {"command": list(command.arguments), "stdin": command.stdin, "environment": command.environment}
    for deck, (text, _) in command.templates.items():
        code[f"template of {deck}"] = hashlib.sha256(text.replace("\r\n", "\n").encode(errors="replace")).hexdigest()
    # A file that the command merely names may be a log that every run changes, so only programs are watched.
    named = [
        word.removeprefix("{study}/")
        for position, word in enumerate(command.arguments)
        if word.startswith(("{study}/", "/")) and (position == 0 or word.lower().endswith(_SCRIPTS))
    ]
    files = [name for name in [*named, *command.copies] if os.path.isfile(study.home / name)]
    sources = {name: _digest(study.home / name) for name in files}
    if command.copies:
        sources["the list of files to copy"] = json.dumps(sorted(command.copies))
    return Provenance(study.inputs, code, sources)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
