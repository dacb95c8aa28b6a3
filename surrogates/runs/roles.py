"""Decide which columns of a table are inputs and which are outputs."""

from collections.abc import Collection, Sequence

import numpy as np

from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.runs.columns import Columns
from surrogates.runs.derived_columns import has_output_name, output_lookalikes, sibling_outputs
from surrogates.runs.patterns import expand, find_name, folded


def choose_columns(
    table: Columns, input_words: Sequence[str], output_words: Sequence[str], second_file: Collection[str] = ()
) -> tuple[list[str], list[str]]:
    """The inputs and outputs, in the table's order. What was chosen and set aside joins the table's notes."""
    names = list(table.columns)
    second_file = set(second_file)
    numeric = [name for name in names if name not in table.ids and not table.is_text(name)]
    exact_inputs = {find_name(word, names) for word in input_words}
    outputs = expand(output_words, names, "column", [name for name in numeric if name not in exact_inputs])
    categories = [name for name in filter(table.is_text, names) if _is_category(table, name)]
    inputs = expand(input_words, names, "column", {*numeric, *categories} - set(outputs))
    if both := [name for name in inputs if name in outputs]:
        raise ValueError(f"{both[0]!r} is named both as an input and as an output. Choose one.")
    taken = {*inputs, *outputs}
    rest = [name for name in numeric if name not in taken]
    if not outputs and (inputs or second_file):
        outputs = [name for name in rest if name in second_file or not second_file]
        outputs = [name for name in outputs if _varies(table, name)] or outputs
    elif not outputs:
        outputs = _last_output(table, rest)
    if not outputs:
        raise ValueError(
            f"{table.source} has no column of numbers left for an output. Its columns are: {listed(names)}."
        )
    if not inputs:
        inputs = [name for name in rest if name not in outputs and name not in second_file and _varies(table, name)]
        if not inputs:
            raise ValueError(f"{table.source} has no column of varying numbers for an input, beside {listed(outputs)}.")
        if output_words and not second_file and (siblings := sibling_outputs(table, inputs, outputs)):
            inputs = [name for name in inputs if name not in siblings]
            text = (
                f"Left out as further outputs, by name and by their values: {listed(siblings, 6)}. "
                "If that is wrong, name the inputs with --input."
            )
            table.warnings.append(Diagnostic(text, "derived-columns"))
        if not second_file and (suspects := output_lookalikes(table, inputs, outputs)):
            verb = "looks like an output but is" if len(suspects) == 1 else "look like outputs but are"
            text = f"{listed(suspects, 6)} {verb} among the inputs. Name the columns with --input and --output."
            table.warnings.append(Diagnostic(text, "output-among-inputs", inputs=suspects))
    inputs, outputs = ([name for name in names if name in chosen] for chosen in (set(inputs), set(outputs)))
    _check_cells(table, inputs, outputs)
    table.notes += _account(table, inputs, outputs)
    table.warnings += [text for name in filter(table.is_text, inputs) for text in _twin_labels(table, name)]
    return inputs, outputs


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
    if may_pass and (has_output_name(varying[-1]) or varying[-1] in output_lookalikes(table, varying, [])):
        return varying[-1:]
    cause = "does not vary" if np.isfinite(table.columns[numeric[-1]]).any() else "has no values"
    raise ValueError(
        f"The output {cause}: {numeric[-1]!r} is the last column of {table.source}. "
        "If another column is the output, name it with --output."
    )


def _check_cells(table: Columns, inputs: list[str], outputs: list[str]) -> None:
    for name in inputs + outputs:
        if name in table.faults and not (name in inputs and _is_category(table, name)):
            raise ValueError(table.faults[name])
    for name in filter(table.is_text, outputs):
        example = next(filter(None, table.columns[name]), "")
        raise ValueError(f"The output {name!r} holds text such as {example!r}. An output must be a number.")


def _account(table: Columns, inputs: list[str], outputs: list[str]) -> list[Diagnostic]:
    aside: dict[str, list[str]] = {}
    taken = {*inputs, *outputs}
    for name in table.columns:
        if name in taken:
            continue
        if name in table.ids:
            reason = "run ids"
        elif table.is_text(name):
            reason = "text; name it with --input to use it as a category" if _is_category(table, name) else "text"
        else:
            reason = "not chosen" if _varies(table, name) else "constant"
        aside.setdefault(reason, []).append(name)
    notes = [Diagnostic(f"Inputs: {listed(inputs)}. Output{'s' * (len(outputs) > 1)}: {listed(outputs)}.", "columns")]
    if aside:
        reasons = "; ".join(f"{listed(names, 6)} ({why})" for why, names in aside.items())
        notes.append(Diagnostic(f"Set aside: {reasons}.", "columns-set-aside"))
    return notes
