"""Which runs must be held out together, so that they lack what a fresh point would lack.

Runs are joined, nearest first, until a held-out run is about as hard to predict from the other groups as a fresh
point is from all runs. That finds the settings of a sweep, trajectories and clusters with no rule for any of them.
Geostatisticians match folds to the map in the same way, by nearest-neighbour distances.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from surrogates.compute.arguments import Array
from surrogates.designs.repeats import repeat_labels
from surrogates.designs.unit_cube import SobolPoints
from surrogates.error.reference import ReferenceProcess, by_probability
from surrogates.inputs.association import associations
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs

_PROBES = 128  # the logarithm of the variance is then known to about a fifth
_MOST_WORTH = 896
_MINOR_SHARE = 0.4
_MINOR = 0.15
_SPACE_FILLING = 0.7  # a design worth this share of its rows, such as a fine grid, needs no groups
_NEIGHBOURS = 16
_ALIKE = np.log(0.5)  # held-out runs may have half the variance of fresh points, which chance alone often gives
_RADII = 1.5 * 1.3 ** np.arange(-12.0, 1)  # in units of a fresh point's distance from the runs
_FEWEST_GROUPS = 5
_FEWEST_BESIDE_A_BULK = 12  # a fold that holds out most of the runs must leave enough to fit
_BLOCKS = 10
_MOST_ASSOCIATED = 5000


@dataclass(frozen=True, eq=False)
class Grouping:
    """`labels` are equal for runs that are held out together.

    Where no grouping is `like_fresh_points`, as in a one-at-a-time study, the groups are blocks of neighbouring runs,
    and `independent_runs` is the size of a space-filling design that would leave as much variance.
    """

    labels: Array
    independent_runs: int
    like_fresh_points: bool

    @property
    def weights(self) -> Array:
        """Of each run in a mean over the design, in which every group counts once."""
        sizes = np.bincount(self.labels)
        return 1 / (sizes[self.labels] * len(sizes))


def group_runs(inputs: Inputs, x: Array, settings: Array | None = None) -> Grouping:
    """`settings` are equal for runs that are known to be repeats."""
    repeats = repeat_labels(x) if settings is None else settings
    _, firsts, owner = np.unique(repeats, return_index=True, return_inverse=True)
    runs = by_probability(inputs, x[firsts])
    # Sorting frees the result from the order of the rows.
    order = np.argsort(np.square(runs - runs.mean(axis=0)).sum(axis=1), kind="stable")
    owner = np.argsort(order)[owner]
    design = _Design(inputs, runs[order])
    filling, probes = np.split(by_probability(inputs, _fresh_points(inputs, x)), [_MOST_WORTH])
    needed = design.log_variance(probes) + _ALIKE

    each_alone = Grouping(owner, len(runs), True)
    if len(runs) <= _FEWEST_GROUPS or design.held_out_log_variance(np.arange(len(runs))) >= needed:
        return each_alone
    for labels in design.ever_coarser_groups(probes):
        sizes = np.bincount(labels)
        lopsided = sizes.max() > len(runs) / 2
        if len(sizes) < (_FEWEST_BESIDE_A_BULK if lopsided else _FEWEST_GROUPS):
            break
        if design.held_out_log_variance(labels) >= needed:
            return Grouping(labels[owner], len(sizes), True)
    worth = design.worth(filling, probes)
    return each_alone if worth >= _SPACE_FILLING * len(runs) else Grouping(design.blocks()[owner], worth, False)


def _fresh_points(inputs: Inputs, x: Array) -> Array:
    """Space-filling points. Columns that depend on each other, with no copula to say how, come from the runs."""
    u = SobolPoints(len(inputs), 0).next(_MOST_WORTH + _PROBES)
    fresh = inputs.from_unit(u)
    if not inputs._dependence.is_independent:
        return fresh
    some = np.unique(x, axis=0)[:: 1 + len(x) // _MOST_ASSOCIATED]
    count, sets = csgraph.connected_components(associations(inputs, x)[0], directed=False)
    for members in (np.flatnonzero(sets == k) for k in range(count)):
        if len(members) > 1:
            fresh[:, members] = some[(u[:, members[0]] * len(some)).astype(int)][:, members]
    return fresh


class _Design:
    """Distinct runs, by probability. Distances are sums over the inputs, so shared coordinates bring runs close."""

    def __init__(self, inputs: Inputs, runs: Array) -> None:
        self.inputs = inputs
        self.runs = runs
        self.levels = [np.unique(column) for column in runs.T]
        counts = np.array([len(levels) for levels in self.levels])
        # An input that is swept over a few values moves a run less than one that makes a new setting.
        self.stretch = np.minimum(counts / np.quantile(counts, 0.5, method="higher"), 1)
        self.positions = self.position(runs)

    def position(self, points: Array) -> Array:
        """Two categories lie half a range apart."""
        columns = [
            (column[:, None] == levels) / 4 if is_categorical(distribution) else column[:, None]
            for column, levels, distribution in zip(points.T, self.levels, self.inputs.distributions, strict=True)
        ]
        return np.hstack([stretch * part for stretch, part in zip(self.stretch, columns, strict=True)])

    def distances(self, points: Array) -> Array:
        return cdist(self.position(points), self.positions, "cityblock")

    def log_variance(self, points: Array, barred: Array | bool = False, minor: float = _MINOR) -> float:
        """Its mean over the points, each predicted from its nearest runs that are not `barred`.

        Most inputs of a real model matter little, and runs that differ only in those are all but repeats. So at each
        point some inputs, drawn at random, are shrunk by the factor `minor`.
        """
        distances = np.where(barred, np.inf, self.distances(points))
        count = min(_NEIGHBOURS, len(self.runs))
        nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
        usable = np.isfinite(np.take_along_axis(distances, nearest, axis=1))
        relevance = np.where(np.random.default_rng(0).random(points.shape) < _MINOR_SHARE, minor, 1)
        offsets = (self.runs[nearest] - points[:, None]) * relevance[:, None]
        return float(np.log(ReferenceProcess.rough(self.inputs).local_variance(offsets, usable)).mean())

    def worth(self, filling: Array, probes: Array) -> int:
        """How many of the space-filling points leave as much variance at the probes."""
        sizes = np.unique(np.geomspace(3, min(len(self.runs), len(filling)), 6).round().astype(int))
        known = [-_Design(self.inputs, filling[:size]).log_variance(probes, minor=1) for size in sizes]
        own = -self.log_variance(probes, minor=1)
        worth = np.exp(np.interp(own, np.maximum.accumulate(known), np.log(sizes), right=np.log(len(self.runs))))
        return round(float(worth))

    def held_out_log_variance(self, labels: Array) -> float:
        rows = np.unique(np.linspace(0, len(labels) - 1, _PROBES).round().astype(int))
        return self.log_variance(self.runs[rows], labels[rows, None] == labels)

    def ever_coarser_groups(self, fresh: Array) -> list[Array]:
        """Single linkage, cut at growing radii."""
        n = len(self.runs)
        radii = _RADII * np.median(self.distances(fresh).min(axis=1))
        tree = KDTree(self.positions)
        lengths, ends = tree.query(self.positions, min(_NEIGHBOURS, n), p=1, distance_upper_bound=radii[-1] + 1e-12)
        groupings = {}
        for radius in radii:
            starts, ranks = np.nonzero(lengths <= radius)
            links = coo_array((np.ones(len(starts)), (starts, ends[starts, ranks])), shape=(n, n))
            count, labels = csgraph.connected_components(links, directed=False)
            groupings[count] = labels
        return list(groupings.values())

    def blocks(self) -> Array:
        """The nearest of a few runs that lie as far as possible from each other."""
        distances = [self.distances(self.runs[-1:])[0]]
        while len(distances) < min(_BLOCKS, len(self.runs)):
            farthest = np.min(distances, axis=0).argmax()
            distances.append(self.distances(self.runs[[farthest]])[0])
        return np.unique(np.argmin(distances, axis=0), return_inverse=True)[1]
