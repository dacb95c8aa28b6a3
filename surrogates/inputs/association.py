"""Find columns of a table that depend on each other."""

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs

FALSE_ALARM = 1e-3  # for a whole table
WEAK = 0.1  # a smaller correlation moves no index noticeably, however significant
_TIED = 0.98  # share of an input's variance that the others explain


def associations(inputs: Inputs, x: Array) -> tuple[Array, Array]:
    """Which pairs of inputs depend on each other, by the runs or by their copula, and which the others nearly fix."""
    x = np.unique(x, axis=0)
    moving = (np.ptp(x, axis=0) > 0) & [not distribution.is_constant for distribution in inputs.distributions]
    tied, partners = _tied(inputs, x, moving)
    links = _associated(inputs, x, moving) | partners
    if inputs.correlation is not None:
        links |= (inputs.correlation != 0) & np.outer(moving, moving)
    np.fill_diagonal(links, False)
    return links, tied


def _features(categorical: bool, column: Array) -> Array:
    """Orthonormal centred columns that span an input's levels, or the first two powers of its rank."""
    levels, codes = np.unique(column, return_inverse=True)
    rank = stats.rankdata(column) / len(column) - 0.5
    raw = np.eye(len(levels))[codes][:, 1:] if categorical else np.column_stack([rank, rank**2])[:, : len(levels) - 1]
    return np.linalg.qr(raw - raw.mean(axis=0))[0]


def _associated(inputs: Inputs, x: Array, moving: Array) -> Array:
    """Pairs with a significant rank correlation, or a significant curved or categorical association."""
    d = len(inputs)
    used = np.flatnonzero(moving)
    links = np.zeros((d, d), dtype=bool)
    if len(used) < 2:
        return links
    # A design that reuses its coordinates holds fewer independent points than rows.
    distinct = max(len(np.unique(column)) for column in x.T)
    n = distinct if distinct > 200 else len(x)
    parts = [_features(is_categorical(inputs.distributions[j]), x[:, j]) for j in used]
    sizes = np.array([part.shape[1] for part in parts])
    starts = np.cumsum(sizes) - sizes
    features = np.hstack(parts)
    squares = np.minimum(np.square(features.T @ features), 1)
    level = 5 * FALSE_ALARM / (len(used) * (len(used) - 1) / 2)
    straight = squares[np.ix_(starts, starts)]
    overall = np.add.reduceat(np.add.reduceat(squares, starts, axis=0), starts, axis=1)
    significant = stats.beta.sf(straight, 0.5, (n - 2) / 2) < level
    significant |= stats.chi2.sf((n - 1) * overall, np.outer(sizes, sizes)) < level / 5
    links[np.ix_(used, used)] = significant & (overall > WEAK**2)
    return links


def _tied(inputs: Inputs, x: Array, moving: Array) -> tuple[Array, Array]:
    """Inputs that are nearly linear in the others, such as fractions of a whole, and links to those others."""
    d = len(inputs)
    used = np.flatnonzero(moving & [not is_categorical(distribution) for distribution in inputs.distributions])
    tied = np.zeros(d, dtype=bool)
    links = np.zeros((d, d), dtype=bool)
    freedom = len(x) - len(used)
    if len(used) < 2 or freedom < 3:
        return tied, links
    unit = (x[:, used] - x[:, used].mean(axis=0)) / np.ptp(x[:, used], axis=0)
    precision = np.linalg.inv(np.corrcoef(unit.T) + 1e-10 * np.eye(len(used)))
    explained = 1 - 1 / precision.diagonal()
    significant = stats.beta.sf(explained, (len(used) - 1) / 2, freedom / 2) < FALSE_ALARM / d
    tied[used] = significant & (explained > _TIED)
    partial = np.abs(precision) / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    links[np.ix_(used, used)] = (partial > 0.7) & np.outer(significant, significant)
    return tied, links
