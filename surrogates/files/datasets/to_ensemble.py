"""Find the dimension of the runs, and sort a file's variables into columns with a value a run, and fields."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.choice import Choice, direction_of, last_of, matching, names_runs, names_steps, required
from surrogates.files.datasets.variable import Variable, as_text, field_of, is_label, is_unnamed, tidied
from surrogates.files.ensemble import with_fields
from surrogates.files.fields.domain import Coordinate
from surrogates.files.limits import check_values
from surrogates.files.tables.arrays import typed_table
from surrogates.files.tables.table import Table
from surrogates.inputs.columns import default_names
from surrogates.runs.runs import MOST_INPUTS, MOST_RUNS

_INPUTS = re.compile(r"x|x_\w+|inputs?|param(eter)?s?(_values)?|design|doe|theta|samples|factors?|variables?", re.I)
_OUTPUTS = re.compile(r"y|y_\w+|out|outputs?|responses?|results?|qois?", re.IGNORECASE)


def ensemble_from_variables(
    variables: Sequence[Variable], source: str, choice: Choice, count: int | None = None, *, only_inputs: bool = False
) -> Table:
    """`count` is the number of runs in another file that holds the inputs; with `only_inputs`, this is that file."""
    variables = tidied(variables)
    names = {variable.path: variable.name for variable in variables}
    choice = replace(choice, outputs=[names.get(word.lstrip("/"), word) for word in choice.outputs])
    run = run_dimension(variables, source, choice, count)
    variables = [_off_the_runs(variable, variables, run) for variable in variables]
    along = [variable for variable in variables if run in variable.dimensions]
    vectors = [variable for variable in along if len(variable.shape) == 1]
    arrays = [variable for variable in along if len(variable.shape) > 1 and not is_label(variable, variables)]
    wanted = matching(choice.outputs, [variable.name for variable in arrays])
    matrices = _matrices_of_columns([each for each in arrays if each.name not in wanted], variables, run, choice)
    if count is None and not matrices and not _may_be_inputs(vectors, run):
        matrices = _narrowest(arrays, wanted)
    arrays = [variable for variable in arrays if variable not in matrices]

    check_values(source, sum(variable.size for variable in vectors + matrices))
    table, marked = _table(vectors, matrices, variables, run, source)
    plain = [name for name in table.columns if name not in table.ids and name not in marked]
    # An input matrix without labels is a table without a header, whose columns a study names.
    table.has_header = count is not None or not matrices or plain != default_names(len(plain))
    table.notes.append(_layout_note(source, run, len(table)))
    if only_inputs:
        return table
    required(choice.outputs, [*table.columns, *(variable.name for variable in arrays)], source)
    if not choice.outputs and arrays:
        wanted, notes = last_of([variable.name for variable in sorted(arrays, key=_holds_outputs)], source)
        table.notes += notes
    chosen = [variable for variable in arrays if variable.name in wanted]
    check_values(source, sum(variable.size for variable in chosen))
    table.warnings += [_square_warning(each) for each in chosen + matrices if f"{run}_" in each.dimensions]
    return with_fields(table, [field_of(variable, variables, run) for variable in chosen], choice.outputs, marked)


def _off_the_runs(variable: Variable, variables: Sequence[Variable], run: str) -> Variable:
    """With as many steps as runs, a vector of rising times belongs to the steps."""
    is_square = any(f"{run}_" in other.dimensions for other in variables)
    if is_square and variable.dimensions == (run,) and names_steps(variable.name) and not variable.is_text:
        is_axis = Coordinate(variable.dimensions, variable.values()).is_monotonic
        return replace(variable, dimensions=(f"{run}_",)) if is_axis else variable
    return variable


def _may_be_inputs(vectors: Sequence[Variable], run: str) -> bool:
    others = [each for each in vectors if each.name != run and not names_runs(each.name) and not _holds_outputs(each)]
    return any(not each.is_text and each.name not in ("y", "Y") for each in others)


def _matrices_of_columns(
    arrays: Sequence[Variable], variables: Sequence[Variable], run: str, choice: Choice
) -> list[Variable]:
    """Those whose columns are separate quantities: the inputs, or outputs that are asked for by their labels."""
    words = [*choice.inputs, *choice.outputs]
    matrices = [each for each in arrays if len(each.shape) == 2 and _width(each, run) <= MOST_INPUTS]
    return [
        matrix
        for matrix in matrices
        if _holds_inputs(matrix)
        or matching(choice.inputs, [matrix.name])
        or matching(words, _column_labels(matrix, variables, run))
    ]


def _narrowest(arrays: Sequence[Variable], wanted: Sequence[str]) -> list[Variable]:
    """Where no name tells, the inputs are the smallest matrix."""
    matrices = [variable for variable in arrays if len(variable.shape) == 2 and variable.name not in wanted]
    return sorted(matrices, key=lambda matrix: matrix.size)[:1]


def _width(matrix: Variable, run: str) -> int:
    return matrix.shape[1 - matrix.dimensions.index(run)]


def _column_labels(matrix: Variable, variables: Sequence[Variable], run: str) -> list[str]:
    """From an attribute, or from a list of names along its other dimension. Empty if it has none."""
    across = matrix.dimensions[1 - matrix.dimensions.index(run)]
    lists = [np.ravel(matrix.attributes[key]) for key in ("names", "columns") if key in matrix.attributes]
    lists += [other.values() for other in variables if other.is_text and other.dimensions == (across,)]
    return next((list(map(as_text, names)) for names in lists if len(names) == _width(matrix, run)), [])


def _table(
    vectors: Sequence[Variable], matrices: Sequence[Variable], variables: Sequence[Variable], run: str, source: str
) -> tuple[Table, list[str]]:
    """The columns, and the names of those that the file marks as outputs."""
    columns: list[tuple[str, Array]] = []
    marked = []
    unlabelled = 0
    # Coordinates and inputs come first, since the last column is taken for the output.
    for variable in sorted([*matrices, *vectors], key=lambda each: (not each.is_coordinate, not _holds_inputs(each))):
        values = np.moveaxis(variable.values(), variable.dimensions.index(run), -1)
        if variable in vectors:
            names = [variable.name]
        else:
            names = _column_labels(variable, variables, run)
            unlabelled += not names
            names = names or _numbered(variable.name, len(values), is_first=unlabelled == 1)
        columns += zip(names, np.atleast_2d(values), strict=True)
        if _holds_outputs(variable) or (matrices and variable.name in ("y", "Y")):
            marked += names
    if not columns:
        count = next(each.shape[each.dimensions.index(run)] for each in variables if run in each.dimensions)
        return Table(source, {"row": np.arange(count, dtype=float)}, ids=["row"]), []
    table = typed_table(source, [name for name, _ in columns], [values for _, values in columns])
    counters = [name for name in table.columns if name == run or (names_runs(name) and _is_distinct(table, name))]
    table.ids = list(dict.fromkeys([*counters, *table.ids]))
    return table, marked


def _is_distinct(table: Table, name: str) -> bool:
    column = table.columns[name]
    is_whole = table.is_text(name) or bool((column == np.round(column)).all())
    return is_whole and len(set(column.tolist())) == len(column)


def _numbered(name: str, width: int, *, is_first: bool) -> list[str]:
    return default_names(width) if is_first else [f"{name}{j + 1}" for j in range(width)]


def _layout_note(source: str, run: str, count: int) -> Diagnostic:
    where = f"the axis of length {count:,}" if is_unnamed(run) else f"the dimension {run!r}, of length {count:,}"
    return Diagnostic(f"The runs of {source} were taken to lie along {where}.", "run-dimension")


def _square_warning(variable: Variable) -> Diagnostic:
    text = f"{variable.name} has two axes as long as the runs, and the first was taken for them. If not, transpose it."
    return Diagnostic(text, "square-array")


def _holds_inputs(variable: Variable) -> bool:
    """By its group's name, or for a matrix by its own or its dimensions'."""
    *groups, name = variable.path.split("/")
    if len(variable.shape) == 2 and min(variable.shape) <= MOST_INPUTS:
        groups += [name, *(dimension for dimension in variable.dimensions if direction_of(dimension) is None)]
        groups = [word for word in groups if word not in variable.dimensions or not names_runs(word)]
    return len(variable.shape) <= 2 and not _holds_outputs(variable) and any(map(_INPUTS.fullmatch, groups))


def _holds_outputs(variable: Variable) -> bool:
    *groups, name = variable.path.split("/")
    return bool(groups and _OUTPUTS.fullmatch(groups[-1])) or (len(variable.shape) > 1 and name in ("y", "Y"))


def run_dimension(variables: Sequence[Variable], source: str, choice: Choice, count: int | None = None) -> str:
    """`count` is the number of runs, if another file tells it."""
    data = [variable for variable in variables if not variable.is_coordinate and not variable.is_text]
    sizes = {name: size for variable in data for name, size in zip(variable.dimensions, variable.shape, strict=True)}
    if not sizes:
        raise ValueError(
            f"{source} holds no arrays of numbers. It needs a value of each input and output for each run."
        )
    vectors = {variable.name: variable.dimensions[0] for variable in variables if len(variable.shape) == 1}
    if choice.run is not None:
        dimension = vectors.get(choice.run, choice.run)
        if dimension not in sizes:
            raise ValueError(f"{source} has no dimension {choice.run!r}. It has: {listed(sizes)}.")
        return dimension
    named = matching(choice.inputs, [variable.name for variable in variables])
    counters = {dimension for name, dimension in vectors.items() if names_runs(name)}

    def evidence(dimension: str) -> tuple[int, ...]:
        """From the strongest kind to the weakest."""
        along = [variable for variable in variables if dimension in variable.dimensions]
        inputs = [variable for variable in along if variable.name in named or _holds_inputs(variable)]
        return (
            sizes[dimension] == count,
            any(variable.name in named and len(variable.shape) == 1 for variable in along),
            names_runs(dimension) or dimension in counters,
            not names_steps(dimension),
            bool(inputs) and len(along) > 1,
            sum(variable in data and not _is_axis(variable) for variable in along),
            -sum(map(_is_axis, along)),
            sizes[dimension] if inputs else 0,  # a design has more runs than inputs
            any(variable.dimensions[0] == dimension for variable in along),
        )

    candidates = {name: evidence(name) for name, size in sizes.items() if size <= MOST_RUNS}
    if not candidates:
        raise ValueError(f"{source} has over {MOST_RUNS:,} runs, which is the limit. A random subset will do as well.")
    best = [name for name, found in candidates.items() if found == max(candidates.values())]
    if len(best) > 1:
        raise ValueError(f"The runs of {source} could lie along {' or '.join(best)}. Say which with --run-column.")
    return best[0]


def _is_axis(variable: Variable) -> bool:
    """A vector of times or places."""
    if len(variable.shape) != 1 or variable.is_text or names_runs(variable.name):
        return False
    if variable.is_coordinate:
        return variable.dimensions == (variable.name,)
    if names_steps(variable.name) or direction_of(variable.name) is not None:
        return True
    return variable.size <= MOST_RUNS and Coordinate(variable.dimensions, variable.values()).is_monotonic
