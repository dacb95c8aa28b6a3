"""What plots read from a result."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from indices.analysis.result import Analysis
from indices.display.outputs import position_of
from indices.results.result import MOST_OUTPUTS_SHOWN
from surrogates.compute.arguments import Array, kind_of
from surrogates.inputs.joint import Inputs
from surrogates.inputs.outputs import as_outputs

Output: TypeAlias = str | int | None
Panels: TypeAlias = Axes | Array  # one axes, or an array of them


def require(result: object, kind: type, plot: str, wanted: str) -> None:
    if not isinstance(result, kind):
        raise TypeError(f"{plot} draws {wanted}, not {kind_of(result)}.")


def column_of(values: Array, position: int) -> Array:
    """One output of an array of shape (n,) or (n, m)."""
    return np.reshape(values, (len(values), -1))[:, position]


def output_of(y: Array, names: tuple[str, ...], output: Output) -> int:
    """By default the first output that varies; of a series or a field, the one that varies most."""
    if output is not None:
        return position_of(output, names)
    y = y.reshape(len(y), -1)
    y = np.where(np.isfinite(y), y, np.nan)
    spread = np.nan_to_num(np.fmax.reduce(y) - np.fmin.reduce(y))
    return int(np.argmax(spread if len(names) > MOST_OUTPUTS_SHOWN else spread > 0))


@dataclass(frozen=True)
class Cloud:
    """Encoded runs with one output, and the positions of the inputs that move, the most influential first."""

    inputs: Inputs
    x: Array
    y: Array
    output: str
    position: int
    order: list[int]


def cloud_of(source: Analysis | ArrayLike, y: ArrayLike | None, output: Output) -> Cloud:
    """From the result of `analyze`, or from a table x with its outputs y."""
    if isinstance(source, Analysis):
        inputs = source.inputs
        x = source.x
        values = source.y
        names = source.outputs
    elif y is None:
        raise TypeError(f"Give the result of analyze, or the runs as x and y, not {kind_of(source)} alone.")
    else:
        inputs = Inputs.infer(source)
        x = inputs.encode(source)
        values, names = as_outputs(y, len(x))
    position = output_of(values, names, output)
    column = column_of(values, position)
    usable = np.isfinite(column) & np.isfinite(x).all(axis=1)
    if usable.sum() < 2:
        raise ValueError(f"Fewer than two runs have a value of {names[position]!r} and of every input.")
    x = x[usable]
    column = column[usable]
    if isinstance(source, Analysis) and source.names == inputs.names:
        shares = source.total if source.shapley is None else source.shapley.effects
        influence = column_of(shares.value, position)
    else:
        influence = _binned_shares(x, column)
    order = [int(j) for j in np.argsort(-np.nan_to_num(influence), kind="stable") if np.ptp(x[:, j]) > 0]
    if not order:
        raise ValueError("No input varies in these runs, so there is nothing to draw.")
    return Cloud(inputs, x, column, names[position], position, order)


def _binned_shares(x: Array, y: Array) -> Array:
    """Rough first-order shares, only to put the inputs in order."""
    centred = (y - y.mean()) / (np.ptp(y) or 1)
    bins = int(np.clip(len(y) // 10, 2, 8))
    shares = []
    for column in x.T:
        which = (np.searchsorted(np.sort(column), column) * bins) // len(y)
        shares.append(np.sum(np.bincount(which, centred) ** 2 / np.maximum(np.bincount(which), 1)))
    return np.array(shares)


def may_be_dependent(result: Analysis) -> bool:
    """Also within a group, where an analysis allows any dependence."""
    return is_dependent(result) or len(result.names) < len(result.inputs)


def is_dependent(result: Analysis) -> bool:
    """Whether a surrogate must not be probed with one input moved on its own."""
    return not result.inputs._dependence.is_independent or result.shapley is not None
