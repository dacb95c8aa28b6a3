"""Columns that stand among the inputs but are none: seeds, counters, and further outputs.

The command sets them aside. In Python every column of x stays an input, and they earn a warning.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array, listed
from surrogates.designs.rows import first_of_each, row_labels
from surrogates.diagnostics import Diagnostic
from surrogates.runs.derived_columns import derived_columns, named_like_outputs, surely_named_as_outputs
from surrogates.runs.markers import blank_markers
from surrogates.runs.outliers import far_inputs
from surrogates.runs.replicates import is_named_seed, is_whole, unnamed_seeds, words_of

_MOST_OUTPUTS = 6  # a few of them show whether a column has an effect
# These thresholds are judgements.
_ID_NAME = re.compile(r"((.* )?(id|uid|index|idx|counter)|(run|case|job|sample|sim|row)( (no|nr|num|number|#))?)")
_FEWEST_VALUES = 8
_MOST_ROWS = 2000
_MOSTLY = 0.9


@dataclass(frozen=True)
class NonInputs:
    """Names by kind. `doubtful` columns look like outputs, but not surely enough to set them aside."""

    seeds: Sequence[str] = ()
    counters: Sequence[str] = ()
    derived: Sequence[str] = ()
    doubtful: Sequence[str] = ()

    def warnings(self) -> list[Diagnostic]:
        """For columns that stay inputs all the same."""
        remedy = "Leave such a column out of x, or out of --input on the command."
        warnings = []
        if self.seeds:
            text = f"{_subject(self.seeds, 'mark')} repeats, as a seed does, so any index there is noise. {remedy}"
            warnings.append(Diagnostic(text, "seed-among-inputs", inputs=self.seeds))
        if self.counters:
            text = f"{_subject(self.counters, 'seem')} only to number the runs, and to be no input. {remedy}"
            warnings.append(Diagnostic(text, "counter-among-inputs", inputs=self.counters))
        outputs = [*self.derived, *self.doubtful]
        if outputs:
            text = f"{_subject(outputs, 'look')} like an output, and would take the shares of the true inputs. {remedy}"
            warnings.append(Diagnostic(text, "output-among-inputs", inputs=outputs))
        return warnings


def _subject(names: Sequence[str], verb: str) -> str:
    return f"{listed(names, 6)} {verb}{'s' if len(names) == 1 else ''}"


def find_non_inputs(
    names: Sequence[str], x: Array, y: Array, outputs: Sequence[str], *, labels: Array, after_output: Array
) -> NonInputs:
    """Judge the columns of `x`, which may hold NaN, by their names, their values and the outputs `y`.

    Columns of `labels` are categories, and so inputs. Those `after_output` stand to the right of one in their table.
    """
    all_names = np.array(names)
    own_names = _not_named_after_inputs(names, x, outputs, y)
    y = y[:, np.unique(np.linspace(0, y.shape[1] - 1, _MOST_OUTPUTS).astype(int))]
    seeds = np.array([is_named_seed(name, column) for name, column in zip(names, x.T, strict=True)]) & ~labels
    x = blank_markers(x, names)[0]
    y = blank_markers(y, outputs[: y.shape[1]])[0]
    derived = _fail_with_the_outputs(x, y)
    y = y[:, np.isfinite(y).mean(axis=0) >= np.isfinite(y).mean(axis=0).max() / 2]
    complete = np.isfinite(x[:, ~derived]).all(axis=1) & np.isfinite(y).all(axis=1)
    complete &= far_inputs(x).sum(axis=1) < 2
    x = x[complete]
    y = y[complete]
    named = named_like_outputs(names, own_names) & ~labels
    counters = np.zeros_like(seeds)
    doubtful = np.zeros_like(seeds)

    def rest() -> Array:
        return np.flatnonzero(~(seeds | counters | derived))

    if len(x) > 1 and len(rest()) > 1:
        used = rest()
        counters[used] = _counter_columns(all_names[used].tolist(), x[:, used], y, ~labels[used])
        used = rest()
        seeds[used] = unnamed_seeds(x[:, used], y, ~labels[used])
        used = rest()
        hinted = named | after_output
        derived[used], doubtful[used] = derived_columns(all_names[used].tolist(), x[:, used], y, hinted[used])
    if len(rest()) == 0:
        return NonInputs()
    doubtful = (doubtful | surely_named_as_outputs(names, own_names)) & ~(seeds | counters | derived)
    return NonInputs(*(all_names[found & ~labels].tolist() for found in (seeds, counters, derived, doubtful)))


def _not_named_after_inputs(names: Sequence[str], x: Array, outputs: Sequence[str], y: Array) -> list[str]:
    """In pandas, a column times an array keeps the column's name. Only equal values make it that very column."""
    columns = {name.lower(): column for name, column in zip(names, x.T, strict=True)}
    return [
        name
        for k, name in enumerate(outputs)
        if name.lower() not in columns or np.array_equal(columns[name.lower()], y[:, k], equal_nan=True)
    ]


def declared_seeds(names: Sequence[str], x: Array) -> NonInputs:
    """A declared input is one, whatever its values. Only a name can cast doubt on it."""
    return NonInputs(
        [name for name, column in zip(names, x.T, strict=True) if np.ptp(column) and is_named_seed(name, column)]
    )


def _fail_with_the_outputs(x: Array, y: Array) -> Array:
    """Columns that are blank in just the runs that failed, while other columns are filled there."""
    failed = ~np.asarray(np.isfinite(y).any(axis=1))
    alike = (np.isfinite(x) != failed[:, None]).all(axis=0)
    filled = x[np.ix_(failed, ~alike)]
    inputs_remain = filled.shape[1] > 1 and np.isfinite(filled).all() and not is_whole(filled)
    return alike & (failed.sum() > 1) & inputs_remain


def is_run_counter(name: str, column: Array) -> bool:
    """Whether a column plainly numbers the rows: by steps of one, or by its name and many whole values."""
    values = column[np.isfinite(column)]
    if len(values) < _FEWEST_VALUES or not is_whole(values):
        return False
    return bool((np.diff(values) == 1).all()) or _is_named_id(name, values)


def _is_named_id(name: str, column: Array) -> bool:
    """A material's id has few values, and is an input."""
    return bool(_ID_NAME.fullmatch(words_of(name))) and len(np.unique(column)) >= max(_FEWEST_VALUES, len(column) / 4)


def _counter_columns(names: list[str], x: Array, y: Array, candidates: Array) -> Array:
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
