"""Outputs at the final time, with bounds that follow from the state's."""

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

    def answer(self, states: Array, errors: Array) -> Answer:
        coefficients = from_lanes(states, len(errors))
        value = np.einsum("pi,ji->pj", coefficients, self.functionals)
        bound = np.outer(errors, self.norms) + np.einsum("pi,ji->pj", np.abs(coefficients), self.slack)
        return Answer(value, bound, states, errors, [errors])
