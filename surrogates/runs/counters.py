"""Columns that only number the runs or their settings."""

import re

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array
from surrogates.designs.rows import first_of_each, row_labels
from surrogates.runs.replicates import is_whole, words_of

# These thresholds are judgements.
_ID_NAME = re.compile(r"((.* )?(id|uid|index|idx|counter)|(run|case|job|sample|sim|row)( (no|nr|num|number|#))?)")
_FEWEST_VALUES = 8
_MOST_ROWS = 2000
_MOSTLY = 0.9


def is_run_counter(name: str, column: Array) -> bool:
    """Whether a column plainly numbers the rows: by steps of one, or by its name and many whole values."""
    values = column[np.isfinite(column)]
    if len(values) < _FEWEST_VALUES or not is_whole(values):
        return False
    return bool((np.diff(values) == 1).all()) or _is_named_id(name, values)


def _is_named_id(name: str, column: Array) -> bool:
    """A material's id has few values, and is an input."""
    return bool(_ID_NAME.fullmatch(words_of(name))) and len(np.unique(column)) >= max(_FEWEST_VALUES, len(column) / 4)


def counter_columns(names: list[str], x: Array, y: Array, candidates: Array) -> Array:
    """The `candidates` whose values count, unless the outputs show them to be inputs that were stepped through."""
    whole = np.array([is_candidate and is_whole(column) for is_candidate, column in zip(candidates, x.T, strict=True)])
    counting = np.array([ok and _counts(column) for ok, column in zip(whole, x.T, strict=True)])
    named = whole & [_is_named_id(name, column) for name, column in zip(names, x.T, strict=True)]
    others = x[:, ~counting & ~named]
    if others.shape[1] == 0:
        return named & ~named.all()  # all columns count, as in a Latin hypercube of whole numbers
    settings = row_labels(others)
    for j in np.flatnonzero(counting & ~named):
        labels = row_labels(x[:, [j]])
        numbers_runs = labels.max() + 1 >= len(x) / 3 and settings.max() + 1 >= 0.5 * (labels.max() + 1)
        numbers_settings = labels.max() == settings.max() == row_labels(np.c_[labels, settings]).max()
        is_crossed = (labels.max() + 1) * (settings.max() + 1) <= len(x)
        counting[j] = (numbers_runs or numbers_settings) and not is_crossed and not _has_effect(x[:, j], others, y)
    return counting | named


def _counts(column: Array) -> bool:
    """Whether the values are consecutive, in any order, or rise through the table with gaps as job numbers do."""
    values = column[first_of_each(column)]
    if len(values) < _FEWEST_VALUES:
        return False
    is_consecutive = len(values) >= _MOSTLY * (np.ptp(values) + 1)
    steps = np.diff(values)
    if (steps > 0).all() or (steps < 0).all():
        is_stepped = np.ptp(steps) <= 1 < np.abs(steps).min()  # 100, 200, …, if repeated, are the levels of an input
        return is_consecutive or not is_stepped or len(values) == len(column)
    # Many draws from a few whole numbers fill their range too, but not each equally often.
    counts = np.unique(column, return_counts=True)[1]
    return is_consecutive and (
        np.mean(counts == np.median(counts)) >= _MOSTLY or np.mean(np.diff(column) == 1) >= _MOSTLY
    )


def _has_effect(column: Array, others: Array, y: Array) -> bool:
    """Whether a quadratic in the column explains what the other columns leave of an output: a partial F test."""
    rows = np.random.default_rng(0).permutation(first_of_each(column))[:_MOST_ROWS]
    n = len(rows)
    ranks = stats.rankdata(np.column_stack([column, others])[rows], axis=0) / n - 0.5
    own = np.column_stack([ranks[:, 0], ranks[:, 0] ** 2])
    known = np.ones((n, 1))
    for power in (1, 2):
        if known.shape[1] + others.shape[1] < n / 2:
            known = np.hstack([known, ranks[:, 1:] ** power])

    def left(terms: Array, values: Array) -> Array:
        return np.square(values - terms @ np.linalg.lstsq(terms, values)[0]).sum(axis=0)

    if left(known, own[:, 0]) < 0.5 * n * own[:, 0].var():
        return False  # the count follows the other columns, as in a sorted table, and adds nothing to them
    outputs = stats.rankdata(y[rows], axis=0)
    share = left(np.hstack([known, own]), outputs) / np.maximum(left(known, outputs), 1e-9)
    chance = stats.beta.cdf(share, (n - known.shape[1] - 2) / 2, 1)
    return bool(((chance < 1e-3 / y.shape[1]) & (share < 0.8) & (np.ptp(outputs, axis=0) > 0)).any())
