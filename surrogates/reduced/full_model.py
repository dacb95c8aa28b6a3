"""What the problems that a reduced basis can take have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.fitted.model import point_text
from surrogates.inputs.columns import PointsLike
from surrogates.reduced.weights import Values, Weights, as_points, points_at_once, select, weigh


class Unsolvable(ValueError):
    """Something fails at the point in `row`. Whoever holds the points fills it into the `{x}` of the text."""

    def __init__(self, text: str, row: int = 0) -> None:
        super().__init__(text)
        self.row = row

    def at(self, x: Any, names: Any = None) -> ValueError:
        return self.at_place(point_text(x, self.row, names))

    def at_place(self, place: str) -> ValueError:
        return ValueError(str(self).replace("{x}", place))


@contextmanager
def blaming(row: int) -> Iterator[None]:
    """Remember which of the points it was, if solving fails."""
    try:
        yield
    except Unsolvable as error:
        raise Unsolvable(str(error), row) from None


def at_row(solve: Callable[[Values], Array], values: Values, row: int) -> Array:
    with blaming(row):
        return solve(select(values, row))


class FullModel(ABC):
    """A discrete PDE whose outputs are `functionals` times its last state, plus any "output_offset" weights."""

    weights: dict[str, Weights]
    functionals: Array
    outputs: tuple[str, ...]
    is_scalar: bool
    series_length = 1  # how many outputs in a row are one functional at several times

    @property
    def unknowns(self) -> int:
        return self.functionals.shape[1]

    @abstractmethod
    def states(self, values: Values) -> Array:
        """The states at one point, from its weights: one row if steady, else one for each time from 0 on."""

    def read_outputs(self, states: Array, offset: Array) -> Array:
        """The outputs at one point, from its states and the offset of each functional."""
        return self.functionals @ states[-1] + offset

    def _outputs_at(self, values: Values, states: Array) -> Array:
        return self.read_outputs(states, values.get("output_offset", np.zeros(len(self.functionals))))

    def _solved(self, x: PointsLike) -> Iterator[tuple[Values, Array]]:
        """The weights and the states at each point. The coefficient fields of all points may not fit in memory."""
        points = as_points(x)
        for part in blocks(len(points), points_at_once(self.weights)):
            some = getattr(points, "iloc", points)[part]
            values = weigh(self.weights, some)
            for row in range(len(some)):
                try:
                    yield select(values, row), at_row(self.states, values, row)
                except Unsolvable as error:
                    raise error.at(some) from None

    def solve(self, x: PointsLike, *, trajectory: bool = False) -> Array:
        """The full states at `x`.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            Its columns are in the order of the inputs.
        trajectory : bool
            Return the state at every time. A steady problem has one time.

        Returns
        -------
        ndarray, shape (n, unknowns)
            At the final time, if there is time. With `trajectory`, of shape (n, steps + 1, unknowns).
        """
        states = [found if trajectory else found[-1].copy() for _, found in self._solved(x)]
        times = (getattr(self, "steps", 0) + 1,) if trajectory else ()
        return np.reshape(states, (-1, *times, self.unknowns))

    def __call__(self, x: PointsLike) -> Array:
        """The outputs of the full problem.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            Its columns are in the order of the inputs.

        Returns
        -------
        ndarray, shape (n,) or (n, m)
        """
        y = np.reshape([self._outputs_at(*solved) for solved in self._solved(x)], (-1, len(self.outputs)))
        return y[:, 0] if self.is_scalar else y
