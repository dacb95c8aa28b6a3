"""Which values of a column are cut off from the rest: a test on the spacings of its tails.

The spacings of an exponential tail are independent, and the i-th from the top has mean 1/i (Rényi 1953). So the gap
under the top j values exceeds T times the range of those below, down to the m-th, with probability

    Π 1 / (1 + T·j/i),   i = j + 1, …, m.

Each gap is held against the values inside it alone, so outer values cannot mask inner ones. It may also reach across a
few inner values, so a middling outlier cannot mask a gross one.
"""

import numpy as np
from scipy.special import gammaln

from surrogates.compute.arguments import Array

# These thresholds are judgements.
FAR = 100  # two orders of magnitude
_FEWEST_VALUES = 5
# A value must stand out on three scales, each with its risk of a false alarm. The second allows for tails as heavy as
# a power law. The third allows for positive outputs that span decades, and is lax because it has little power.
_LINEAR_RISK = 3e-3
_POWER_LAW_RISK = 0.05
_LOGARITHMIC_RISK = 0.3
_MOST_PASSED_OVER = 3
_OUTER_SHARE = 0.2  # of the distinct values: more than these are a second regime, unless they are FAR off
_SUSPECTS = 32  # of each kind, among the columns of a field


def isolated_values(column: Array, tests: int = 1, least_gap: float = 1.0) -> Array:
    """The isolated values of a column, in increasing order. A repeated value counts once.

    `tests` is the number of columns that share the risk of a false alarm. A gap must be at least `least_gap` times the
    range of the values inside it.
    """
    values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    if len(values) < _FEWEST_VALUES:
        return values[:0]
    with np.errstate(all="ignore"):  # markers reach the largest float
        low = _isolated_at_the_top(-values, counts, tests, least_gap)
        high = _isolated_at_the_top(values[::-1], counts[::-1], tests, least_gap)
    return np.concatenate([values[:low], values[len(values) - high :]])


def _isolated_at_the_top(values: Array, counts: Array, tests: int, least_gap: float) -> int:
    """How many of the decreasing `values` are isolated."""
    k = len(values)
    last = k - 1 - int(_OUTER_SHARE * k)  # the other end may hold outliers too
    outer_half = values[: (k + 1) // 2]
    widest = (_MOST_PASSED_OVER + 1) * (outer_half[:-1] - outer_half[1:]).max()
    if widest < min(least_gap, FAR) * (outer_half[-1] - values[last]) < np.inf:
        return 0  # no gap comes into question, as in most long columns
    upper, middle, lower = values[[k // 4, k // 2, k - 1 - k // 4]]
    scales = [(values, _LINEAR_RISK), (np.arcsinh((values - middle) / (upper - lower)), _POWER_LAW_RISK)]
    if values[last] > 0:
        scales.append((np.log(values), _LOGARITHMIC_RISK))
    found = 0
    for passed in range(min(_MOST_PASSED_OVER, k // 8) + 1):
        outer = np.arange((k - 1) // 2 - passed)
        needed = np.where(outer < max(2, _OUTER_SHARE * k), least_gap, FAR)
        outer = outer[_gap_ratio(values, outer, passed, last) > needed]
        repeats = np.maximum(counts[outer] / np.median(counts), 1)
        piles = np.where(_are_typed(values[outer]) & (passed == 0), repeats, 1)
        spacings = last - (outer + 1 + passed)
        significant = np.ones(len(outer), dtype=bool)
        for scaled, risk in scales:
            chance = _chance(_gap_ratio(scaled, outer, passed, last), piles, passed, spacings)
            significant &= chance * tests * (passed + 1) < risk
        found = max(found, int(outer[significant].max(initial=-1)) + 1)
    return found


def _gap_ratio(values: Array, outer: Array, passed: int, last: int) -> Array:
    edge = values[outer + 1 + passed]
    return (values[outer] - edge) / (edge - values[last])


def _are_typed(values: Array) -> Array:
    """Round values, of which each repeat is further evidence. Zero is too often a true result for that."""
    return np.array([value != 0 and float(f"{value:.4g}") == value for value in values], dtype=bool)


def _chance(ratio: Array, piles: Array, passed: int, spacings: Array) -> Array:
    """The product above, as a quotient of gamma functions."""
    first = piles + passed + 1
    shifted = first + piles * np.minimum(ratio, 1e12)
    return np.exp(gammaln(first + spacings) - gammaln(first) + gammaln(shifted) - gammaln(shifted + spacings))


def suspect_columns(y: Array) -> Array:
    """The columns worth a close look: all of a few, or of a field those with the widest outer gaps, and a spread."""
    if y.shape[1] <= 3 * _SUSPECTS:
        return np.arange(y.shape[1])
    finite = np.isfinite(y)
    top = y.max(axis=0, where=finite, initial=-np.inf)
    bottom = y.min(axis=0, where=finite, initial=np.inf)
    inner = finite & (y < top) & (y > bottom)
    below_top = y.max(axis=0, where=inner, initial=-np.inf)
    above_bottom = y.min(axis=0, where=inner, initial=np.inf)
    with np.errstate(all="ignore"):
        gap = np.where(below_top > above_bottom, np.maximum(top - below_top, above_bottom - bottom), 0)
        relative = np.where(gap > 0, gap / (below_top - above_bottom), 0)
    spread = np.linspace(0, y.shape[1] - 1, _SUSPECTS).astype(int)
    return np.unique([np.argsort(gap)[-_SUSPECTS:], np.argsort(relative)[-_SUSPECTS:], spread])
