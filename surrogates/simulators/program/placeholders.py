"""Put values into an argument or a deck: {name}, or {name:12.5e} for a fixed-width field."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from surrogates.compute.arguments import listed, suggestion

BUILT_IN = ("study", "folder", "run", "python")
# Decks have braces of their own, so only a known name is replaced; ${NAME} is a script's business.
_FIELD = re.compile(r"\{\{(?P<escaped>[^{}\n]+)\}\}|(?<!\$)\{(?P<name>[^{}:\n]+)(?::(?P<style>[-+ <>^#\w.]{1,12}))?\}")


def fill(text: str, values: Mapping[str, Any]) -> str:
    """Without a format, a float is written with all the digits that it takes to read it back exactly."""

    def replace(field: re.Match[str]) -> str:
        if field["escaped"]:
            is_name = field["escaped"].isidentifier() or field["escaped"] in values
            return f"{{{field['escaped']}}}" if is_name else field[0]
        if field["name"] not in values:
            return field[0]
        try:
            return format(values[field["name"]], field["style"] or "")
        except ValueError:
            raise ValueError(
                f"{field[0]} has a format that does not suit its value. Try {{{field['name']}}}."
            ) from None

    return _FIELD.sub(replace, text)


def fill_ahead(text: str, values: Mapping[str, Any]) -> str:
    """Fill in some names, and leave the rest, with all escapes, to a later `fill`."""
    return _FIELD.sub(lambda field: field[0] if field["escaped"] else fill(field[0], values), text)


def names_in(text: str) -> list[str]:
    return [field["name"] for field in _FIELD.finditer(text) if field["name"]]


def check_names(text: str, where: str, inputs: Collection[str], unused: Collection[str] | None = None) -> None:
    """Refuse any unknown {word}; with `unused`, only one that is nearly the name of such an input."""
    for name in names_in(text):
        if name in inputs or name in BUILT_IN or not name.strip().isidentifier():
            continue
        hint = suggestion(name.strip(), [*inputs, *BUILT_IN] if unused is None else unused)
        if hint or unused is None:
            raise ValueError(
                f"{where} has {{{name}}}, which is none of {listed([*inputs, *BUILT_IN])}.{hint} "
                f"For the braces themselves, write {{{{{name}}}}}."
            )
