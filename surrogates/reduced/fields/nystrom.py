"""The leading eigenfunctions of a correlation on a mesh of any size, by Nyström's method.

The eigenproblem is solved on the centres of a coarse grid's cells, and its solutions are carried to the mesh by the
correlation itself. The result is the field's mean given some of its averages. So its variance is nowhere above the
field's, and the share that it keeps is measured on the mesh, not estimated.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, map_threads

_FEWEST_CENTRES = 1024  # their eigenproblem takes a fraction of a second
_MOST_CENTRES = 4096  # and theirs about ten
_CENTRES_PER_TERM = 8  # a judgement: a few centres to each wave of the last eigenfunction
_SPARE_TERMS = 16  # a judgement: they let the last wanted terms turn toward the mesh's own
_BISECTIONS = 12  # of the grid's spacing, which then is within 1% of the finest allowed
_ROUND_OFF = 1e-13  # of the largest eigenvalue: some hundreds of roundings


def _centres(points: Array, weights: Array, most: int) -> tuple[Array, Array]:
    """The centroids and weights of the cells of the finest grid on which at most so many cells hold points."""
    if len(points) <= 1.5 * most:
        return points, weights
    offsets = points - points.min(axis=0)
    coarse = 2 * offsets.max()
    fine = coarse / 2**20  # three such indices fit in one integer
    owners = np.zeros(len(points), dtype=np.int64)
    for _ in range(_BISECTIONS):
        spacing = np.sqrt(coarse * fine)
        cells = (offsets / spacing).astype(np.int64) @ 2 ** (20 * np.arange(points.shape[1]))
        occupied, found = np.unique(cells, return_inverse=True)
        if len(occupied) > most:
            fine = spacing
        else:
            coarse = spacing
            owners = found
    masses = np.bincount(owners, weights)
    moments = np.column_stack([np.bincount(owners, weights * axis) for axis in points.T])
    return moments / masses[:, None], masses


def eigenfunctions(
    points: Array, weights: Array, correlation: Callable[[Array], Array], terms: int
) -> tuple[Array, Array]:
    """At most `terms` eigenvalues, largest first, and as rows the eigenfunctions times their roots.

    `points` are in correlation lengths, and `weights` add up to 1.
    """
    centres, masses = _centres(points, weights, int(np.clip(_CENTRES_PER_TERM * terms, _FEWEST_CENTRES, _MOST_CENTRES)))
    roots = np.sqrt(masses)
    matrix = correlation(cdist(centres, centres)) * np.outer(roots, roots)
    wanted = (max(0, len(centres) - terms - _SPARE_TERMS), len(centres) - 1)
    values, vectors = linalg.eigh(matrix, subset_by_index=wanted, overwrite_a=True)
    kept = values > _ROUND_OFF * values[-1]
    mixes = roots[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    parts = blocks(len(points), 2**17 // len(centres))
    modes = np.vstack(list(map_threads(lambda part: correlation(cdist(points[part], centres)) @ mixes, parts)))
    # Turn them so that they are orthogonal on the mesh too.
    variances, turns = linalg.eigh(modes.T @ (weights[:, None] * modes))
    modes = turns[:, ::-1][:, :terms].T @ modes.T
    peaks = np.take_along_axis(modes, np.abs(modes).argmax(axis=1)[:, None], axis=1)
    return variances[::-1][:terms], np.sign(peaks) * modes
