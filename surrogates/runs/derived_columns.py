"""Columns that the other columns determine: further outputs, or quantities derived from the inputs.

How well some columns predict another is judged by a quick sparse polynomial, grown a term at a time.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array
from surrogates.designs.rows import first_of_each, level_codes, row_labels
from surrogates.inputs.inference import MOST_LEVELS
from surrogates.runs.independent_core import Core, independent_core

# These thresholds are judgements.
EXACT = 1e-4  # of the variance: what the rounding of a table may leave
_MOST_TERMS = 30
_PATIENCE = 4  # terms that may be tried without a gain
_MOST_PAIRED = 24  # columns whose products are all tried
_SAME_ORDER = 0.5  # the least rank correlation of prediction and column, or a few far rows made the fit
# These thresholds are judgements.
_OUTPUT_NAME = re.compile(r"(y|out(put)?|response|result|qoi|obj(ective)?(_fn)?|response_fn)[ _]?\d*", re.IGNORECASE)
_FEWEST_ROWS = 10
_ENOUGH_ROWS = 40  # with fewer, a good fit may be luck, and must be better still
_MOST_ROWS = 500
_MANY_COLUMNS = 20
_MOST_MISSES = 30  # fits that find nothing, after which the rest are taken for correlated inputs
_RISK = 1e-3
_FAMILY_VOTES = 4  # derived columns among T1, T2, … that settle it for the rest
# The share of its variance that a column may keep to itself and still be derived, by the strength of the other signs.
_OF_ONE_COLUMN = 0.005
_OF_AN_OUTPUT = 0.05
_OF_INDEPENDENT_COLUMNS = 0.15
_OF_A_CURVED_FIT = 0.2
_WITH_A_HINT = 0.7
_OF_CORRELATED_INPUTS = 0.4  # a straight line that leaves more is common among inputs, so needs a hint to be doubted


@dataclass(frozen=True)
class _ColumnFit:
    """The shares of variance that the best fit and the best straight fit leave, and the columns that the best uses."""

    unexplained: float
    unexplained_by_line: float
    parents: Array


def _fit_column(x: Array, column: Array) -> _ColumnFit:
    """The best of three scales: the values, their logarithms, and their ranks."""
    both = np.column_stack([x, column])
    positive = both.min(axis=0) > 0
    scales = [both, stats.rankdata(both, axis=0)]
    if positive.any():
        scales.insert(1, np.where(positive, np.log(np.where(positive, both, 1)), both))
    fits = []
    for scaled in scales:
        span = np.ptp(scaled, axis=0)
        unit = 2 * (scaled - scaled.min(axis=0)) / np.where(span > 0, span, 1) - 1
        fits.append(_grown(unit[:, :-1], unit[:, -1]))
        if fits[-1].unexplained_by_line < EXACT:
            break
    best = min(fits, key=lambda fit: fit.unexplained)
    return _ColumnFit(best.unexplained, min(fit.unexplained_by_line for fit in fits), best.parents)


def _grown(x: Array, column: Array) -> _ColumnFit:
    """Orthogonal forward selection from the straight fit, stopped by the extended BIC (Chen and Chen 2008)."""
    n, d = x.shape
    start = list(range(d)) if d + 5 <= n else []
    terms, uses = _first_terms(x, column)
    basis = _orthonormal(np.column_stack([np.ones(n), x[:, start]]))
    line = _held_out_share(basis, column)
    chosen: list[int] = []
    best_count = 0
    best_score = 0.0
    score = 0.0
    residual = column - basis @ (basis.T @ column)
    free = terms - basis @ (basis.T @ terms)
    while line > EXACT and len(chosen) < min(best_count + _PATIENCE, _MOST_TERMS) and basis.shape[1] < n / 2:
        norms = np.square(free).sum(axis=0)
        gains = np.square(residual @ free) / np.where(norms > 1e-9, norms, np.inf)
        k = int(gains.argmax())
        if not gains[k] > 1e-12 * n:
            break
        left = max(1 - gains[k] / (residual @ residual), 1e-12)
        score += (n - basis.shape[1]) * np.log(left) + np.log(n) + 2 * np.log(terms.shape[1])
        chosen.append(k)
        if score < best_score:
            best_score = score
            best_count = len(chosen)
        direction = free[:, k] / np.sqrt(norms[k])
        basis = np.column_stack([basis, direction])
        residual = residual - direction * (direction @ residual)
        grown = terms[:, [k]] * x
        terms = np.hstack([terms, grown])
        uses = np.vstack([uses, uses[k] | np.eye(d, dtype=bool)])
        free = np.hstack([free - np.outer(direction, direction @ free), grown - basis @ (basis.T @ grown)])
    kept = start + chosen[:best_count]
    unexplained = _held_out_share(basis[:, : basis.shape[1] - len(chosen) + best_count], column)
    return _ColumnFit(min(unexplained, line), line, _needed_columns(terms[:, kept], uses[kept], column))


def _first_terms(x: Array, column: Array) -> tuple[Array, Array]:
    """Each column, its square, cube and longest waves, and products of pairs; and the columns that each uses."""
    d = x.shape[1]
    strength = np.abs((column - column.mean()) @ (x - x.mean(axis=0)))
    paired = np.argsort(-strength)[:_MOST_PAIRED]
    i, j = paired[np.array(np.triu_indices(len(paired), 1))]
    own = np.eye(d, dtype=bool)
    alone = [x, x**2, x**3, *(wave(np.pi * k * x) for k in (1, 2) for wave in (np.sin, np.cos))]
    return np.hstack([*alone, x[:, i] * x[:, j]]), np.vstack([*[own] * len(alone), own[i] | own[j]])


def _orthonormal(terms: Array) -> Array:
    vectors, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    return vectors[:, sizes > 1e-8 * sizes[0]]


def _held_out_share(basis: Array, column: Array) -> float:
    """The leave-one-out error of a least-squares fit, as a share of the variance."""
    leverage = np.square(basis).sum(axis=1)
    errors = (column - basis @ (basis.T @ column)) / np.maximum(1 - leverage, 1e-6)
    predicted = column - errors
    if np.ptp(predicted) == 0 or np.corrcoef(stats.rankdata([predicted, column], axis=1))[0, 1] < _SAME_ORDER:
        return 1.0
    # A fit must hold in the bulk too, not only across the gap to some far rows.
    spread = np.median(np.abs(column - np.median(column))) or column.std()
    in_bulk = np.median(np.abs(errors)) / spread
    return float(min(max(np.mean(errors**2) / column.var(), in_bulk**2 / 4), 1))


def _needed_columns(terms: Array, uses: Array, column: Array) -> Array:
    """The columns without whose terms the fit is significantly worse."""
    n, k = terms.shape
    centred = terms - terms.mean(axis=0)
    inverse = np.linalg.inv(centred.T @ centred + 1e-10 * n * np.eye(k))
    weights = inverse @ (centred.T @ column)
    noise = max(np.var(column - centred @ weights) * n / max(n - k - 1, 1), EXACT * column.var() / 10)
    needed = np.zeros(uses.shape[1], dtype=bool)
    for j in np.flatnonzero(uses.any(axis=0)):
        own = uses[:, j]
        loss = weights[own] @ np.linalg.solve(inverse[np.ix_(own, own)], weights[own])
        needed[j] = stats.chi2.sf(loss / noise, own.sum()) < 1e-3
    return needed


def has_output_name(name: str) -> bool:
    return _OUTPUT_NAME.fullmatch(name) is not None


def named_like_outputs(names: Sequence[str], outputs: Sequence[str]) -> Array:
    """Which names are those of outputs, or differ from an output's only in a number. A lone y may be a coordinate."""
    stems = {_stem(name) for name in outputs[:100]} - {_stem(names[0])}
    return np.array([_stem(name) in stems or (has_output_name(name) and name.lower() != "y") for name in names])


def surely_named_as_outputs(names: Sequence[str], outputs: Sequence[str]) -> Array:
    """T1 beside the output T2 is one of a family, whereas T0 is as likely the input from which an output T starts."""

    def pattern(name: str) -> str:
        return re.sub(r"[\d.]+", "#", name).lower()

    patterns = set(map(pattern, outputs))
    return named_like_outputs(names, outputs) & [pattern(name) in patterns or has_output_name(name) for name in names]


def _stem(name: str) -> str:
    return re.sub(r"[\d.]+", "", name).lower()


def derived_columns(names: Sequence[str], x: Array, y: Array, hinted: Array) -> tuple[Array, Array]:
    """The columns of finite `x` that the others determine, and those that they only largely explain, as for an output.

    `hinted` columns are named or placed like outputs. Columns that are tied by a constraint are neither.
    """
    derived = np.zeros(len(names), dtype=bool)
    doubtful = np.zeros(len(names), dtype=bool)
    rows = np.random.default_rng(0).permutation(first_of_each(row_labels(x)))[:_MOST_ROWS]
    if len(rows) < _FEWEST_ROWS:
        return derived, doubtful
    used = np.flatnonzero(np.ptp(x[rows], axis=0) > 0)
    if len(used) < 2:
        return derived, doubtful
    x = x[np.ix_(rows, used)]
    stems = np.array([_stem(name) for name in names])[used]
    # A column of few levels is a factor of the design, even where it is a product of others as in a fraction.
    is_factor = level_codes(x).max(axis=0) < min(MOST_LEVELS, len(x) // 2)
    certain = is_factor | _in_constant_sum(x)
    found, doubtful[used] = _sort_out(x, y[rows], stems, certain, hinted[used])
    smooth = x[:, ~is_factor & ~found]
    for j in np.flatnonzero(is_factor & (smooth.shape[1] > 0)):
        found[j] = _is_derived_level(x[:, j], smooth, y[rows])
    derived[used] = found
    return derived, doubtful


def _sort_out(x: Array, y: Array, stems: Array, certain: Array, hinted: Array) -> tuple[Array, Array]:
    core = independent_core(x, certain, hinted)
    base = list(core.members)
    derived = np.zeros(len(stems), dtype=bool)
    doubtful = np.zeros(len(stems), dtype=bool)
    votes: Counter[str] = Counter()
    misses = 0
    for j in sorted(set(range(len(stems))) - set(base), key=lambda j: core.costs[j]):
        if derived[j]:
            continue
        if misses == _MOST_MISSES:
            break
        # In a wide table, outputs that were not found would pass for the correlated parents of the others.
        is_wide = hinted[j] and len(base) > _MANY_COLUMNS and not hinted[base].all()
        derived[j], doubtful[j] = _judge(x, y, j, [k for k in base if not (is_wide and hinted[k])], hinted[j])
        if not derived[j]:
            base.append(j)
            misses += 1
        votes[stems[j]] += int(derived[j] and hinted[j])
        if votes[stems[j]] >= _FAMILY_VOTES:
            derived |= hinted & (stems == stems[j]) & ~certain
            base = [k for k in base if not derived[k]]
    if max(votes.values(), default=0) >= _FAMILY_VOTES:  # some were judged while that family was still in the base
        for j in [k for k in base if k not in core.members][:_FAMILY_VOTES]:
            derived[j], doubtful[j] = _judge(x, y, j, [k for k in base if k != j], hinted[j])
            base = [k for k in base if not derived[k]]
    # A function of many inputs, or a rough one, may follow no single input enough to be linked to it.
    members = {j for j in core.members if not certain[j]}
    while len(base) > 1 and not members.isdisjoint(base):
        best = _best_explained(x, base, members, core)
        base.remove(best)
        derived[best], doubtful[best] = _judge(x, y, best, base, hinted[best])
        if not derived[best]:
            break
    return derived, doubtful & ~derived


def _best_explained(x: Array, base: list[int], candidates: set[int], core: Core) -> int:
    """The candidate that a line in the rest of `base` explains beyond chance, or else the least like an input."""
    n = len(x)
    d = len(base)
    scores = core.dependence[base] + core.costs[base]
    if n >= d + 3:
        ranks = np.corrcoef(stats.rankdata(x[:, base], axis=0).T)
        left = 1 / np.linalg.inv(ranks + 1e-10 * np.eye(d)).diagonal()
        if stats.beta.cdf(left.min(), (n - d) / 2, (d - 1) / 2) < _RISK:
            scores = core.costs[base] - n / 2 * np.log(left)
    return base[np.where(np.isin(base, list(candidates)), scores, -np.inf).argmax()]


def _judge(x: Array, y: Array, j: int, base: list[int], hinted: bool) -> tuple[bool, bool]:
    """Whether `base` determines column j, and whether it explains it in the manner of an output."""
    rows = first_of_each(x[:, j])  # a value that a design reuses would predict itself
    if len(rows) < _FEWEST_ROWS or not base:
        return False, False
    column = x[rows, j]
    others = x[rows][:, base]
    fit = _fit_column(others, column)
    allowed = _allowed_share(fit, others[:, fit.parents], column)
    if fit.unexplained < allowed * min(len(rows) / _ENOUGH_ROWS, 1) ** 2:
        return True, True
    if allowed <= _OF_ONE_COLUMN or fit.unexplained >= _WITH_A_HINT:
        return False, False
    if not hinted and allowed == _OF_INDEPENDENT_COLUMNS and fit.unexplained > _OF_CORRELATED_INPUTS:
        return False, False
    # The outputs of a stochastic model share their noise, so one may follow another closer than any inputs.
    ranks = stats.rankdata(np.column_stack([column, y[rows][:, np.ptp(y[rows], axis=0) > 0]]), axis=0)
    closest = np.square(np.atleast_2d(np.corrcoef(ranks.T))[0, 1:]).max(initial=0)
    return hinted or 1 - closest < min(fit.unexplained / 4, _OF_AN_OUTPUT), True


def _allowed_share(fit: _ColumnFit, parents: Array, column: Array) -> float:
    """Correlated inputs follow straight lines, and one close partner or several that are correlated themselves."""
    is_curved = max(fit.unexplained, EXACT) < fit.unexplained_by_line / 3
    if parents.shape[1] < 2:
        return _OF_ONE_COLUMN if is_curved else EXACT
    if is_curved:
        return _OF_A_CURVED_FIT
    parts = (parents - parents.mean(axis=0)) / parents.std(axis=0)
    weights = np.linalg.lstsq(parts, column - column.mean())[0]
    if (weights < 0).all() and parts.sum(axis=1).var() < 0.8 * len(weights):
        return 0.0  # columns that all trade off against each other share a budget
    return _OF_INDEPENDENT_COLUMNS if _are_independent(parents) else EXACT


def _are_independent(x: Array) -> bool:
    """No more correlated than chance makes so many pairs, and not strongly even where the rows are few."""
    n, d = x.shape
    strongest = np.abs(np.corrcoef(stats.rankdata(x, axis=0).T) - np.eye(d)).max()
    return bool(strongest < min(stats.norm.isf(10 * _RISK / d**2) / np.sqrt(n), 0.5))


def _in_constant_sum(x: Array) -> Array:
    """The columns that add up to a constant, as fractions of a whole do."""
    n, d = x.shape
    centred = (x - x.mean(axis=0))[:, : n - 3]
    norms = np.linalg.norm(centred, axis=0)
    unit = centred / norms
    # The diagonal of R is what is left of each column after regression on those before it.
    is_fixed = np.abs(np.diag(np.linalg.qr(unit, mode="r"))) < 0.1
    members = np.zeros(d, dtype=bool)
    for j in np.flatnonzero(is_fixed):
        earlier = np.flatnonzero(~is_fixed[:j])
        weights = np.linalg.lstsq(unit[:, earlier], unit[:, j])[0] * norms[j] / norms[earlier]
        parts = [j, *earlier[np.abs(weights + 1) < 0.2]]
        members[parts] |= np.linalg.norm(centred[:, parts].sum(axis=1)) < 0.1 * norms[j]
    return members


def _is_derived_level(column: Array, smooth: Array, y: Array) -> bool:
    """For a column of few levels: a flag that a threshold sets, or a small count that continuous inputs determine."""
    if any(_separates(other, column) and _has_no_gap(other) for other in smooth.T):
        return True
    is_flag = any(_separates(output, column) for output in y.T)
    rows = first_of_each(row_labels(smooth))
    if len(rows) < 2 * _FEWEST_ROWS or np.ptp(column[rows]) == 0:
        return False
    if np.abs(np.corrcoef(column[rows], smooth[rows].T)[0, 1:]).max() < 3 / np.sqrt(len(rows)):
        return False
    fit = _fit_column(smooth[rows], column[rows])
    if is_flag:  # a switch that rules the output separates it too, but nothing predicts a switch
        return fit.unexplained < _WITH_A_HINT
    parents = smooth[np.ix_(rows, fit.parents)]
    return parents.shape[1] > 1 and _are_independent(parents) and fit.unexplained < _OF_INDEPENDENT_COLUMNS


def _separates(column: Array, levels: Array) -> bool:
    values, first = np.unique(column, return_index=True)
    counts = np.unique(levels[first], return_counts=True)[1]
    if len(values) < 2 * _FEWEST_ROWS or len(values) - counts.max() < 4:
        return False
    steps = np.diff(levels[np.argsort(column)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _has_no_gap(column: Array) -> bool:
    """A column that a switch moves, rather than one that sets a flag, has a gap where the switch acts."""
    values = np.unique(column)
    inner = values[2:-2]
    return bool(np.diff(inner).max() < 10 * np.ptp(inner) / len(inner))
