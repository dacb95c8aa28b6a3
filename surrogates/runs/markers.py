"""Values that a code writes in place of a result when it fails."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array, listed, numbered_rows
from surrogates.diagnostics import Diagnostic
from surrogates.runs.isolation import FAR, isolated_values, suspect_columns

FailedValues: TypeAlias = float | str | Sequence[float | str] | None

# These thresholds are judgements.
_TYPED = re.compile(r"-?(9{3,}(\.9+)?|99\.9+|999\.25|8{4,}|7{4,})|-99")
_INTEGER_LIMITS = {sign * (2.0**bits - less) for bits in (15, 16, 31, 32) for less in (0, 1) for sign in (1, -1)}
_HUGE = 1e15  # fill values such as 1e20, 9.97e36 and the largest floats lie beyond it
_PRINTED_DIGITS = 6


@dataclass(frozen=True)
class FailureRule:
    """The option `failed`, checked: the user's own markers, and what to do with those that we find."""

    values: tuple[float, ...] = ()
    recognise: bool = True
    drop_outliers: bool = False

    @classmethod
    def read(cls, failed: FailedValues) -> Self:
        given = [] if failed is None else np.array(failed, dtype=object).ravel().tolist()
        words = [item.strip().lower() if isinstance(item, str) else item for item in given]
        values = [_as_marker(word) for word in words if word not in ("none", "outliers")]
        return cls(tuple(values), "none" not in words, "outliers" in words)


def _as_marker(word: object) -> float:
    try:
        if not isinstance(word, bool):
            return float(str(word).replace("−", "-"))
    except ValueError:
        pass
    raise ValueError(f"failed takes the output values that mark failed runs, 'outliers' or 'none', not {word!r}.")


def blank_markers(y: Array, outputs: Sequence[str], failed: FailedValues = None) -> tuple[Array, list[Diagnostic]]:
    """Outputs of shape (n, m) with NaN in place of the values that mark failed runs, and what to say of them."""
    rule = FailureRule.read(failed)
    warnings = []
    for value in rule.values:
        marked = y == _nearest(y, value)
        if marked.any():
            warnings.append(_marker_warning(value, marked, outputs, "as you asked."))
            y = np.where(marked, np.nan, y)
        elif np.isfinite(value):
            text = f"No output equals {value:.15g}, which was given as a failure marker. Check the value."
            warnings.append(Diagnostic(text, "marker-not-found"))
    while rule.recognise:  # one at a time, so that a huge marker does not hide a smaller one
        found = _next_marker(y)
        if found is None:
            break
        marked = y == found
        remedy = "by the look of it. If it is a true result, keep it with failed='none' (--failed none on the command)."
        warnings.append(_marker_warning(found, marked, outputs, remedy))
        y = np.where(marked, np.nan, y)
    return y, warnings


def is_conventional(value: float) -> bool:
    """Whether codes are known to write this for a missing value: −9999, 32767 and the like."""
    return bool(_TYPED.fullmatch(f"{value:.7g}") or _TYPED.fullmatch(f"{value:.15g}")) or value in _INTEGER_LIMITS


def _nearest(y: Array, value: float) -> float:
    """The output that `value` stands for, since users copy it from a message that rounds it."""
    slack = 10.0 ** (1 - _PRINTED_DIGITS) * abs(value)
    close = y[(y >= value - slack) & (y <= value + slack)]
    if not close.size:
        return value
    nearest = float(close[np.abs(close - value).argmin()])
    rounded = (float(f"{nearest:.{digits}g}") for digits in range(_PRINTED_DIGITS, 18))
    return nearest if value in rounded else value


def printed(value: float, column: Array) -> str:
    """A value in as few digits as pick it out of its column."""
    texts = (f"{value:.{digits}g}" for digits in range(_PRINTED_DIGITS, 18))
    return next(text for text in texts if _nearest(column, float(text)) == value)


def _next_marker(y: Array) -> float | None:
    columns = y[:, suspect_columns(y)].T
    for column in columns:
        for value in _candidates(column):
            if len(columns) == y.shape[1] and np.count_nonzero(columns == value) < 2:
                continue  # the last test below, which is cheap when the outputs are few
            if not (_is_conventional_here(value, column) or _is_far_everywhere(value, columns)):
                continue
            if np.count_nonzero(y == value) > 1:
                return value
    return None


def _candidates(column: Array) -> list[float]:
    """The few values at each end of a column, and the commonest."""
    values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    if len(values) < 2:
        return []
    repeated = values[counts > 1]
    return list(dict.fromkeys([values[0], values[-1], *repeated[:3], *repeated[-3:], values[counts.argmax()]]))


def _is_conventional_here(value: float, column: Array) -> bool:
    """A conventional marker, unless it is the cap of a clipped output or one whole number among others."""
    if not is_conventional(value):
        return False
    rest = column[np.isfinite(column) & (column != value)]
    repeats = np.count_nonzero(column == value)
    values = np.unique(rest)
    margin = np.ptp(values) * min(1, 10 / len(values))  # ten mean spacings
    if value < values[0] - margin or value > values[-1] + margin:
        return len(values) > 1 or abs(value) > FAR * abs(values[0])
    if value > max(values[-1], 0):
        return False
    is_rounded = np.allclose(values, values.round(2), rtol=1e-7, atol=0)
    return bool(repeats > (5 * len(rest) / len(values) if is_rounded else 1))


def _is_far_everywhere(value: float, columns: Array) -> bool:
    """Orders of magnitude from the rest of every column that holds it. Shares saturate at 1 or 100."""
    if value in (1, 100):
        return False
    holders = columns[(columns == value).any(axis=1)]
    for column in holders:
        rest = column[np.isfinite(column) & (column != value)]
        if not rest.size and abs(value) < _HUGE:
            return False
        values, counts = np.unique(rest, return_counts=True)
        # A plateau is approached by other values. One stray value, or another marker, is no approach.
        near = (np.abs(values) > abs(value) / FAR) & (np.abs(values) / FAR < abs(value))
        if np.count_nonzero(near & (counts == 1)) > len(values) // 20 or near.sum() > 2:
            return False
    return any(_is_far(value, column) for column in holders)


def _is_far(value: float, column: Array) -> bool:
    column = column[np.isfinite(column)]
    if abs(value) > _HUGE and abs(value) / FAR**3 > np.abs(column[column != value]).max(initial=0) > 0:
        return True  # however few values the rest has
    far = isolated_values(column)
    if value not in far:
        return False
    sizes = np.abs(column[~np.isin(column, far) & (column != 0)])
    own_span = sizes.max() / np.quantile(sizes, 0.2)  # an output that spans decades may well span a few more
    return bool(abs(value) / max(FAR, own_span) > sizes.max())


def _marker_warning(value: float, marked: Array, outputs: Sequence[str], why: str) -> Diagnostic:
    in_some_runs = marked & ~marked.all(axis=0)  # the other cells are masked, and fail no run
    marked = in_some_runs if in_some_runs.any() else marked
    rows = np.asarray(marked.any(axis=1))
    names = listed(np.array(outputs)[marked.any(axis=0)].tolist(), 4)
    shown = f"{value:.0f}" if value % 1 == 0 and abs(value) < _HUGE else f"{value:.{_PRINTED_DIGITS}g}"
    text = f"The value {shown} of {names}, in {numbered_rows(rows)}, was taken to mark a failed run, {why}"
    return Diagnostic(text, "failure-marker")
