"""Match the names and patterns that users type against the names that exist."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase

from surrogates.compute.arguments import listed, suggestion


def find_name(word: str, names: Collection[str]) -> str | None:
    """The name itself, or the only one that differs from it just in case, spacing or a unit in brackets."""
    if word in names:
        return word
    for simplify in (folded, lambda name: folded(re.sub(r"\s*[\[(（][^\])）]*[\])）]$", "", name))):
        close = [name for name in names if simplify(name) == folded(word)]
        if len(close) == 1:
            return close[0]
    return None


def folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def matching(word: str, names: Collection[str], patterns_see: Collection[str] | None = None) -> list[str]:
    """The name that `word` is, or else those that it matches as a pattern."""
    exact = find_name(word, names)
    if exact is not None:
        return [exact]
    return [name for name in (names if patterns_see is None else patterns_see) if fnmatchcase(name, word)]


def expand(
    words: Sequence[str], names: Collection[str], what: str, patterns_see: Collection[str] | None = None
) -> list[str]:
    """The names that `words` stand for. Each must match one."""
    found: list[str] = []
    for word in words:
        matches = matching(word, names, patterns_see)
        if not matches:
            hint = " Give one name at a time." if "," in word else suggestion(word, names)
            raise ValueError(f"No {what} matches {word!r}.{hint} There are: {listed(names)}.")
        found += matches
    return list(dict.fromkeys(found))


def expand_groups(groups: Mapping[str, Sequence[str]], names: Collection[str]) -> dict[str, list[str]]:
    return {label: expand(members, names, f"input for the group {label!r}") for label, members in groups.items()}


def columns_of_inputs(headings: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """For each input, the heading that ends in its name, as dlift/dspan does, or −1. None if one ends in no name."""
    owners = []
    for heading in headings:
        stem = re.sub(r"[\])\s]+$", "", heading)
        endings = [name for name in names if stem.endswith(name) or heading == name]
        owners.append(max(endings, key=len, default=None))
    if None in owners or len(set(owners)) < len(owners):
        return None
    return [owners.index(name) if name in owners else -1 for name in names]
