"""Find the dimension that runs over the runs."""

import re
from collections.abc import Sequence

from surrogates.compute.arguments import listed
from surrogates.files.choice import Choice, matching
from surrogates.files.datasets.variable import Variable
from surrogates.files.fields.domain import Coordinate
from surrogates.files.names import direction_of, names_runs, names_steps
from surrogates.runs.limits import MOST_INPUTS, MOST_RUNS

_INPUTS = re.compile(r"x|x_\w+|inputs?|param(eter)?s?(_values)?|design|doe|theta|samples|factors?|variables?", re.I)
_OUTPUTS = re.compile(r"y|y_\w+|out|outputs?|responses?|results?|qois?", re.IGNORECASE)


def holds_inputs(variable: Variable) -> bool:
    """By its group's name, or for a matrix by its own or its dimensions'."""
    *groups, name = variable.path.split("/")
    if len(variable.shape) == 2 and min(variable.shape) <= MOST_INPUTS:
        groups += [name, *(dimension for dimension in variable.dimensions if direction_of(dimension) is None)]
        groups = [word for word in groups if word not in variable.dimensions or not names_runs(word)]
    return len(variable.shape) <= 2 and not holds_outputs(variable) and any(map(_INPUTS.fullmatch, groups))


def holds_outputs(variable: Variable) -> bool:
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
        inputs = [variable for variable in along if variable.name in named or holds_inputs(variable)]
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
