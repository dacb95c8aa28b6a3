"""The generalised spectral decomposition (Nouy 2007): the Galerkin solution as a short sum Σ_i U_i·λ_i(x).

Each U_i is a mode on the mesh and each λ_i a chaos, so memory goes as unknowns + terms, not as their product. Modes
are added in blocks. A block comes from a power iteration on the residual, which goes back and forth between modes and
polynomials. All the λ are then found anew from the Galerkin system on the modes. Where Nouy solves with an operator
weighted by each λ, we solve with the mean operator: one factorisation serves, and the limit is the same.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from surrogates.compute.arguments import Array
from surrogates.compute.progress import report_progress
from surrogates.diagnostics import Diagnostic
from surrogates.reduced.galerkin.system import CoupledSystem
from surrogates.reduced.pieces import Matrix, row_sums

_MOST_ENTRIES = 2**26  # of the modes: 512 MB
_FEWEST_ALLOWED = 128  # modes, however large the mesh: a judgement
_BLOCK_ENTRIES = 2**23  # 64 MB for each of the few arrays that a block's iteration holds
_FIRST_BLOCK = 16  # modes: a judgement, which changes the cost and not the limit
_GROWTH = 0.5  # a block adds this share, so that the change that it makes measures the error before it
_NEW_SHARE = 1e-7  # of a block's largest direction; smaller ones come back in a later block, with their digits
_LEAST_SPREAD = 1e-6  # of a quantity's size, for one that hardly varies: a judgement


class _Piece(NamedTuple):
    """An operator on the only unknowns that it touches."""

    unknowns: Array | slice
    matrix: Matrix


def _piece(operator: Matrix) -> _Piece:
    unknowns = np.union1d(np.flatnonzero(np.diff(operator.indptr)), operator.indices)
    is_local = 2 * len(unknowns) < operator.shape[0]
    return _Piece(unknowns, operator[unknowns][:, unknowns]) if is_local else _Piece(slice(None), operator)


class SpectralDecomposition:
    """For the right-hand side `load_chaos` @ `loads`, of shapes (terms, k) and (k, unknowns)."""

    def __init__(self, system: CoupledSystem, load_chaos: Array, loads: Array) -> None:
        self._system = system
        self._load_chaos = load_chaos
        self._loads = loads
        unknowns = loads.shape[1]
        self._pieces = [_Piece(slice(None), system.mean), *map(_piece, system.operators)]
        self._scales = np.sqrt(row_sums(system.mean))[:, None]  # so that units do not matter
        self._most = min(unknowns, max(_FEWEST_ALLOWED, _MOST_ENTRIES // unknowns))
        self._blocks: list[Array] = []  # of modes, as columns
        self._projected = np.empty((len(self._pieces), 0, 0))
        self._chaos = np.empty((len(load_chaos), 0))  # λ, a row a term
        self._rng = np.random.default_rng(0)

    def solve(self, functionals: Array, tolerance: float) -> tuple[Array, int, list[Diagnostic]]:
        """Add modes until a block changes no output by more than `tolerance` of its standard deviation.

        An output may stand still by chance, so the state's error must also be under the root of that. Returns the
        outputs' chaos, a row a term; the number of modes; and a warning if they were too few.
        """
        if len(functionals) <= _FIRST_BLOCK:  # with these among the modes, an output's error is of second order
            self._add_modes(self._system.solve_mean(functionals.T, trans="T"))
        outputs = self._chaos @ self._on_modes(functionals.T)
        while True:
            candidates, error = self._leading_errors()
            is_state_close = error <= np.sqrt(tolerance) * _spread(self._chaos, axis=None)
            has_grown = self._add_modes(candidates)
            earlier = outputs
            outputs = self._chaos @ self._on_modes(functionals.T)
            change = float(np.max(linalg.norm(outputs - earlier, axis=0) / _spread(outputs, axis=0)))
            rank = self._chaos.shape[1]
            report_progress("Decomposing", rank, self._most)
            if rank == len(self._scales) or (change <= tolerance and is_state_close):
                return outputs, rank, []
            if rank == self._most or not has_grown:
                text = (
                    f"The spectral decomposition stopped at {rank} modes, short of its tolerance. The last ones "
                    f"changed an output by {change:.2g} of its standard deviation. Accept that, or narrow the inputs' "
                    "ranges."
                )
                return outputs, rank, [Diagnostic(text, "galerkin-unconverged")]

    def _on_modes(self, vectors: Array, unknowns: Array | slice = slice(None)) -> Array:
        """Uᵀ·vectors."""
        return np.vstack([np.empty((0, vectors.shape[1])), *(block[unknowns].T @ vectors for block in self._blocks)])

    def _combined(self, weights: Array, unknowns: Array | slice = slice(None)) -> Array:
        """U·weights."""
        total = np.zeros((len(self._scales[unknowns]), weights.shape[1]))
        start = 0
        for block in self._blocks:
            total += block[unknowns] @ weights[start : start + block.shape[1]]
            start += block.shape[1]
        return total

    def _coupled_chaos(self) -> list[tuple[Array | slice, Array]]:
        """For each piece, the terms that it reaches and its coupling times λ."""
        others = [(terms, matrix @ self._chaos[terms]) for terms, matrix in self._system.fluctuations]
        return [(slice(None), self._chaos), *others]

    def _errors_along(self, polynomials: Array) -> Array:
        """The deterministic step: A₀⁻¹·E[residual·p] for each column p."""
        residuals = self._loads.T @ (self._load_chaos.T @ polynomials)
        for (unknowns, matrix), (terms, chaos) in zip(self._pieces, self._coupled_chaos(), strict=True):
            residuals[unknowns] -= matrix @ self._combined(chaos.T @ polynomials[terms], unknowns)
        return self._system.solve_mean(residuals)

    def _polynomials_of(self, errors: Array) -> Array:
        """The stochastic step, which is the adjoint of the other."""
        duals = self._system.solve_mean(self._scales**2 * errors, trans="T")
        polynomials = self._load_chaos @ (self._loads @ duals)
        for (unknowns, matrix), (terms, chaos) in zip(self._pieces, self._coupled_chaos(), strict=True):
            polynomials[terms] -= chaos @ self._on_modes(matrix.T @ duals[unknowns], unknowns)
        return polynomials

    def _leading_errors(self) -> tuple[Array, float]:
        """A block of the error's leading directions on the mesh, and an estimate of its norm."""
        terms, rank = self._chaos.shape
        wanted = min(max(_FIRST_BLOCK, int(_GROWTH * rank)), max(_FIRST_BLOCK, _BLOCK_ENTRIES // len(self._scales)))
        count = min(wanted, terms)
        errors = self._errors_along(self._rng.standard_normal((terms, count)))
        norm = linalg.norm((self._scales * errors).ravel()) / np.sqrt(count)
        polynomials = linalg.qr(self._polynomials_of(errors / (norm or 1.0)), mode="economic")[0]
        return self._errors_along(polynomials), norm

    def _add_modes(self, candidates: Array) -> bool:
        """Add what is new in the candidates, orthonormal once scaled, and find all the λ anew."""
        lengths = np.array([linalg.norm(column) for column in (self._scales * candidates).T])
        new = candidates[:, lengths > 0] / lengths[lengths > 0]
        for _ in range(2):  # the second pass removes the round-off of the first
            new -= self._combined(self._on_modes(self._scales**2 * new))
            scaled = self._scales * new
            squares, mixes = np.linalg.eigh(scaled.T @ scaled)
            kept = np.flatnonzero(squares > _NEW_SHARE**2)[::-1][: self._most - self._chaos.shape[1]]
            new = new @ (mixes[:, kept] / np.sqrt(squares[kept]))
        count = new.shape[1]
        if count == 0:
            return False
        self._blocks.append(new)
        self._chaos = np.pad(self._chaos, ((0, 0), (0, count)))
        self._projected = np.pad(self._projected, ((0, 0), (0, count), (0, count)))
        for (unknowns, matrix), small in zip(self._pieces, self._projected, strict=True):
            columns = self._on_modes(matrix @ new[unknowns], unknowns)
            rows = columns if self._system.is_symmetric else self._on_modes(matrix.T @ new[unknowns], unknowns)
            small[:, -count:] = columns
            small[-count:] = rows.T
        self._update_chaos()
        return True

    def _update_chaos(self) -> None:
        mean, *operators = self._projected
        small = self._system._replace(mean=mean, solve_mean=partial(np.matmul, linalg.inv(mean)), operators=operators)
        self._chaos = small.solve(self._load_chaos @ self._on_modes(self._loads.T).T, self._chaos)


def _spread(chaos: Array, axis: int | None) -> Array:
    """The standard deviation: the norm of all terms but the constant."""
    least = _LEAST_SPREAD * np.linalg.norm(chaos, axis=axis) + np.finfo(float).tiny
    return np.maximum(np.linalg.norm(chaos[1:], axis=axis), least)
