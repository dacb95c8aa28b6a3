"""What the user says about a file, where its content leaves a choice open."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from surrogates.compute.arguments import listed, suggestion
from surrogates.diagnostics import Diagnostic
from surrogates.runs import patterns


@dataclass(frozen=True)
class Choice:
    """`inputs` and `outputs` are names or patterns. `run` and `steps` name columns, or the dimension along the runs."""

    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()
    run: str | None = None
    steps: Sequence[str] = ()
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def matching(words: Sequence[str], names: Collection[str]) -> list[str]:
    """The names that the words stand for. A word may match none, since it may concern another file."""
    found = [name for word in words for name in patterns.matching(word, names)]
    return list(dict.fromkeys(found))


def required(words: Sequence[str], names: Collection[str], source: str, what: str = "output") -> list[str]:
    """As `matching`, where every word must match."""
    for word in words:
        if not matching([word], names):
            has = f"It has: {listed(names)}." if names else "It has none."
            raise ValueError(f"{source} has no {what} {word!r}.{suggestion(word, names)} {has}")
    return matching(words, names)


def last_of(names: Sequence[str], source: str) -> tuple[list[str], list[Diagnostic]]:
    """The output when none is named, as for the columns of a table, with a note on the others."""
    if not names:
        raise ValueError(f"{source} holds no values that could be an output.")
    text = f"{names[-1]} was taken as the output. The option output picks another: {listed(names[:-1], 8)}."
    return [names[-1]], [Diagnostic(text, "other-fields")] if len(names) > 1 else []
