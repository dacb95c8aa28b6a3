"""The functions of the inputs that weigh the pieces of a problem."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.lanes import LANES
from surrogates.fitted.model import point_text
from surrogates.inputs.columns import as_table
from surrogates.inputs.joint import Inputs
from surrogates.reduced.pieces import NEEDS_OUTPUT_PART

Values: TypeAlias = Mapping[str, Array]  # for each kind of weight, an array of shape (n, count)

_MOST_POINTS = 4096  # at a time: enough to hide Python's overhead, and few enough to stay in the cache
_MOST_ENTRIES = 2**23  # 64 MB of a coefficient field
_MOST_CORNERS = 64  # all those of six inputs; a judgement


class Weights:
    """`count` numbers at each point: from a function of x, or constants, or ones if `given` is None."""

    columns = "each piece that it weighs"

    def __init__(self, name: str, given: Any, count: int, may_be_complex: bool = False) -> None:
        self.name = name
        self.count = count
        self.may_be_complex = may_be_complex
        if not callable(given):
            try:
                given = np.ones(count) if given is None else np.atleast_1d(given)
                given = given.astype(complex if given.dtype.kind == "c" else float)
            except (TypeError, ValueError):
                raise TypeError(f"{name} must be a function of x, or a list of numbers, not {given!r}.") from None
            self._check_real(given)
            if given.shape != (count,) or not np.isfinite(given).all():
                raise ValueError(f"{name} must be a function of x or {count} finite number(s), not {given.tolist()}.")
        self.given = given
        self._turn = threading.Lock()  # a user's function need not be thread-safe

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.given, self.count, self.may_be_complex)

    def _check_real(self, values: Array) -> None:
        if values.dtype.kind == "c" and not self.may_be_complex:
            raise ValueError(f"{self.name} is complex. {NEEDS_OUTPUT_PART}")

    def unchecked(self, x: Any) -> Array:
        """Shape (n, count), perhaps with NaN."""
        if not callable(self.given):
            return np.tile(self.given, (len(x), 1))
        if len(x) == 0:
            return np.empty((0, self.count))
        with self._turn:
            try:
                answer = self.given(x.copy())
            except (LookupError, TypeError, AttributeError) as error:
                kind = f"{type(x).__name__} of shape {x.shape}"
                error.add_note(f"{self.name} was given all points at once, as one {kind}: a column an input.")
                raise
        try:
            values = np.asarray(answer)
        except ValueError:
            values = np.empty(0, dtype=object)
        if values.dtype.kind not in "fiubc":
            raise ValueError(f"{self.name} must return one array of numbers, as np.column_stack([...]) does.")
        self._check_real(values)
        if isinstance(answer, list | tuple) and len(answer) == self.count and values.shape == (self.count, len(x)):
            values = values.T
        if values.shape != (len(x), self.count) and (self.count, values.shape) != (1, (len(x),)):
            raise ValueError(
                f"{self.name} returned shape {values.shape} for {len(x):,} points. It must return "
                f"({len(x)}, {self.count}): a row for each point and a column for {self.columns}."
            )
        dtype = complex if values.dtype.kind == "c" else float
        return np.ascontiguousarray(values.reshape(len(x), self.count), dtype=dtype)

    def allowed(self, values: Array) -> Array:
        return np.isfinite(values)

    def __call__(self, x: Any, names: Sequence[str] | None = None) -> Array:
        values = self.unchecked(x)
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise ValueError(
                f"{self.name} is {values[row, column]} in column {column} at {point_text(x, row, names)}. "
                "Correct the function, or narrow the inputs' ranges."
            )
        return values


def weigh(weights: Mapping[str, Weights], x: Any, names: Sequence[str] | None = None) -> dict[str, Array]:
    return {name: function(x, names) for name, function in weights.items()}


def points_at_once(weights: Mapping[str, Weights]) -> int:
    fitting = _MOST_ENTRIES // max(function.count for function in weights.values())
    return min(_MOST_POINTS, LANES * max(1, fitting // LANES))


def select(values: Values, rows: Any) -> dict[str, Array]:
    return {name: part[rows] for name, part in values.items()}


def as_points(x: Any) -> Any:
    """Points as a weight function gets them: floats, or a DataFrame if there are labels."""
    table = as_table(x)
    kinds = [kind.kind for kind in table.dtypes] if hasattr(table, "dtypes") else [table.dtype.kind]
    return np.asarray(table, dtype=float) if set(kinds) <= set("fiub") else table


def extreme_points(inputs: Inputs, score: float) -> Array:
    """Encoded corners of the inputs' ranges, each corner or a fixed choice.

    A distribution with an infinite end stops at ±`score` on both sides: a lognormal conductivity never comes near 0.
    """
    d = len(inputs)
    support = np.array([distribution.support for distribution in inputs.distributions]).T
    tails = inputs.from_normal(np.outer([-score, score], np.ones(d)))
    low, high = np.where(np.isfinite(support).all(axis=0), support, tails)
    if 2**d <= _MOST_CORNERS:
        upper = (np.arange(2**d)[:, None] >> np.arange(d)) & 1
    else:
        upper = np.vstack([np.zeros(d), np.ones(d), np.random.default_rng(0).integers(2, size=(_MOST_CORNERS - 2, d))])
    return np.where(upper, high, low)


class Coefficient(Weights):
    """That of a field problem: a positive number for each row of its gradient, at each point."""

    columns = "each row of gradient"

    def allowed(self, values: Array) -> Array:
        return (values > 0) & (values < np.inf)

    def __call__(self, x: Any, names: Sequence[str] | None = None) -> Array:
        values = self.unchecked(x)
        if values.size and not (values.min() > 0 and values.max() < np.inf):
            point, row = np.argwhere(~self.allowed(values))[0]
            raise ValueError(
                f"coefficient must be positive and finite, but is {values[point, row]:.3g} in row {row} of gradient "
                f"at {point_text(x, point, names)}. Take the exponential of a Gaussian field, or narrow the inputs' "
                "ranges."
            )
        return values
