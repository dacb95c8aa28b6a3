"""Which runs must be held out together, so that they lack what a fresh point would lack.

Runs are joined, nearest first, until a held-out run is about as far from the other groups as a fresh point is from all
runs. That finds the settings of a sweep, trajectories and clusters with no rule for any of them. Geostatisticians call
it nearest-neighbour distance matching.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from surrogates.compute.arguments import Array
from surrogates.designs.rows import repeat_labels
from surrogates.designs.unit_cube import SobolPoints
from surrogates.inputs.association import associations_under
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs

_PROBES = 128  # which give a mean distance to a few per cent
_ALIKE = 0.75  # of a fresh point's distance; a small random sample often falls that low by chance
_FEWEST_GROUPS = 5  # the fewest folds that the surrogate's choice uses


@dataclass(frozen=True, eq=False)
class Grouping:
    """`labels` are equal for runs that are held out together."""

    labels: Array
    independent_runs: int

    @property
    def weights(self) -> Array:
        """Of each run in a mean over the design, in which every group counts once."""
        sizes = np.bincount(self.labels)
        return 1 / (sizes[self.labels] * len(sizes))


def group_runs(inputs: Inputs, x: Array, settings: Array | None = None) -> Grouping:
    """`settings` are equal for runs that are known to be repeats."""
    repeats = repeat_labels(x) if settings is None else settings
    _, firsts, owner = np.unique(repeats, return_index=True, return_inverse=True)
    runs, fresh = _positions(inputs, x[firsts], _fresh_points(inputs, x))
    # Sorting frees the result from the order of the rows.
    order = np.argsort(np.square(runs - runs.mean(axis=0)).sum(axis=1), kind="stable")
    owner = np.argsort(order)[owner]
    runs = runs[order]

    reach = _typical(cdist(fresh, runs, "cityblock").min(axis=1))
    judged = np.unique(np.linspace(0, len(runs) - 1, _PROBES).round().astype(int))
    distances = cdist(runs[judged], runs, "cityblock")
    balanced = np.arange(len(runs))
    for labels in _ever_coarser_groups(runs, reach):
        sizes = np.bincount(labels)
        has_bulk = sizes.max() > len(runs) / 2  # the fold that holds it out must still leave enough to fit
        if len(sizes) < _FEWEST_GROUPS * (1 + has_bulk):
            break
        held_out = np.where(labels[judged, None] == labels, np.inf, distances).min(axis=1)
        if _typical(held_out) >= _ALIKE * reach:
            return Grouping(labels[owner], len(sizes))
        if not has_bulk:
            balanced = labels
    # No groups are like fresh points, as in a one-at-a-time study. The error model finds what they leave untested.
    return Grouping(balanced[owner], int(balanced.max()) + 1)


def _typical(distances: Array) -> float:
    """Between the mean, which overlooks a crowded part of a design, and the geometric mean, which one zero ruins."""
    return float(np.sqrt(distances).mean() ** 2)


def _fresh_points(inputs: Inputs, x: Array) -> Array:
    """Columns that depend on each other in the runs, though that was not declared, come from the runs."""
    u = SobolPoints(len(inputs), 0).next(_PROBES)
    fresh = inputs.from_unit(u)
    if not inputs._dependence.is_independent:
        return fresh
    distinct = np.unique(x, axis=0)
    count, sets = csgraph.connected_components(associations_under(inputs, x)[0], directed=False)
    for members in (np.flatnonzero(sets == k) for k in range(count)):
        if len(members) > 1:
            rows = (u[:, members[0]] * len(distinct)).astype(int)
            fresh[:, members] = distinct[np.ix_(rows, members)]
    return fresh


def _positions(inputs: Inputs, x: Array, fresh: Array) -> list[Array]:
    """Of the runs and of the fresh points: by probability, within the runs' ranges, and categories half a range apart.

    No grouping could make held-out runs lie beyond those ranges.
    """
    both = np.vstack([x, fresh])
    levels = [np.unique(column) for column in x.T]
    counts = np.array([len(own) for own in levels])
    # An input that is swept over a few values moves a run less than one that makes a new setting.
    stretch = np.minimum(counts / np.quantile(counts, 0.5, method="higher"), 1)
    columns = []
    for j, distribution in enumerate(inputs.distributions):
        if is_categorical(distribution):
            columns.append(stretch[j] * (both[:, [j]] == levels[j]) / 4)
        else:
            columns.append(stretch[j] * ndtr(distribution.to_normal(both[:, j].clip(*levels[j][[0, -1]]))))
    return np.split(np.column_stack(columns), [len(x)])


def _ever_coarser_groups(runs: Array, reach: float) -> Iterator[Array]:
    """Each run alone, and then single linkage among near neighbours, cut at radii that grow to 1.5 times `reach`."""
    n = len(runs)
    yield np.arange(n)
    radii = np.geomspace(0.06, 1.5, 18) * reach
    lengths, ends = KDTree(runs).query(runs, min(16, n), p=1, distance_upper_bound=radii[-1] + 1e-12)
    for radius in radii:
        starts, ranks = np.nonzero(lengths <= radius)
        links = coo_array((np.ones(len(starts)), (starts, ends[starts, ranks])), shape=(n, n))
        yield csgraph.connected_components(links, directed=False)[1]
