"""A chaos of one output: immutable, and all that evaluating it needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surrogates.chaos.evaluation import Plan, evaluate_plan, plan_evaluation, source_columns
from surrogates.chaos.polynomials import Polynomials
from surrogates.chaos.source import expansion_source
from surrogates.chaos.terms import design_matrix
from surrogates.compute.arguments import Array
from surrogates.source.program import Program


@dataclass(frozen=True, eq=False)
class Expansion:
    """Σ coefficients[i]·Π_j ψ_{terms[i, j]}(x_j)."""

    bases: tuple[Polynomials, ...]
    terms: Array
    coefficients: Array

    @cached_property
    def _plan(self) -> tuple[Array, Plan]:
        return self.terms.max(axis=0), plan_evaluation(self.bases, self.terms, self.coefficients)

    def __call__(self, x: Array) -> Array:
        degrees, plan = self._plan
        return evaluate_plan(source_columns(self.bases, degrees, x), plan)

    def source(self, program: Program) -> Any:
        return expansion_source(program, self.bases, self.terms, self.coefficients)

    def design(self, x: Array) -> Array:
        return design_matrix(self.bases, self.terms, x)

    def gradient(self, x: Array) -> Array:
        gradient = np.zeros(x.shape)
        for j in np.flatnonzero(self.terms.any(axis=0)):
            own = self.terms[self.terms[:, j] > 0]
            slopes = self.bases[j].slopes(x[:, j], own[:, j].max())[own[:, j]]
            others = design_matrix(self.bases, own * (np.arange(x.shape[1]) != j), x)
            gradient[:, j] = (others * slopes.T) @ self.coefficients[self.terms[:, j] > 0]
        return gradient


def merge_expansions(expansions: list[Expansion] | tuple[Expansion, ...]) -> tuple[Array, Array]:
    """The terms of any of them, the constant first, and coefficients of shape (terms, expansions)."""
    terms, where = np.unique(np.vstack([e.terms for e in expansions]), axis=0, return_inverse=True)
    coefficients = np.zeros((len(terms), len(expansions)))
    owners = np.repeat(np.arange(len(expansions)), [len(e.terms) for e in expansions])
    np.add.at(coefficients, (where.reshape(-1), owners), np.concatenate([e.coefficients for e in expansions]))
    return terms, coefficients
