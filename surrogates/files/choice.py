"""What the user says about a file where its content leaves a choice open, and what customary names in it say."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from surrogates.compute.arguments import listed, suggestion
from surrogates.diagnostics import Diagnostic
from surrogates.runs import patterns

_RUN = re.compile(
    r"(n_?)?(eval(uation)?|run|case|job|sample|sim(ulation)?|trial|reali[sz]ation|experiment|member|ens(emble)?"
    r"|ensemble_member|scenario|draw)s?_?(id|no|nr|num|number|index|#)?|id"
)
_TIME = re.compile(
    r"(sim(ulation)?_|elapsed_)?times?|timestamp|date(_?time)?|(year|month|week|day|hour|minute|second)s?"
)
_STEP = re.compile(r"(time_?)?steps?(_(no|number|index))?|ticks?|iter(ation)?s?|frames?|increments?")
_REPLICATE = re.compile(r".*seed|rep(licate|lication|etition|eat)?s?(_(id|no|number))?|trial")
_SPACE = {"x": 0, "lon": 0, "longitude": 0, "y": 1, "lat": 1, "latitude": 1, "z": 2}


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


def _bare(name: str) -> str:
    """Without the unit in ``time (s)``, or the brackets of NetLogo's ``[run number]``."""
    name = re.sub(r"(?<=\w)\s*([\[(].*[\])]|/\s*\w+)$", "", name.strip())
    return re.sub(r"[\s_.-]+", "_", name.strip("[]%"))


def names_runs(name: str) -> bool:
    return _RUN.fullmatch(_bare(name).lower()) is not None


def names_time(name: str) -> bool:
    """A capital T is a temperature."""
    return _bare(name) == "t" or _TIME.fullmatch(_bare(name).lower()) is not None


def names_steps(name: str) -> bool:
    """A time, or a count of steps."""
    return names_time(name) or _STEP.fullmatch(_bare(name).lower()) is not None


def names_replicates(name: str) -> bool:
    return _REPLICATE.fullmatch(_bare(name).lower()) is not None


def direction_of(name: str) -> int | None:
    """0, 1 or 2 for a coordinate in space."""
    return _SPACE.get(_bare(name).lower())
