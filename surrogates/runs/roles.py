"""Decide which columns of a table are inputs and which are outputs."""

from collections.abc import Collection, Sequence
from typing import Protocol

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.runs.derived_columns import derived_columns, has_output_name
from surrogates.runs.non_inputs import NonInputs, find_non_inputs, is_run_counter
from surrogates.runs.patterns import expand, find_name, folded, matching
from surrogates.runs.replicates import is_named_seed
from surrogates.runs.runs import MOST_INPUTS

_MOST_JUDGED = 2 * MOST_INPUTS
_ID = "run ids"
_SEED = "marks repeats, as a seed does"
_DERIVED = "determined by the other columns"


class Columns(Protocol):
    """Columns by name: floats with NaN for blanks, or text.

    `ids` number the runs. `faults` holds a message for each column of numbers with a cell that cannot be read.
    """

    source: str
    columns: dict[str, Array]
    ids: list[str]
    faults: dict[str, str]
    notes: list[Diagnostic]
    warnings: list[Diagnostic]

    def __len__(self) -> int: ...

    def is_text(self, name: str) -> bool: ...


def choose_columns(
    table: Columns,
    input_words: Sequence[str],
    output_words: Sequence[str],
    second_file: Collection[str] = (),
    grouped_words: Sequence[str] = (),
) -> tuple[list[str], list[str]]:
    """The inputs and outputs, in the table's order. What was chosen and set aside joins the table's notes.

    A column that is named, as an input or in a group, is never set aside.
    """
    names = list(table.columns)
    numeric = [name for name in names if name not in table.ids and not table.is_text(name)]
    exact_inputs = {find_name(word, names) for word in input_words}
    outputs = expand(output_words, names, "column", [name for name in numeric if name not in exact_inputs])
    categories = [name for name in filter(table.is_text, names) if _is_category(table, name)]
    inputs = expand(input_words, names, "column", {*numeric, *categories} - set(outputs))
    for name in set(inputs) & set(outputs):
        raise ValueError(f"{name!r} is named both as an input and as an output. Choose one.")

    taken = {*inputs, *outputs}
    rest = [name for name in numeric if name not in taken]
    reasons = dict.fromkeys(table.ids, _ID)
    if not outputs:
        labels = _plain_labels(table, rest)
        outputs = _default_outputs(table, [name for name in rest if name not in labels], bool(inputs), set(second_file))
        reasons |= labels
    if not inputs:
        taken = {*outputs, *second_file}
        inputs = [name for name in rest if name not in taken and _varies(table, name)]
        if not inputs:
            raise ValueError(f"{table.source} has no column of varying numbers for an input, beside {listed(outputs)}.")
        grouped = {name for word in grouped_words for name in matching(word, names)}
        aside = {name: why for name, why in _non_inputs(table, inputs, outputs).items() if name not in grouped}
        inputs = [name for name in inputs if name not in aside] + [name for name in table.ids if name in grouped]
        reasons |= aside
        table.warnings += _derived_warnings([name for name, why in aside.items() if why == _DERIVED])

    inputs = _in_order(names, inputs)
    outputs = _in_order(names, outputs)
    _check_cells(table, inputs, outputs)
    table.notes += _account(table, inputs, outputs, reasons)
    table.warnings += [text for name in filter(table.is_text, inputs) for text in _twin_labels(table, name)]
    return inputs, outputs


def _in_order(names: list[str], chosen: list[str]) -> list[str]:
    members = set(chosen)
    return [name for name in names if name in members]


def _plain_labels(table: Columns, names: list[str]) -> dict[str, str]:
    """Seeds and counters that show without a look at the output, and so cannot be taken for it."""
    labels = {}
    for name in names:
        column = table.columns[name]
        if column.dtype.kind == "f" and is_named_seed(name, column):
            labels[name] = _SEED
        elif column.dtype.kind == "f" and is_run_counter(name, column):
            labels[name] = _ID
    return labels


def _default_outputs(table: Columns, free: list[str], inputs_named: bool, second_file: set[str]) -> list[str]:
    if inputs_named or second_file:
        outputs = [name for name in free if name in second_file or not second_file]
        outputs = [name for name in outputs if _varies(table, name)] or outputs
    else:
        outputs = _last_output(table, free)
    if not outputs:
        columns = listed(table.columns)
        raise ValueError(f"{table.source} has no column of numbers left for an output. Its columns are: {columns}.")
    return outputs


def _judged(table: Columns, names: list[str], outputs: list[str]) -> NonInputs:
    def numbers(chosen: list[str]) -> Array:
        return np.column_stack([table.columns[name] for name in chosen])

    names, outputs = ([name for name in some if table.columns[name].dtype.kind == "f"] for some in (names, outputs))
    if not names or not outputs or len(names) > _MOST_JUDGED:
        return NonInputs()
    place = {name: j for j, name in enumerate(table.columns)}
    after_output = np.array([place[name] > place[outputs[0]] for name in names])
    after_output &= not after_output.all()  # a table that begins with its output goes on with the inputs
    labels = np.zeros(len(names), dtype=bool)
    return find_non_inputs(names, numbers(names), numbers(outputs), outputs, labels=labels, after_output=after_output)


def _non_inputs(table: Columns, inputs: list[str], outputs: list[str]) -> dict[str, str]:
    found = _judged(table, inputs, outputs)
    return (
        dict.fromkeys(found.seeds, _SEED) | dict.fromkeys(found.counters, _ID) | dict.fromkeys(found.derived, _DERIVED)
    )


def _derived_warnings(names: list[str]) -> list[Diagnostic]:
    if not names:
        return []
    text = (
        f"Left out as further outputs, because the other columns determine them: {listed(names, 6)}. "
        "If that is wrong, name the inputs with --input. To analyse them too, add them with --output."
    )
    return [Diagnostic(text, "derived-columns")]


def _varies(table: Columns, name: str) -> bool:
    column = table.columns[name]
    return column.dtype.kind != "f" or len(np.unique(column[np.isfinite(column)])) > 1


def _is_category(table: Columns, name: str) -> bool:
    labels, counts = np.unique([cell for cell in table.columns[name] if isinstance(cell, str)], return_counts=True)
    return 1 < len(labels) <= min(50, len(table) / 2) and (name not in table.faults or counts.min() > 1)


def _twin_labels(table: Columns, name: str) -> list[Diagnostic]:
    spellings: dict[str, list[str]] = {}
    for label in sorted({cell for cell in table.columns[name] if isinstance(cell, str)}):
        spellings.setdefault(folded(label).rstrip("."), []).append(repr(label))
    return [
        Diagnostic(
            f"{name} holds {' and '.join(twins)}, which count as different categories. "
            "If they are one, spell them alike.",
            "similar-labels",
            inputs=[name],
        )
        for twins in spellings.values()
        if len(twins) > 1
    ]


def _last_output(table: Columns, numeric: list[str]) -> list[str]:
    """A constant last column is passed over only if the one before is plainly the output."""
    varying = [name for name in numeric if _varies(table, name)]
    if not numeric or numeric[-1] in varying:
        return numeric[-1:]
    may_pass = len(varying) > 1 and not has_output_name(numeric[-1])
    if may_pass and (has_output_name(varying[-1]) or _looks_derived(table, varying)):
        return varying[-1:]
    cause = "does not vary" if np.isfinite(table.columns[numeric[-1]]).any() else "has no values"
    raise ValueError(
        f"The output {cause}: {numeric[-1]!r} is the last column of {table.source}. "
        "If another column is the output, name it with --output."
    )


def _looks_derived(table: Columns, names: list[str]) -> bool:
    """Whether the last of these columns behaves as an output of the others."""
    x = np.column_stack([table.columns[name] for name in names if table.columns[name].dtype.kind == "f"])
    x = x[np.isfinite(x).all(axis=1)]
    if x.shape[1] != len(names):
        return False
    derived, doubtful = derived_columns(names, x, x[:, :0], np.zeros(len(names), dtype=bool))
    return bool(derived[-1] or doubtful[-1])


def _check_cells(table: Columns, inputs: list[str], outputs: list[str]) -> None:
    for name in inputs + outputs:
        if name in table.faults and not (name in inputs and _is_category(table, name)):
            raise ValueError(table.faults[name])
    for name in filter(table.is_text, outputs):
        example = next(filter(None, table.columns[name]), "")
        raise ValueError(f"The output {name!r} holds text such as {example!r}. An output must be a number.")


def _account(table: Columns, inputs: list[str], outputs: list[str], reasons: dict[str, str]) -> list[Diagnostic]:
    aside: dict[str, list[str]] = {}
    taken = {*inputs, *outputs}
    for name in table.columns:
        if name in taken:
            continue
        if name in reasons and _varies(table, name):
            reason = reasons[name]
        elif table.is_text(name):
            reason = "text; name it with --input to use it as a category" if _is_category(table, name) else "text"
        else:
            reason = "not chosen" if _varies(table, name) else "constant"
        aside.setdefault(reason, []).append(name)
    notes = [Diagnostic(f"Inputs: {listed(inputs)}. Output{'s' * (len(outputs) > 1)}: {listed(outputs)}.", "columns")]
    if aside:
        text = "; ".join(f"{listed(names, 6)} ({why})" for why, names in aside.items())
        notes.append(Diagnostic(f"Set aside: {text}.", "columns-set-aside"))
    return notes
