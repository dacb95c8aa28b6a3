"""A chaos of one output: immutable, and all that evaluating it or writing it as code needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surrogates.chaos.evaluation import Plan, evaluate_plan, plan_evaluation, source_columns
from surrogates.chaos.polynomials import Polynomials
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
        return _expansion_source(program, self.bases, self.terms, self.coefficients)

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


def _expansion_source(program: Program, bases: Sequence[Polynomials], terms: Array, coefficients: Array) -> Any:
    """The polynomials' values go in one array, after a 1. Each term lists where its factors are, padded with that 1."""
    degrees = terms.max(axis=0)
    if not degrees.any():
        return program.let(float(coefficients.sum()))
    values = [basis.source(program, j, k + 1) for j, basis in enumerate(bases) for k in range(degrees[j])]
    polynomials = program.array([1.0, *values])
    places = np.where(terms > 0, terms + np.cumsum(degrees) - degrees, 0)
    width = int(np.count_nonzero(terms, axis=1).max())
    factors = program.table(np.sort(places, axis=1)[:, -width:])
    total = program.let(0.0)
    with program.loop(len(terms)) as i:
        term = program.table(coefficients)[i]
        for k in range(width):
            term = term * polynomials[factors[width * i + k]]
        program.set(total, total + term)
    return total
