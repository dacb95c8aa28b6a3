"""Read a TOML file and its sections, with messages that name the key."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from surrogates.compute.arguments import listed, suggestion
from surrogates.diagnostics import Diagnostic
from surrogates.files.limits import read_bytes
from surrogates.files.tables.decoding import decode

_MOST_BYTES = 5_000_000  # a judgement: far more than any study file needs
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "−": "-"})
_KINDS = {
    str: "text in quotes",
    bool: "true or false",
    list: "a list in [brackets]",
    dict: "a table",
    float: "a number",
}


def read_toml(path: Path) -> tuple[dict[str, Any], list[Diagnostic]]:
    """The document and notes on its encoding. Word processors' quotes are tried as plain ones."""
    text, notes = decode(read_bytes(path, _MOST_BYTES), path.name)
    try:
        return tomllib.loads(text), notes
    except RecursionError:
        raise ValueError(f"{path.name} is nested too deeply to be a study.") from None
    except tomllib.TOMLDecodeError as error:
        try:
            return tomllib.loads(text.translate(_TYPOGRAPHY)), notes
        except (tomllib.TOMLDecodeError, RecursionError):
            raise ValueError(_syntax_message(path, text, str(error))) from None


def _syntax_message(path: Path, text: str, error: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", error)
    if place is None:
        return f"{path.name} is not valid TOML: {error}. Look for a quote or bracket left open."
    line = text.split("\n")[int(place[1]) - 1].strip()
    if "overwrite" in error or "twice" in error:
        remedy = "Give each name only once."
    elif "\\" in line:
        remedy = "Write a pattern or a Windows path in 'single quotes'."
    else:
        remedy = 'Write name = value, with text in quotes and decimal points, as in a = "uniform(0, 1.5)".'
    return f"{path.name}, line {place[1]}: {line[:80]!r} is not valid TOML ({error[: place.start()]}). {remedy}"


class Section:
    """One table of the file. With `keys`, any other key is refused with a suggestion."""

    def __init__(self, title: str, content: Any, keys: Collection[str] | None = None) -> None:
        if not isinstance(content, dict):
            raise ValueError(f"{title} must be a section, with its heading in brackets and name = value lines.")
        self.title = title
        self.content = content
        for key in content:
            if keys is not None and key not in keys:
                raise ValueError(
                    f"{title} has no key {key!r}.{suggestion(key, keys)} Its keys are: {listed(keys, 30)}."
                )

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        if key not in self.content:
            return default
        value = self.content[key]
        if kind is float and type(value) is int:
            return float(value)
        if not isinstance(value, kind):
            raise ValueError(f"{key} in {self.title} must be {_KINDS[kind]}, not {value!r}.")
        return value

    def count(self, key: str, default: Any = None, minimum: int = 1) -> Any:
        value = self.content.get(key, default)
        if key in self.content and (type(value) not in (int, float) or value % 1 != 0 or value < minimum):
            raise ValueError(f"{key} in {self.title} must be a whole number of at least {minimum}, not {value!r}.")
        return None if value is None else int(value)

    def words(self, key: str) -> list[str]:
        """A list of text; one name may stand without brackets."""
        value = self.content.get(key, [])
        words = [value] if isinstance(value, str) else value
        if not isinstance(words, list) or not all(isinstance(word, str) and word.strip() for word in words):
            raise ValueError(f'{key} in {self.title} must be a list of text, as in ["a", "b"], not {value!r}.')
        return [word.strip() for word in words]
