"""What the customary names of columns, variables and dimensions say about them."""

import re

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
