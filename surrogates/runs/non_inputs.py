"""Columns that stand among the inputs but are none: seeds, counters, and further outputs.

The command sets them aside. In Python every column of x stays an input, and they earn a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.runs.counters import counter_columns
from surrogates.runs.derived_columns import derived_columns, named_like_outputs, surely_named_as_outputs
from surrogates.runs.markers import blank_markers
from surrogates.runs.outliers import far_inputs
from surrogates.runs.replicates import is_named_seed, is_whole, unnamed_seeds

_MOST_OUTPUTS = 6  # a few of them show whether a column has an effect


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
        counters[used] = counter_columns(all_names[used].tolist(), x[:, used], y, ~labels[used])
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
