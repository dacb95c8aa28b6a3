"""The one pass over the cells: the energies that certify an output, with the true coefficient.

The fields of many points are matrix products, formed for a strip of rows at a time so that they never leave the cache.
Those products are most of the cost, and take half the time in single precision, which serves where the gap is wide.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.threads import blocks
from surrogates.reduced.fields.system import Solution

_STRIP_BYTES = 100_000  # of each of four fields, which then fit in a second-level cache
_ROWS_IN_STEP = 64  # a strip is a multiple, which leaves the vectorised loops no remainder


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
def add_strip(
    coefficient: Array, points: Array, start: int, scales: Array, primal: Array, dual: Array, sums: Array
) -> None:
    """`primal` and `dual` hold the gradient and the flux, of shape (2, points, rows from `start` on)."""
    for p in range(len(points)):
        own = coefficient[points[p], start:]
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


class _Strips:
    """Forms a solution's fields in some precision, over a `unit` for each point that keeps them in its range."""

    def __init__(self, solution: Solution, points: Array, precision: type[np.floating]) -> None:
        system = solution.system
        self._vectors = (system.gradients, system.fluxes)
        self._is_double = precision == np.float64
        self._lengths = system.lengths
        self._sources = (system.fixed, system.loads)
        weights = [solution.gradient[points], solution.flux[points]]
        self.unit = np.ones(len(points))
        if not self._is_double:
            weights = [own * lengths for own, lengths in zip(weights, self._lengths, strict=True)]
            self.unit = np.abs(np.hstack(weights)).max(axis=1) + np.finfo(float).tiny
        self._weights = [(own / self.unit[:, None]).astype(precision) for own in weights]
        self._fields = np.empty((2, len(points), 0), precision)

    def fields(self, rows: slice) -> Array:
        width = rows.stop - rows.start
        if self._fields.shape[2] != width:
            self._fields = np.empty((*self._fields.shape[:2], width), self._fields.dtype)
        for k in range(2):
            strip = self._vectors[k][:, rows]
            if not self._is_double:
                sources = self._sources[k]  # the other vectors have unit length
                scaled = np.empty(strip.shape, np.float32)
                scaled[:sources] = strip[:sources] / self._lengths[k][:sources, None]
                scaled[sources:] = strip[sources:]
                strip = scaled
            np.matmul(self._weights[k], strip, out=self._fields[k])
        return self._fields


def cell_sums(
    coefficient: Array, reference: Array, primal: Solution, duals: Sequence[Solution | None], is_single: Array
) -> list[Sums]:
    """The sums for each dual, where None stands for the primal itself. `is_single` gives each point's precision."""
    sums = np.empty((len(duals), len(Sums._fields), len(coefficient)))
    for precision, points in ((np.float64, np.flatnonzero(~is_single)), (np.float32, np.flatnonzero(is_single))):
        if len(points):
            strips = [solution and _Strips(solution, points, precision) for solution in (primal, *duals)]
            width = _STRIP_BYTES // (np.dtype(precision).itemsize * len(points) * _ROWS_IN_STEP)
            sums[..., points] = _add_strips(coefficient, points, 1 / reference, strips, _ROWS_IN_STEP * max(1, width))
    return [Sums(*own) for own in sums]


def _add_strips(coefficient: Array, points: Array, scales: Array, strips: list[Any], width: int) -> Array:
    primal, *duals = strips
    sums = np.zeros((len(duals), len(Sums._fields), len(points)))
    sums[:, Sums._fields.index("least_ratio")] = np.inf
    for rows in blocks(len(scales), width):
        fields = primal.fields(rows)
        for dual, own in zip(duals, sums, strict=True):
            add_strip(coefficient, points, rows.start, scales[rows], fields, dual.fields(rows) if dual else fields, own)
    for dual, own in zip(duals, sums, strict=True):
        dual_unit = (dual or primal).unit
        own[:2] *= primal.unit**2
        own[2:4] *= dual_unit**2
        own[4] *= primal.unit * dual_unit
    return sums
