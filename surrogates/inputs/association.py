"""Find columns of a table that depend on each other. The evidence is its independent settings, not its rows."""

from itertools import combinations

import numpy as np
from scipy import stats
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import gammaln, ndtr

from surrogates.compute.arguments import Array
from surrogates.designs.recognition import SOBOL_POINTS, Layout, recognise_layout
from surrogates.designs.rows import level_codes
from surrogates.designs.unit_cube import SobolPoints
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.inference import MOST_LEVELS, independent_values
from surrogates.inputs.joint import Inputs

FALSE_ALARM = 1e-3  # for a whole table
WEAK = 0.1  # a smaller correlation moves no index noticeably, however significant
_TIED = 0.98  # share of an input's variance that the others explain
_PARTNER = 0.7  # the partial correlation of two columns that take part in one relation
_SPREADING = 0.45  # the most curved association that comes of pushing points apart, and so outwards
_MOST_SETTINGS = 5000  # enough to find any dependence that is not weak
_MOST_MATCHED = 1000  # runs, whose distances from twice as many draws take 16 MB


def associations(inputs: Inputs, x: Array, layout: Layout | None = None) -> tuple[Array, Array]:
    """Which pairs of inputs depend on each other in the runs, and which inputs the others nearly fix."""
    layout = layout or recognise_layout(x)
    varying = inputs._varying
    categorical = np.array([is_categorical(distribution) for distribution in inputs.distributions])
    settings = x[np.random.default_rng(0).permutation(layout.settings)[:_MOST_SETTINGS]]
    tested = varying & ~layout.crossed & (np.ptp(settings, axis=0) > 0)
    numeric = tested & ~categorical

    links = np.zeros((len(inputs), len(inputs)), dtype=bool)
    tied = np.zeros(len(inputs), dtype=bool)
    if tested.sum() > 1 and layout.name != SOBOL_POINTS:  # whose pairs form patterns, until the points are many
        links[np.ix_(tested, tested)] = _associated(settings[:, tested], categorical[tested])
    if numeric.sum() > 1:
        tied[numeric], partners = _linear_relations(settings[:, numeric])
        links[np.ix_(numeric, numeric)] |= partners | _quadratic_relations(settings[:, numeric])
    links |= _cut_grids(x) & np.outer(varying, varying)
    np.fill_diagonal(links, False)
    return links, tied


def associations_under(inputs: Inputs, x: Array, layout: Layout | None = None) -> tuple[Array, Array]:
    """Those `associations` that also hold among the runs nearest to some draw from the `inputs`.

    Runs added in one corner correlate the columns, but the others still serve the distributions as well as before.
    """
    links, tied = associations(inputs, x, layout)
    if not links.any() or tied.any():
        return links, tied
    runs = x[np.random.default_rng(0).permutation(len(x))[:_MOST_MATCHED]]
    draws = SobolPoints(len(inputs), 0).next(2 * len(runs))
    distances = cdist(ndtr(inputs.to_normal(inputs.from_unit(draws))), ndtr(inputs.to_normal(runs)), "cityblock")
    nearest = runs[np.unique(distances.argmin(axis=1))]
    return links & associations(inputs, nearest)[0], tied


def _features(categorical: bool, column: Array) -> Array:
    """Orthonormal centred columns that span an input's levels, or the first two powers of its rank."""
    levels, codes = np.unique(column, return_inverse=True)
    rank = stats.rankdata(column) / len(column) - 0.5
    raw = np.eye(len(levels))[codes][:, 1:] if categorical else np.column_stack([rank, rank**2])[:, : len(levels) - 1]
    return np.linalg.qr(raw - raw.mean(axis=0))[0]


def squared_associations(x: Array, categorical: Array) -> tuple[Array, Array, Array]:
    """For each pair of varying columns: the squared rank correlation, its sum over all features, and their count."""
    parts = [_features(*pair) for pair in zip(categorical, x.T, strict=True)]
    sizes = np.array([part.shape[1] for part in parts])
    starts = np.cumsum(sizes) - sizes
    features = np.hstack(parts)
    squares = np.minimum(np.square(features.T @ features), 1)
    overall = np.add.reduceat(np.add.reduceat(squares, starts, axis=0), starts, axis=1)
    return squares[np.ix_(starts, starts)], overall, np.outer(sizes, sizes)


def _associated(x: Array, categorical: Array) -> Array:
    """Pairs with a significant rank correlation, or a significant curved or categorical association."""
    d = x.shape[1]
    n = _independent_count(x)
    if n < 3:
        return np.zeros((d, d), dtype=bool)
    straight, overall, freedom = squared_associations(x, categorical)
    overall = np.maximum(overall - np.square(_outward_push(x, categorical)), 0)
    level = 5 * FALSE_ALARM / (d * (d - 1) / 2)
    least_chance = 2 * np.exp(-gammaln(n + 1))  # of two columns in the same or the opposite order
    correlated = np.maximum(stats.beta.sf(straight, 0.5, (n - 2) / 2), least_chance) < level
    curved = stats.chi2.sf((n - 1) * overall, freedom) < level / 5
    slight = curved & ~correlated & (overall < _SPREADING**2)
    if slight.any() and _is_spread_evenly(x):
        curved &= ~slight
    return (correlated | curved) & (overall > WEAK**2)


def _outward_push(x: Array, categorical: Array) -> Array:
    """For each pair, the slight correlation of their distances from the middle that fills corners and empties nothing.

    A maximin design that is built point by point has it in every pair, since its first points go to the corners.
    """
    squares = np.square(stats.rankdata(x, axis=0) / (len(x) + 1) - 0.5) * ~categorical
    squares -= squares.mean(axis=0)
    squares /= np.maximum(np.linalg.norm(squares, axis=0), 1e-9)
    push = squares.T @ squares
    return np.where((push > 0) & (push < _SPREADING), push, 0)


def _independent_count(x: Array) -> int:
    """A design that reuses the values of its continuous columns holds fewer independent points than rows."""
    most = max(len(independent_values(column)) for column in x.T)
    return most if most > MOST_LEVELS else len(x)


def _is_spread_evenly(x: Array) -> bool:
    """Whether no two points are much closer than is usual, as in a maximin design and never in a random one."""
    ranks = stats.rankdata(x, axis=0)
    nearest = KDTree(ranks).query(ranks, 2)[0][:, 1]
    return bool(nearest.min() > 0.6 * np.median(nearest))


def _linear_relations(x: Array) -> tuple[Array, Array]:
    """Columns that are nearly linear in the others, such as fractions of a whole, and links to those others."""
    n, d = x.shape
    if n - d < 3:
        return np.zeros(d, dtype=bool), np.zeros((d, d), dtype=bool)
    unit = (x - x.mean(axis=0)) / np.ptp(x, axis=0)
    precision = np.linalg.inv(np.corrcoef(unit.T) + 1e-10 * np.eye(d))
    explained = 1 - 1 / precision.diagonal()
    significant = stats.beta.sf(explained, (d - 1) / 2, (n - d) / 2) < FALSE_ALARM / d
    partial = np.abs(precision) / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    return significant & (explained > _TIED), (partial > _PARTNER) & np.outer(significant, significant)


def _quadratic_relations(x: Array) -> Array:
    """Links among columns whose squares are tied, as on a sphere, where no pair need show it."""
    d = x.shape[1]
    smooth = np.flatnonzero(level_codes(x).max(axis=0) >= MOST_LEVELS)
    links = np.zeros((d, d), dtype=bool)
    if len(smooth) < 2:
        return links
    unit = (x[:, smooth] - x[:, smooth].mean(axis=0)) / np.ptp(x[:, smooth], axis=0)
    # Without its linear part, a square says nothing of its own column.
    squares = unit**2 - unit * (unit**3).sum(axis=0) / (unit**2).sum(axis=0)
    tied, partners = _linear_relations(np.hstack([unit, squares]))
    # The squares of long-tailed columns are ruled by single runs, which may coincide.
    tied &= np.tile(stats.kurtosis(unit) < 3, 2)
    partners &= np.outer(tied, tied)
    links[np.ix_(smooth, smooth)] = partners.reshape(2, len(smooth), 2, len(smooth)).any(axis=(0, 2))
    return links


def _cut_grids(x: Array) -> Array:
    """Pairs on a grid of which a region was left out on purpose, while every other cell was run equally often."""
    codes = level_codes(x)
    levels = codes.max(axis=0) + 1
    links = np.zeros((len(levels), len(levels)), dtype=bool)
    for i, j in combinations(np.flatnonzero((levels > 2) & (levels <= MOST_LEVELS)), 2):
        counts = np.bincount(codes[:, i] * levels[j] + codes[:, j], minlength=levels[i] * levels[j])
        run = counts.reshape(levels[i], levels[j]) > 0
        if run.sum() >= 10 and 0.5 < run.mean() <= 0.8 and counts[counts > 0].min() == counts.max() > 1:
            links[i, j] = _has_no_holes(run) and _has_no_holes(run.T)
    return links | links.T


def _has_no_holes(cells: Array) -> bool:
    """Whether each row's cells lie in one stretch."""
    return bool((np.diff(cells, axis=1, prepend=False, append=False).sum(axis=1) == 2).all())
