"""Norms of linear combinations of fixed vectors, at a cost that does not depend on their length."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced.inner_product import InnerProduct, lengths


@dataclass(frozen=True, eq=False)
class Norm:
    """‖Σ c_j·r_j‖ ≤ ‖factor·c‖ + slack·|c|.

    `factor` holds the r_j in an orthonormal basis. Expanding the square instead would lose every digit below 1e-8
    (Buhr, Engwer, Ohlberger and Rave 2014). `slack` is the allowance for round-off.
    """

    factor: Array
    slack: Array

    def of(self, weights: Array) -> tuple[Array, Array]:
        """For each row of weights, the norm as computed and the allowance to add."""
        return np.linalg.norm(weights @ self.factor.T, axis=1), np.abs(weights) @ self.slack

    def leading(self, count: int) -> Self:
        """The same for the first `count` vectors."""
        rows = max(1, np.count_nonzero(self.factor[:, :count].any(axis=1)))
        return type(self)(np.ascontiguousarray(self.factor[:rows, :count]), self.slack[:count].copy())


class NormBuilder:
    """A QR factorisation that grows a column at a time, so that a smaller basis has its leading block."""

    def __init__(self, inner: InnerProduct) -> None:
        self._inner = inner
        self._room = np.empty((16, inner.matrix.shape[0]))
        self._rank = 0
        self._columns: list[Array] = []
        self._slack: list[float] = []

    def add_loads(self, loads: Array, sizes: Array) -> None:
        """Add vectors to be measured in the dual norm. `sizes` are the sums of the moduli of their entries' terms."""
        for vector, slack in zip(self._inner.whiten_loads(loads), self._inner.round_off(sizes), strict=True):
            self._add(vector, slack)

    def _add(self, vector: Array, slack: float) -> None:
        self._room = self._room.astype(np.result_type(self._room, vector), copy=False)
        basis = self._room[: self._rank]
        column = np.zeros(self._rank)
        for _ in range(2):
            shares = (basis @ vector.conj()).conj()
            vector = vector - shares @ basis
            column = column + shares
        rest = lengths(vector[None])[0]
        if rest <= slack or self._rank == len(vector):
            slack += rest  # a direction made of round-off is paid for, not kept
        else:
            if self._rank == len(self._room):
                self._room = np.vstack([self._room, np.empty_like(self._room)])
            self._room[self._rank] = vector / rest
            self._rank += 1
            column = np.append(column, rest)
        self._columns.append(column)
        self._slack.append(slack)

    def norm(self) -> Norm:
        factor = np.zeros((max(1, self._rank), len(self._columns)), self._room.dtype)
        for j, column in enumerate(self._columns):
            factor[: len(column), j] = column
        return Norm(factor, np.array(self._slack))
