"""The offline and online halves of a reduction, as training and prediction see them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.lanes import LANES
from surrogates.compute.threads import blocks
from surrogates.reduced.inner_product import ROUND_OFF, InnerProduct
from surrogates.reduced.weights import Values, select

OUTPUT_PARTS: dict[str, Callable[[Array], Array]] = {"magnitude": np.abs, "real": np.real, "imag": np.imag}
_HELD_AT_ONCE = 2**20  # numbers: 8 MB, near the size of a cache


class Answer(NamedTuple):
    """What the online phase finds at n points. A bound that cannot be given is NaN or infinite.

    `value` and `bound` have shape (n, m). `coefficients` weigh the rows of `Online.span`, and are in lanes.
    `needs` says, for each space, how much it would gain from a snapshot at each point. `part` is the one of
    `OUTPUT_PARTS` that is wanted of `value`.
    """

    value: Array
    bound: Array
    coefficients: Array
    state_bound: Array
    needs: list[Array]
    part: str = "real"

    def finished(self, values: Values) -> "Answer":
        """With any offset added, and then the part taken. No part of two numbers differs by more than they do."""
        offset = values.get("output_offset", np.zeros((1, 1)))
        offset = np.repeat(offset, self.value.shape[1] // offset.shape[1], axis=1)  # the same at every time step
        value = OUTPUT_PARTS[self.part](self.value + offset)
        return self._replace(value=value, bound=self.bound + ROUND_OFF * np.abs(offset))


def in_parts(evaluate: Callable[[Values, bool], Answer], values: Values, certify: bool, per_point: int) -> Answer:
    """Evaluate a few points at a time, where each needs `per_point` numbers of memory."""
    size = LANES * max(1, _HELD_AT_ONCE // (LANES * per_point))
    n = len(next(iter(values.values())))
    answers = [evaluate(select(values, rows), certify) for rows in blocks(n, size)]
    return Answer(
        value=np.concatenate([answer.value for answer in answers]),
        bound=np.concatenate([answer.bound for answer in answers]),
        coefficients=np.concatenate([answer.coefficients for answer in answers]),
        state_bound=np.concatenate([answer.state_bound for answer in answers]),
        needs=[np.concatenate(parts) for parts in zip(*(answer.needs for answer in answers), strict=True)],
    )


class Online(Protocol):
    """Immutable. Only `span`, which rebuilds the field, grows with the mesh, and `evaluate` never reads it."""

    @property
    def span(self) -> Array: ...

    @property
    def size(self) -> int: ...

    @property
    def work(self) -> float:
        """Multiply-adds a point."""

    def evaluate(self, values: Values, certify: bool) -> Answer: ...

    def truncated(self, size: int) -> Self: ...

    def refusal(self, values: Values) -> str:
        """Why there is no bound at the one point that has these weights, and what to do."""


class Space(ABC):
    """Orthonormal modes for the states that `snapshots` gives, as rows, from the weights at one point."""

    def __init__(self, inner: InnerProduct, snapshots: Callable[[Values], Array]) -> None:
        self.inner = inner
        self.snapshots = snapshots
        self.modes = np.empty((0, inner.matrix.shape[0]))

    def extend(self, vector: Array) -> bool:
        mode = self.inner.new_mode(vector, self.modes)
        if mode is not None:
            self.modes = np.vstack([self.modes, mode])
            self._project(mode)
        return mode is not None

    @abstractmethod
    def _project(self, mode: Array) -> None:
        """Do the offline work that a new mode brings."""


class Offline(Protocol):
    @property
    def spaces(self) -> list[Space]: ...

    def usable(self, values: Values) -> Array:
        """The points at which a bound can be hoped for."""

    def online(self) -> Online: ...
