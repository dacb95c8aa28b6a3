"""Outputs of a state in a span, with bounds that follow from the state's."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.lanes import from_lanes
from surrogates.reduced.inner_product import ROUND_OFF
from surrogates.reduced.interfaces import Answer


@dataclass(frozen=True, eq=False)
class Readout:
    """The outputs of each vector of the span and their round-off, both (m, span), and the outputs' dual norms."""

    functionals: Array
    slack: Array
    norms: Array

    @classmethod
    def of(cls, functionals: Array, span: Array, norms: Array) -> Self:
        return cls(functionals @ span.T, ROUND_OFF * np.abs(functionals) @ np.abs(span).T, norms)

    def leading(self, count: int) -> Self:
        return type(self)(self.functionals[:, :count].copy(), self.slack[:, :count].copy(), self.norms)

    def read(self, coefficients: Array) -> tuple[Array, Array]:
        """The outputs and their round-off, both of shape (n, m)."""
        value = np.einsum("pi,ji->pj", coefficients, self.functionals)
        return value, np.einsum("pi,ji->pj", np.abs(coefficients), self.slack)

    def answer(self, states: Array, errors: Array) -> Answer:
        value, round_off = self.read(from_lanes(states, len(errors)))
        return Answer(value, np.outer(errors, self.norms) + round_off, states, errors, [errors])
