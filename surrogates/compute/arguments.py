"""Checks of the options that many public calls share, and the phrases that their messages share."""

import numbers
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def as_generator(rng: Seed) -> np.random.Generator:
    """One that can spawn others, which the generator behind a legacy RandomState cannot."""
    generator = np.random.default_rng(rng)
    return generator if generator.bit_generator.seed_seq else np.random.default_rng(generator.integers(2**63))


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """A whole number of at least `minimum`; 1e4 counts as one."""
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
    if not whole or value < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def check_fraction(name: str, value: Any, example: float) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as {example:g}, not {value!r}.")
    return float(value)


def check_confidence(confidence: Any) -> float:
    return check_fraction("confidence", confidence, 0.95)


def check_width(width: Any) -> float:
    """That which an index's interval is to reach."""
    return check_fraction("width", width, 0.05)


def check_positive(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"Unknown {name} {value!r}.{suggestion(str(value), choices)} Use one of: {listed(choices)}.")
    return value


def suggestion(word: str, choices: Collection[str]) -> str:
    """' Did you mean …?' for a near miss, else nothing."""
    by_lowercase = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lowercase, n=1)
    return f" Did you mean {by_lowercase[close[0]]!r}?" if close else ""


def listed(items: Collection[Any], most: int = 16) -> str:
    """Items for a message, cut short when they are many."""
    words = [str(item) for item in items]
    return ", ".join(words) if len(words) <= most else f"{', '.join(words[:most])} and {len(words) - most} more"


def kind_of(value: object) -> str:
    """'a list' or 'an Analysis', for a message."""
    name = type(value).__name__
    return f"an {name}" if name[0] in "AEIOaeio" else f"a {name}"


def recorded_seed(rng: Seed) -> int:
    """A seed that repeats a call, whatever was given."""
    return int(rng) if isinstance(rng, numbers.Integral) else int(np.random.default_rng(rng).integers(2**31))


def numbered_rows(rows: Array) -> str:
    """'rows 3 and 7' for a mask, counted from 1."""
    numbers = (np.flatnonzero(rows) + 1).tolist()
    if len(numbers) == 2:
        return f"rows {numbers[0]} and {numbers[1]}"
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers, 8)}"


def runs_were(rows: Array) -> str:
    """'3 runs were' for a mask."""
    return "1 run was" if rows.sum() == 1 else f"{rows.sum():,} runs were"
