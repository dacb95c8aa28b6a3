"""Columns that the other columns determine: further outputs, or quantities derived from the inputs."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array
from surrogates.designs.rows import first_of_each, level_codes, row_labels
from surrogates.inputs.inference import MOST_LEVELS
from surrogates.runs.column_fit import EXACT, ColumnFit, fit_column
from surrogates.runs.independent_core import Core, independent_core

_OUTPUT_NAME = re.compile(r"(y|out(put)?|response|result|qoi|obj(ective)?(_fn)?|response_fn)[ _]?\d*", re.IGNORECASE)
_FEWEST_ROWS = 10
_MOST_ROWS = 500
_RISK = 1e-3
_FAMILY_VOTES = 4  # derived columns among T1, T2, … that settle it for the rest
# The share of its variance that a column may keep to itself and still be derived, by the strength of the other signs.
_OF_ONE_COLUMN = 0.005
_OF_INDEPENDENT_COLUMNS = 0.05
_OF_A_CURVED_FIT = 0.2
_WITH_A_HINT = 0.7


def has_output_name(name: str) -> bool:
    return _OUTPUT_NAME.fullmatch(name) is not None


def named_like_outputs(names: Sequence[str], outputs: Sequence[str]) -> Array:
    """Which names are those of outputs, or differ from an output's only in a number. A lone y may be a coordinate."""
    stems = {_stem(name) for name in outputs} - {_stem(names[0])}
    return np.array([_stem(name) in stems or (has_output_name(name) and name.lower() != "y") for name in names])


def _stem(name: str) -> str:
    return re.sub(r"[\d.]+", "", name).lower()


def derived_columns(names: Sequence[str], x: Array, y: Array, hinted: Array) -> tuple[Array, Array]:
    """The columns of finite `x` that the others determine, and those that they only largely explain, as for an output.

    `hinted` columns are named or placed like outputs. Columns that are tied by a constraint are neither.
    """
    derived = np.zeros(len(names), dtype=bool)
    doubtful = np.zeros(len(names), dtype=bool)
    rows = np.random.default_rng(0).permutation(first_of_each(row_labels(x)))[:_MOST_ROWS]
    used = np.flatnonzero(np.ptp(x[rows], axis=0) > 0) if len(rows) >= _FEWEST_ROWS else []
    if len(used) < 2:
        return derived, doubtful
    x = x[np.ix_(rows, used)]
    stems = np.array([_stem(names[j]) for j in used])
    # A column of few levels is a factor of the design, even where it is a product of others as in a fraction.
    is_factor = level_codes(x).max(axis=0) < min(MOST_LEVELS, len(x) // 2)
    flags = _flags(x, y[rows], is_factor)
    rest = np.flatnonzero(~flags)
    derived[used[flags]] = True
    if len(rest) > 1:
        certain = is_factor[rest] | _in_constant_sum(x[:, rest])
        derived[used[rest]], doubtful[used[rest]] = _sort_out(x[:, rest], stems[rest], certain, hinted[used[rest]])
    return derived, doubtful


def _sort_out(x: Array, stems: Array, certain: Array, hinted: Array) -> tuple[Array, Array]:
    core = independent_core(x, certain, hinted)
    base = list(core.members)
    derived = np.zeros(len(stems), dtype=bool)
    doubtful = np.zeros(len(stems), dtype=bool)
    votes: Counter[str] = Counter()
    for j in sorted(set(range(len(stems))) - set(base), key=lambda j: core.costs[j]):
        if derived[j]:
            continue
        derived[j], doubtful[j] = _judge(x, j, base, core, hinted[j])
        if not derived[j] and not (hinted[j] and doubtful[j]):
            base.append(j)
        votes[stems[j]] += int(derived[j] and hinted[j])
        if votes[stems[j]] >= _FAMILY_VOTES:
            derived |= hinted & (stems == stems[j]) & ~certain
            base = [k for k in base if not derived[k]]
    # A function of many inputs may follow no single one enough to be linked to it.
    members = {j for j in core.members if not certain[j]}
    while True:
        best = _best_explained(x, base, members, core.costs)
        if best is None:
            break
        base.remove(best)
        derived[best], doubtful[best] = _judge(x, best, base, core, hinted[best])
        if not derived[best]:
            break
    return derived, doubtful & ~derived


def _best_explained(x: Array, base: list[int], candidates: set[int], costs: Array) -> int | None:
    """The candidate that a line in the rest of `base` explains best, if one does so beyond chance."""
    n = len(x)
    d = len(base)
    if d < 2 or n < d + 3 or candidates.isdisjoint(base):
        return None
    ranks = np.corrcoef(stats.rankdata(x[:, base], axis=0).T)
    left = 1 / np.linalg.inv(ranks + 1e-10 * np.eye(d)).diagonal()
    is_explained = stats.beta.cdf(left, (n - d) / 2, (d - 1) / 2) < _RISK
    scores = np.where(is_explained & np.isin(base, list(candidates)), n / 2 * np.log(left) - costs[base], np.inf)
    return base[scores.argmin()] if np.isfinite(scores.min()) else None


def _judge(x: Array, j: int, base: list[int], core: Core, hinted: bool) -> tuple[bool, bool]:
    """Whether `base` determines column j, and whether it explains it in the manner of an output."""
    rows = first_of_each(x[:, j])  # a value that a design reuses would predict itself
    if len(rows) < _FEWEST_ROWS or not base:
        return False, False
    fit = fit_column(x[np.ix_(rows, base)], x[rows, j])
    parents = np.array(base)[fit.parents]
    are_independent = not core.links[np.ix_(parents, parents)].any()
    allowed = _allowed_share(fit, len(parents), are_independent)
    like_an_output = allowed > _OF_ONE_COLUMN and fit.unexplained < _WITH_A_HINT
    return fit.unexplained < allowed or (hinted and like_an_output), like_an_output


def _allowed_share(fit: ColumnFit, parents: int, are_independent: bool) -> float:
    """Correlated inputs follow straight lines, and one close partner or several that are correlated themselves."""
    is_curved = fit.unexplained < fit.unexplained_by_line / 3
    if parents < 2:
        return _OF_ONE_COLUMN if is_curved else EXACT
    if is_curved:
        return _OF_A_CURVED_FIT
    return _OF_INDEPENDENT_COLUMNS if are_independent else 0.0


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


def _flags(x: Array, y: Array, is_factor: Array) -> Array:
    """Columns of few levels that only say on which side of a threshold another column or an output lies."""
    flags = np.zeros(x.shape[1], dtype=bool)
    smooth = x[:, ~is_factor]
    for j in np.flatnonzero(is_factor & (smooth.shape[1] > 0)):
        codes = level_codes(x[:, [j]])[:, 0]
        if any(_separates(column, codes) for column in smooth.T):
            flags[j] = True
        elif any(_separates(column, codes) for column in y.T):
            # A switch that rules the output separates it too, but nothing predicts a switch.
            flags[j] = fit_column(smooth, x[:, j]).unexplained < _WITH_A_HINT
    return flags


def _separates(column: Array, codes: Array) -> bool:
    values, first = np.unique(column, return_index=True)
    counts = np.bincount(codes[first])
    if len(values) < 2 * _FEWEST_ROWS or len(values) - counts.max() < 4 or len(counts) > 5:
        return False
    steps = np.diff(codes[np.argsort(column)])
    return bool((steps >= 0).all() or (steps <= 0).all())
