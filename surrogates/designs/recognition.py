"""Recognise how a table of points was made, and which of its rows were chosen independently of each other."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from surrogates.compute.arguments import Array
from surrogates.designs.rows import first_of_each, level_codes, row_keys

SOBOL_POINTS = "Sobol' points"
_MOST = 0.8  # of the rows: a design keeps its name when some runs failed or a few were added
_CROSSED = 0.9  # of a column's levels, run at every setting of the others
_BEYOND_CHANCE = 3  # times as many rows agree as independent columns would make agree
_SPARSE = 0.6  # of the cells of the full grid
_MOST_POINTS = 1000  # single linkage takes quadratic time
_LONG_LINKS = (3, 2.2, 1.7)  # times the median link: the cuts to try
_TIGHT = 0.3  # the spread within clusters over that of all points, in every column
_APART = 2  # the gaps between clusters over their radius
_ROUND = 0.2  # a cluster's width over its length; the arcs of a curve are thinner
_CLUMPED = 0.75  # of a column's range, in the widest fifth of its gaps; random values have about half there


@dataclass(frozen=True)
class Layout:
    """`settings` holds one row of each trajectory, sweep or cluster. `crossed` columns vary apart from all others."""

    name: str | None
    settings: Array
    crossed: Array


def recognise_layout(x: Array) -> Layout:
    """The layout of finite points of shape (n, d). It has no name if nothing is known of it."""
    codes = level_codes(x)
    moving = codes.max(axis=0) > 0
    rows, crossed = _without_crossed_columns(codes, moving)
    free = moving & ~crossed
    if not free.any():
        return Layout("a full grid" if crossed.sum() > 1 else None, rows, crossed)
    name, blocks = _blocks(x[np.ix_(rows, free)], codes[np.ix_(rows, free)])
    if crossed.any():
        name = "a sweep" if name in (None, "a sweep") else f"{name}, crossed with a sweep"
    # A random member stands for each block: its first might be a centre or the start of a range.
    shuffled = np.random.default_rng(0).permutation(len(rows))
    return Layout(name, np.sort(rows[shuffled[first_of_each(blocks[shuffled])]]), crossed)


def _without_crossed_columns(codes: Array, moving: Array) -> tuple[Array, Array]:
    """The distinct rows that remain without the columns whose levels are all run at every setting of the rest."""
    parts = row_keys(codes)
    keys = parts.sum(axis=1)
    rows = first_of_each(keys)
    crossed = np.zeros_like(moving)
    levels = codes.max(axis=0) + 1
    for j in np.argsort(levels, kind="stable"):
        fewest_settings = np.delete(np.where(crossed, 1, levels), j).max(initial=1)
        if not moving[j] or len(rows) < _CROSSED * levels[j] * fewest_settings:
            continue
        others = rows[first_of_each(keys[rows] - parts[rows, j])]
        if len(rows) >= _CROSSED * levels[j] * len(others):
            crossed[j] = True
            keys = keys - parts[:, j]
            rows = others
    return rows, crossed


def _blocks(x: Array, codes: Array) -> tuple[str | None, Array]:
    """A name, and a label for each distinct row that is shared by the rows that were made from one setting."""
    n = len(x)
    if _is_star(codes):
        return "a one-at-a-time design", np.zeros(n, dtype=int)
    if _is_symmetric(codes):
        return "a symmetric design about a centre, such as a central composite or a sparse grid", np.zeros(n, dtype=int)
    for find in (_trajectories, _one_step_apart):
        name, blocks = find(codes)
        if name is not None:
            return name, blocks
    if _is_converging(codes):
        return "an optimiser's trail", np.zeros(n, dtype=int)
    if _is_sobol_sequence(codes):
        return SOBOL_POINTS, np.arange(n)
    if _is_latin(x):
        return "a Latin hypercube", np.arange(n)
    clusters = _tight_clusters(x)
    if clusters is not None:
        return "tight clusters around a few settings", clusters
    return None, blocks


def _is_star(codes: Array) -> bool:
    centre = [np.bincount(column).argmax() for column in codes.T]
    moved = codes != centre
    steps = moved.sum(axis=1)
    arms = moved[steps == 1].sum(axis=0)
    return bool(np.mean(steps <= 1) >= _MOST and arms.sum() - arms.max() >= 2)


def _is_symmetric(codes: Array) -> bool:
    """Whether the design holds its centre, is its own mirror image in each column, and is far from a full grid."""
    top = codes.max(axis=0)
    if not (2 * codes == top).all(axis=1).any() or np.log(len(codes) / _SPARSE) > np.log(top + 1).sum():
        return False
    parts = row_keys(np.vstack([codes, top - codes]))
    own, mirrored = np.split(parts, 2)
    keys = own.sum(axis=1)
    return all(np.isin(keys - own[:, j] + mirrored[:, j], keys).mean() >= _MOST for j in range(len(top)))


def _agreement(codes: Array) -> Array:
    """For each column, the chance that two different rows hold the same value."""
    n = len(codes)
    return np.array([np.bincount(column) @ (np.bincount(column) - 1) for column in codes.T]) / max(n * (n - 1), 1)


def _trajectories(codes: Array) -> tuple[str | None, Array]:
    """Rows that follow each other by moving a few inputs, and each time other ones."""
    n, d = codes.shape
    moved = codes[1:] != codes[:-1]
    small_step = moved.sum(axis=1) <= d / 2
    if not small_step.any():
        return None, np.arange(n)
    moved_by_chance = 1 - _agreement(codes).mean()
    is_sorted = (moved[1:] == moved[:-1]).all(axis=1).mean() > 0.5  # one input moves again and again, as along a line
    if small_step.mean() < 0.5 or moved[small_step].mean() > _MOST * moved_by_chance or is_sorted:
        return None, np.arange(n)
    starts = np.flatnonzero(np.r_[True, ~small_step])
    start_of_row = np.repeat(starts, np.diff(np.r_[starts, n]))
    # After d steps every input has moved, so a longer chain counts as several.
    blocks = start_of_row + (np.arange(n) - start_of_row) // (d + 1)
    is_morris = np.mean(moved[small_step].sum(axis=1) == 1) >= _MOST
    return "Morris trajectories" if is_morris else "a pick-freeze or radial design", blocks


def _one_step_apart(codes: Array) -> tuple[str | None, Array]:
    """Rows joined by steps in a single input, in any order, where such steps are far commoner than by chance."""
    n, d = codes.shape
    parts = row_keys(codes)
    keys = parts.sum(axis=1)
    agreement = _agreement(codes)
    links = [np.zeros((2, 0), dtype=int)]
    for j in range(d):
        by_chance = n * (n - 1) * np.delete(agreement, j).prod()
        if np.delete(agreement, j).min(initial=1) == 0:
            continue
        _, first, line, sizes = np.unique(
            keys - parts[:, j], return_index=True, return_inverse=True, return_counts=True
        )
        if sizes @ (sizes - 1) > _BEYOND_CHANCE * by_chance:
            followers = np.flatnonzero(first[line] != np.arange(n))
            links.append(np.array([first[line][followers], followers]))
    ends = np.hstack(links)
    count, blocks = csgraph.connected_components(coo_array((np.ones(ends.shape[1]), ends), (n, n)), directed=False)
    largest = blocks == np.bincount(blocks).argmax()
    if largest.mean() > 0.5 and not _is_star(codes[largest]):
        return None, np.arange(n)  # the steps fill a region of a grid, whose shape is the thing to test
    if count > n / 2:
        return None, blocks
    steps = sorted(link.shape[1] for link in links)
    if sum(steps[-max(d // 3, 1) :]) >= _MOST * sum(steps):  # a few inputs make nearly all the steps
        return "a sweep", blocks
    is_path = np.mean(np.bincount(ends.ravel(), minlength=n) <= 2) > 0.97 and np.bincount(blocks).max() > 3
    if is_path:
        return "Morris trajectories", blocks
    return "a pick-freeze or radial design", _joined_by_shared_values(codes, blocks)


def _joined_by_shared_values(codes: Array, blocks: Array) -> Array:
    """Join the arms of a star whose centre was not run: each holds the centre's values in the columns that it keeps."""
    count = blocks.max() + 1
    sizes = np.bincount(blocks)
    ends = []
    for j, column in enumerate(codes.T):
        is_kept = np.bincount(blocks, column != column[np.unique(blocks, return_index=True)[1]][blocks]) == 0
        rows = np.flatnonzero((is_kept & (sizes > 1))[blocks])
        ends.append([blocks[rows], count + j * len(codes) + column[rows]])
    block, value = np.hstack(ends)
    nodes = count + codes.size
    graph = coo_array((np.ones(len(block)), (block, value)), (nodes, nodes))
    return csgraph.connected_components(graph, directed=False)[1][blocks]


def _is_converging(codes: Array) -> bool:
    """Whether the last rows crowd together, in nearly every column, where the first spread widely."""
    quarter = len(codes) // 4
    if quarter < 5 or codes.shape[1] < 2:
        return False
    return bool(np.mean(codes[-quarter:].std(axis=0) < codes[:quarter].std(axis=0) / 2) >= _MOST)


def _is_sobol_sequence(codes: Array) -> bool:
    """Whether each four rows in turn hold one value from each quarter of every column."""
    if len(codes) < 16:
        return False
    net = codes[: 2 ** int(np.log2(len(codes)))]
    quarters = 4 * net.argsort(axis=0).argsort(axis=0) // len(net)
    is_complete = (2**quarters).reshape(-1, 4, codes.shape[1]).sum(axis=1) == 15
    return bool(is_complete.mean(axis=0).min() > 0.95)


def _is_latin(x: Array) -> bool:
    """Whether every column has one value in each of n equal strata, which random values all but never have."""
    n = len(x)
    if n < 10:
        return False
    unit = (np.sort(x, axis=0) - x.min(axis=0)) / np.ptp(x, axis=0)
    return bool(np.ptp(unit * (n - 1) - np.arange(n)[:, None], axis=0).max() < 2)


def _tight_clusters(x: Array) -> Array | None:
    """The cluster of each point, or None if the points do not form clusters that are small and well apart.

    Switches and swept inputs may vary freely within a cluster.
    """
    gaps = np.sort(np.diff(np.sort(x, axis=0), axis=0), axis=0)
    continuous = (gaps > 0).mean(axis=0) > 0.25
    clumped = continuous & (gaps[len(gaps) * 4 // 5 :].sum(axis=0) > _CLUMPED * gaps.sum(axis=0))
    for columns in np.unique([continuous, clumped], axis=0):
        labels = _clusters(x[:, columns]) if columns.sum() > 1 and len(x) >= 10 else None
        if labels is not None:
            return labels
    return None


def _clusters(x: Array) -> Array | None:
    unit = (x - x.min(axis=0)) / np.ptp(x, axis=0)
    some = unit[np.random.default_rng(0).permutation(len(x))[:_MOST_POINTS]]
    tree = linkage(some, "single")
    lengths = tree[:, 2]
    for cut in np.median(lengths) * np.array(_LONG_LINKS):
        labels = fcluster(tree, cut, "distance") - 1
        if 3 <= labels.max() + 1 <= len(some) / 2 and _are_tight(some, labels, np.median(lengths[lengths > cut])):
            return labels[KDTree(some).query(unit)[1]]
    return None


def _are_tight(points: Array, labels: Array, gap: float) -> bool:
    sizes = np.bincount(labels)
    centres = np.column_stack([np.bincount(labels, column) / sizes for column in points.T])
    offsets = points - centres[labels]
    within = np.square(offsets).mean(axis=0)
    if (within >= _TIGHT**2 * points.var(axis=0)).any() or gap < _APART * np.sqrt(within.sum()):
        return False
    axes = [np.linalg.svd(offsets[labels == k], compute_uv=False) for k in np.flatnonzero(sizes > 3)]
    return not axes or bool(np.median([lengths[1] - _ROUND * lengths[0] for lengths in axes]) > 0)
