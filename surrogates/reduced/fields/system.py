"""The best gradient and flux that some modes can give, found from a sample of the cells.

Rows are scaled so that the coefficient at the median input is 1, and κ is the coefficient in that scale. For a
gradient ε and a flux σ in equilibrium, the gap Σ (σ − κ·ε)²/κ bounds the squared errors of both (Prager and Synge).
Making it least is a least-squares problem with a small residual. Rows drawn in proportion to their leverage solve
such a problem to within a fixed factor of the least gap, however small that is. So, unlike an interpolation of the
coefficient, sampling sets no floor to the error.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import from_lanes, load, spread, store, table, tables, to_lanes
from surrogates.reduced.small_systems import factorise, substitute

_ROWS_PER_UNKNOWN = 6  # leaves the gap about 1.15 times its least; 3 leave 1.5, and 8 leave 1.05
_FEWEST_ROWS = 256  # these cost next to nothing
_TILE = 64  # rows whose coefficients, in lanes, stay in the first-level cache
_RIDGE = 1 + 1e-14  # keeps a pivot from vanishing in round-off


@kernel
def least_gap(columns: Array, is_flux: Array, gram: Array, ratios: Array, given: Array) -> Array:
    """Weights z of the leading `columns`, where the rest have the `given` ones, by the normal equations.

    Gradients' columns meet under κ, fluxes' under 1/κ, and one of each under no weight: that is `gram`.
    """
    total, sampled = columns.shape
    n = total - given.shape[1]
    solutions = tables(len(ratios), n)
    matrix = table(total * (total + 1) // 2)
    inverses = table(sampled)
    work = table(n)
    for block in range(len(ratios)):
        for row in range(sampled):
            store(inverses, row, 1.0 / load(ratios[block], row))
        for i in range(total):
            for j in range(i + 1):
                store(matrix, i * (i + 1) // 2 + j, spread(0.0 if is_flux[i] == is_flux[j] else -gram[i, j]))
        for start in range(0, sampled, _TILE):
            stop = min(start + _TILE, sampled)
            for i in range(total):
                weights = inverses if is_flux[i] else ratios[block]
                for j in range(min(i + 1, n)):
                    if is_flux[i] == is_flux[j]:
                        entry = load(matrix, i * (i + 1) // 2 + j)
                        for row in range(np.uint64(start), np.uint64(stop)):
                            entry += (columns[i, row] * columns[j, row]) * load(weights, row)
                        store(matrix, i * (i + 1) // 2 + j, entry)
        for j in range(n):
            store(matrix, j * (j + 3) // 2, load(matrix, j * (j + 3) // 2) * _RIDGE)
            entry = spread(0.0)
            for i in range(n, total):
                entry -= load(matrix, i * (i + 1) // 2 + j) * load(given[block], i - n)
            store(solutions[block], j, entry)
        factorise(matrix, n, True, work)
        substitute(matrix, n, True, solutions[block])
    return solutions


class _Sample(NamedTuple):
    rows: Array
    columns: Array
    is_flux: Array
    gram: Array


@dataclass(frozen=True, eq=False)
class FieldSystem:
    """The modes of one problem, primal or dual.

    `gradients` holds one vector for each of the `fixed` gradients, then orthonormal gradients of states. `fluxes`
    holds one in equilibrium with each of the `loads`, then orthonormal ones without divergence. Each vector has an
    allowance for round-off. `counts[k]` is how many of both a basis of size k + 1 has.
    """

    gradients: Array
    fluxes: Array
    gradient_slack: Array
    flux_slack: Array
    fixed: int
    loads: int
    counts: Array

    @property
    def size(self) -> int:
        return len(self.counts)

    @property
    def _vectors(self) -> int:
        return len(self.gradients) + len(self.fluxes)

    @property
    def _wanted_rows(self) -> int:
        return max(_FEWEST_ROWS, _ROWS_PER_UNKNOWN * self._vectors)

    @property
    def work(self) -> float:
        rows = self.gradients.shape[1]
        return rows * self._vectors + min(rows, self._wanted_rows) * self._vectors**2 / 4 + self._vectors**3 / 6

    @cached_property
    def lengths(self) -> tuple[Array, Array]:
        """Those of the gradients, and of the fluxes; 1 for a vector of zeros."""
        gradients = np.ones(len(self.gradients))
        fluxes = np.ones(len(self.fluxes))
        gradients[: self.fixed] = [linalg.norm(vector) or 1.0 for vector in self.gradients[: self.fixed]]
        fluxes[: self.loads] = [linalg.norm(vector) or 1.0 for vector in self.fluxes[: self.loads]]
        return gradients, fluxes

    def truncated(self, size: int) -> Self:
        gradients, fluxes = self.counts[size - 1]
        return replace(
            self,
            gradients=self.gradients[:gradients],
            fluxes=self.fluxes[:fluxes],
            gradient_slack=self.gradient_slack[:gradients],
            flux_slack=self.flux_slack[:fluxes],
            counts=self.counts[:size],
        )

    def _draw_rows(self) -> tuple[Array, Array]:
        """Rows and their weights: one from each stratum of equal leverage, or all rows if they are few."""
        total = self.gradients.shape[1]
        wanted = self._wanted_rows
        if total <= 2 * wanted:
            return np.arange(total), np.ones(total)
        leverage = np.full(total, 1 / total)
        for vectors, given in ((self.gradients, self.fixed), (self.fluxes, self.loads)):
            leverage += np.einsum("ij,ij->j", vectors[given:], vectors[given:])
            for vector in vectors[:given]:
                leverage += vector**2 / (vector @ vector or 1.0)
        running = np.cumsum(leverage)
        # A fixed step could keep time with the mesh's numbering, and the fixed seed makes a basis repeat itself.
        marks = (np.arange(wanted) + np.random.default_rng(0).random(wanted)) * (running[-1] / wanted)
        rows, draws = np.unique(np.searchsorted(running[:-1], marks), return_counts=True)
        return rows, draws / leverage[rows]

    @cached_property
    def _sample(self) -> _Sample:
        rows, weights = self._draw_rows()
        gradients = self.gradients[:, rows]
        fluxes = self.fluxes[:, rows]
        parts = [gradients[self.fixed :], fluxes[self.loads :], gradients[: self.fixed], fluxes[: self.loads]]
        columns = np.ascontiguousarray(np.vstack(parts) * np.sqrt(weights))
        is_flux = np.repeat([False, True, False, True], [len(part) for part in parts])
        return _Sample(rows, columns, is_flux, columns @ columns.T)

    def solve(self, coefficient: Array, reference: Array, fixed: Array, loads: Array) -> "Solution":
        """At each point, given the weights of the fixed gradients and of the loads."""
        sample = self._sample
        ratios = np.take(coefficient, sample.rows, axis=1) / reference[sample.rows]
        given = np.hstack([fixed, loads])
        lanes = least_gap(sample.columns, sample.is_flux, sample.gram, to_lanes(ratios), to_lanes(given))
        weights = np.hstack([from_lanes(lanes, len(ratios)), given])
        gradient = weights[:, ~sample.is_flux]
        flux = weights[:, sample.is_flux]
        own_flux = ratios * (gradient @ sample.columns[~sample.is_flux])
        gap = np.sum((flux @ sample.columns[sample.is_flux] - own_flux) ** 2 / ratios, axis=1)
        energy = np.sum(own_flux**2 / ratios, axis=1)
        error = np.sqrt(gap / np.where(energy > 0, energy, 1))  # where the loads vanish, so does the solution
        return Solution(self, np.roll(gradient, self.fixed, axis=1), np.roll(flux, self.loads, axis=1), error)


class Solution(NamedTuple):
    """The weights of a system's gradients and fluxes, a row a point, and the relative error that the sample shows."""

    system: FieldSystem
    gradient: Array
    flux: Array
    estimated_error: Array
