"""The modes of one field problem as they grow: gradients of states, and fluxes without divergence."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
from scipy import linalg, sparse

from surrogates.compute.arguments import Array
from surrogates.reduced.fields.problem import SINGULAR
from surrogates.reduced.fields.system import FieldSystem
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.inner_product import NEGLIGIBLE, ROUND_OFF, InnerProduct
from surrogates.reduced.pieces import Matrix

_NEW_SHARE = 100 * NEGLIGIBLE  # differences of a solution lose two more digits than the solution

FreeParts: TypeAlias = tuple[Array | None, Array | None]  # a state and a flux


class MedianProblem:
    """The problem at the median input, with its rows scaled so that the coefficient there is 1."""

    def __init__(self, gradient: Matrix, coefficient: Array) -> None:
        self.coefficient = coefficient
        self.roots = np.sqrt(coefficient)
        self.gradient = sparse.csr_array(sparse.diags_array(self.roots) @ gradient)
        self._moduli = abs(self.gradient)
        try:
            self.inner = InnerProduct(sparse.csr_array(self.gradient.T @ self.gradient), "")
        except ValueError:
            raise Unsolvable(SINGULAR) from None

    def nearest_state(self, field: Array) -> Array:
        """The state whose gradient is nearest to `field`."""
        return self.inner.factor.solve(self.gradient.T @ field)

    def balanced(self, flux: Array, load: Array | float = 0.0) -> Array:
        """The nearest flux that is in equilibrium with `load`."""
        return flux + self.gradient @ self.inner.factor.solve(load - self.gradient.T @ flux)

    def gradient_slack(self, state: Array, fixed: Array | float) -> float:
        """The round-off in a state's gradient, and in the full matrix times the state."""
        sizes = self._moduli @ np.abs(state) + np.abs(fixed)
        return float(ROUND_OFF * linalg.norm(sizes) + self.inner.round_off((self._moduli.T @ sizes)[None])[0])

    def flux_slack(self, flux: Array, load: Array | float) -> float:
        """How far a flux may be from one in exact equilibrium: what is measured, and the round-off in measuring."""
        imbalance = load - self.gradient.T @ flux
        measured = np.sqrt(abs(imbalance @ self.inner.factor.solve(imbalance)))
        sizes = self._moduli.T @ np.abs(flux) + np.abs(load)
        return float(2 * measured + self.inner.round_off(sizes[None])[0])


class _Rows:
    """Vectors that are added one at a time. Earlier views stay valid, and share their memory."""

    def __init__(self, length: int) -> None:
        self._room = np.empty((16, length))
        self.all = self._room[:0]

    def add(self, vector: Array) -> None:
        count = len(self.all)
        if count == len(self._room):
            self._room = np.empty((2 * count, len(vector)))
            self._room[:count] = self.all
        self._room[count] = vector
        self.all = self._room[: count + 1]


class FieldSpace:
    """For the problem with these `loads` and scaled `fixed` gradients, both as rows."""

    def __init__(self, median: MedianProblem, loads: Array, fixed: Array) -> None:
        self._median = median
        self._loads = len(loads)
        self._fixed = len(fixed)
        rows, unknowns = median.gradient.shape
        self._states = _Rows(unknowns)
        self._gradients = _Rows(rows)
        self._fluxes = _Rows(rows)
        self._gradient_slack: list[float] = []
        self._flux_slack: list[float] = []
        self._counts: list[tuple[int, int]] = []
        for gradient in fixed:
            self._add_state(-median.nearest_state(gradient), gradient)
        for load in loads:
            self._add_flux(median.balanced(np.zeros(rows), load), load)

    @property
    def states(self) -> Array:
        return self._states.all

    def _add_state(self, state: Array, fixed: Array | float = 0.0) -> None:
        self._states.add(state)
        self._gradients.add(self._median.gradient @ state + fixed)
        self._gradient_slack.append(self._median.gradient_slack(state, fixed))

    def _add_flux(self, flux: Array, load: Array | float = 0.0) -> None:
        flux = self._median.balanced(flux, load)  # scaling a small remainder to unit length magnifies its imbalance
        self._fluxes.add(flux)
        self._flux_slack.append(self._median.flux_slack(flux, load))

    def free_parts(self, gradient: Array, flux: Array) -> FreeParts:
        """What the sources leave of a solution: a state that is 0 where it is fixed, and a flux without divergence.

        Each is None if it is only round-off.
        """
        state = self._median.nearest_state(gradient)
        circulation = self._median.balanced(flux)
        has_state = linalg.norm(self._median.gradient @ state) > _NEW_SHARE * linalg.norm(gradient)
        has_flux = linalg.norm(circulation) > _NEW_SHARE * linalg.norm(flux)
        return state if has_state else None, circulation if has_flux else None

    def extend(self, state: Array | None, flux: Array | None) -> bool:
        """Add what is new in the `free_parts` of a solution, and say whether anything was."""
        before = len(self._gradient_slack) + len(self._flux_slack)
        if state is not None:
            rest = self._median.inner.remainder(state[None], self.states[self._fixed :])[0]
            length = linalg.norm(self._median.gradient @ rest)
            if length > _NEW_SHARE * linalg.norm(self._median.gradient @ state):
                self._add_state(rest / length)
        if flux is not None:
            modes = self._fluxes.all[self._loads :]
            rest = flux
            for _ in range(2):  # the second pass removes the round-off of the first
                rest = rest - (modes @ rest) @ modes
            if linalg.norm(rest) > _NEW_SHARE * linalg.norm(flux):
                self._add_flux(rest / linalg.norm(rest))
        return len(self._gradient_slack) + len(self._flux_slack) > before

    def pod(self, parts: list[FreeParts]) -> Iterator[FreeParts]:
        """The POD modes of many `free_parts`, in pairs, the largest first."""
        states = [state for state, _ in parts if state is not None]
        fluxes = [flux for _, flux in parts if flux is not None]
        state_modes = list(self._median.inner.pod(np.array(states))[0]) if states else []
        flux_modes = []
        if fluxes:
            vectors, sizes, _ = linalg.svd(np.array(fluxes).T, full_matrices=False, overwrite_a=True)
            flux_modes = list(vectors.T[sizes > _NEW_SHARE * sizes[0]])
        return zip_longest(state_modes, flux_modes)

    def next_system(self) -> FieldSystem:
        """The modes so far, as the basis of the next size."""
        self._counts.append((len(self._gradient_slack), len(self._flux_slack)))
        return FieldSystem(
            gradients=self._gradients.all,
            fluxes=self._fluxes.all,
            gradient_slack=np.array(self._gradient_slack),
            flux_slack=np.array(self._flux_slack),
            fixed=self._fixed,
            loads=self._loads,
            counts=np.array(self._counts),
        )
