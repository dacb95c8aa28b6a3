"""The one pass over the cells: the energies that certify an output, with the true coefficient.

The fields of many points are matrix products, formed for a strip of rows at a time so that they never leave the cache.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.threads import blocks
from surrogates.reduced.fields.system import FieldSystem

_STRIP_ENTRIES = 2**14  # of each of four fields: 512 kB in all


class Solution(NamedTuple):
    """The weights of a system's gradients and fluxes, a row a point."""

    system: FieldSystem
    gradient: Array
    flux: Array


class Sums(NamedTuple):
    """With d = σ − κ·ε, and a prime for the dual: Σ d²/κ, Σ κ·ε², their duals, and Σ (ε′ + d′/2κ)·d."""

    gap: Array
    energy: Array
    dual_gap: Array
    dual_energy: Array
    correction: Array
    least_ratio: Array
    largest_ratio: Array


@kernel
def add_strip(coefficient: Array, start: int, scales: Array, primal: Array, dual: Array, sums: Array) -> None:
    """`primal` and `dual` hold the gradient and the flux, of shape (2, points, rows from `start` on)."""
    for p in range(len(coefficient)):
        own = coefficient[p, start:]
        gap = energy = dual_gap = dual_energy = correction = 0.0
        # Positive floats are ordered as their bits are, and only the extremes of integers vectorise.
        least = np.float64(sums[5, p]).view(np.int64)
        largest = np.float64(sums[6, p]).view(np.int64)
        for i in range(len(scales)):
            ratio = own[i] * scales[i]
            inverse = 1 / ratio
            flux = ratio * primal[0, p, i]
            dual_flux = ratio * dual[0, p, i]
            misfit = primal[1, p, i] - flux
            dual_misfit = dual[1, p, i] - dual_flux
            gap += misfit * misfit * inverse
            energy += flux * primal[0, p, i]
            dual_gap += dual_misfit * dual_misfit * inverse
            dual_energy += dual_flux * dual[0, p, i]
            correction += (dual[0, p, i] + 0.5 * dual_misfit * inverse) * misfit
            bits = np.float64(ratio).view(np.int64)
            least = min(least, bits)
            largest = max(largest, bits)
        sums[0, p] += gap
        sums[1, p] += energy
        sums[2, p] += dual_gap
        sums[3, p] += dual_energy
        sums[4, p] += correction
        sums[5, p] = np.int64(least).view(np.float64)
        sums[6, p] = np.int64(largest).view(np.float64)


def _fill(fields: Array, solution: Solution, rows: slice) -> None:
    np.matmul(solution.gradient, solution.system.gradients[:, rows], out=fields[0])
    np.matmul(solution.flux, solution.system.fluxes[:, rows], out=fields[1])


def cell_sums(coefficient: Array, reference: Array, primal: Solution, duals: Sequence[Solution | None]) -> list[Sums]:
    """The sums for each dual. None stands for the primal itself."""
    n, total = coefficient.shape
    sums = np.zeros((len(duals), len(Sums._fields), n))
    sums[:, Sums._fields.index("least_ratio")] = np.inf
    scales = 1 / reference
    room = np.empty((2, 2, n, 0))
    for rows in blocks(total, max(64, _STRIP_ENTRIES // n)):
        if room.shape[-1] != rows.stop - rows.start:
            room = np.empty((2, 2, n, rows.stop - rows.start))
        fields, dual_fields = room
        _fill(fields, primal, rows)
        for dual, own in zip(duals, sums, strict=True):
            if dual is not None:
                _fill(dual_fields, dual, rows)
            add_strip(coefficient, rows.start, scales[rows], fields, fields if dual is None else dual_fields, own)
    return [Sums(*own) for own in sums]
