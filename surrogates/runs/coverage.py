"""Whether the runs cover the declared distributions, or are a quadrature rule from which none can be inferred.

Runs need not follow the distributions: a good design leans towards the edges and tails. They must stay inside them,
and leave no large part nearly empty.
"""

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array, listed, numbered_rows
from surrogates.designs.rows import row_labels
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.association import FALSE_ALARM
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.inference import misfit_pvalue
from surrogates.runs.replicates import is_whole
from surrogates.runs.runs import Runs

# These thresholds are judgements.
_CELLS = 10
_LARGE_PART = 0.2  # of an input's probability
_NEARLY_EMPTY = 1 / 3  # of the runs that this part would get in a sample
_SHIFTED = 0.2  # of the mean probability below a run, from 1/2: about 0.75 standard deviations
_TOO_WIDE = 2.3  # times the declared spread: more than any design wants, so a mistake in the declaration
_LARGEST_SCORE = 6.0  # beyond it a value is taken to lie outside an unbounded distribution
_MOST_DESCRIBED = 4  # in one message
_SAME = 0.01  # of a spacing: tables are rounded
# The outer nodes of the Gauss rules of 2 and 3 points, per unit of half-range or of standard deviation.
_SMALL_RULES = {2: [3**-0.5], 3: [0.6**0.5, 3**0.5]}


def distribution_warnings(runs: Runs[Array]) -> list[Diagnostic]:
    """Runs outside the declared distributions, or so unlike them that the declaration is in doubt."""
    tried = np.vstack([runs.x, runs.failed])
    warnings = []
    unlike = {}
    for name, distribution, values in zip(runs.inputs.names, runs.inputs.distributions, tried.T, strict=True):
        beyond = np.zeros_like(runs.kept)
        beyond[runs.kept] = outside(distribution, values[: len(runs)])
        if beyond.any():
            text = (
                f"{name} lies outside its declared distribution, {distribution}, in {numbered_rows(beyond)}: "
                f"the runs span {values.min():.6g} to {values.max():.6g}. Check the distribution and the units."
            )
            warnings.append(Diagnostic(text, "outside-distribution", inputs=[name]))
        elif _is_unlike(distribution, values, FALSE_ALARM / len(runs.inputs)):
            found = f"has runs of mean {values.mean():.4g} and std {values.std():.3g}"
            unlike[name] = f"{name} ~ {distribution} {'has other shares' if is_categorical(distribution) else found}"
    if unlike:
        text = (
            f"The runs of {listed(unlike)} do not follow the declared distribution: "
            f"{'; '.join(list(unlike.values())[:_MOST_DESCRIBED])}. The indices are for the declared one. "
            "Check it, and if it is right, add runs where they are few with next_runs."
        )
        warnings.append(Diagnostic(text, "distribution-mismatch", inputs=unlike))
    return warnings


def outside(distribution: Distribution, column: Array) -> Array:
    """Which values the distribution cannot have given."""
    slack = 1e-3 * distribution.std + 1e-9 * abs(distribution.mean) * distribution.is_constant  # tables are rounded
    if isinstance(distribution, Discrete):
        return np.abs(distribution.quadrature[0][distribution.level(column)] - column) > slack
    rarest = distribution.from_normal(np.array([-_LARGEST_SCORE, _LARGEST_SCORE]))
    low, high = np.where(np.isfinite(distribution.support), distribution.support, rarest)
    return (column < low - slack) | (column > high + slack)


def _is_unlike(distribution: Distribution, values: Array, risk: float) -> bool:
    """The difference must be both beyond chance and large enough to matter."""
    if distribution.is_constant:
        return False
    if isinstance(distribution, Discrete):
        return _are_levels_unlike(distribution, values, risk)
    distinct = np.unique(values)  # a value that a design reuses is no further evidence
    # Kolmogorov's test is weak on a wrong spread, which matters most here: test the variance of the scores too.
    squares = np.square(np.clip(distribution.to_normal(distinct), -_LARGEST_SCORE, _LARGEST_SCORE))
    spread_chance = stats.chi2.cdf(squares.sum(), len(distinct))
    wide_chance = 1 if distribution.is_bounded else 1 - spread_chance  # a grid's ends have infinite scores
    if min(misfit_pvalue(distinct, distribution), 2 * spread_chance, 2 * wide_chance) > risk:
        return False
    return _differs_much(distribution, distinct) and _differs_much(distribution, values)


def _differs_much(distribution: Distribution, values: Array) -> bool:
    below = distribution.cdf(values)
    counts = np.histogram(below, _CELLS, (0, 1))[0]
    scores = distribution.to_normal(values)
    is_too_wide = not distribution.is_bounded and np.median(np.abs(scores)) > _TOO_WIDE * stats.norm.ppf(0.75)
    return is_too_wide or abs(below.mean() - 0.5) > _SHIFTED or _leaves_a_part(np.full(_CELLS, 1 / _CELLS), counts)


def _are_levels_unlike(distribution: Discrete, values: Array, risk: float) -> bool:
    chances = distribution.quadrature[1]
    counts = np.bincount(distribution.level(values), minlength=len(chances))
    # Categories have no order of their own, so the least run stand together.
    order = np.argsort(counts / chances) if is_categorical(distribution) else np.arange(len(chances))
    cells = (_CELLS * (np.cumsum(chances[order]) - chances[order] / 2)).astype(int)
    chances = np.bincount(cells, chances[order])
    counts = np.bincount(cells, counts[order])
    used = chances > 0
    if used.sum() < 2 or stats.chisquare(counts[used], len(values) * chances[used]).pvalue > risk:
        return False
    return _leaves_a_part(chances, counts)


def _leaves_a_part(chances: Array, counts: Array) -> bool:
    """Whether some neighbouring cells, or those at both ends, hold much of the probability and few of the runs."""
    for start in range(len(chances)):
        mass = np.cumsum(np.roll(chances, -start))
        share = np.cumsum(np.roll(counts, -start)) / counts.sum()
        if ((mass > _LARGE_PART - 1e-9) & (share < _NEARLY_EMPTY * mass)).any():
            return True
    return False


def quadrature_warnings(runs: Runs[Array]) -> list[Diagnostic]:
    """For inferred distributions, which give each node the same weight."""
    tried = np.vstack([runs.x, runs.failed])
    names = [name for j, name in enumerate(runs.inputs.names) if not runs.categorical[j] and _holds_nodes(tried, j)]
    if not names:
        return []
    text = (
        f"The values of {listed(names)} look like the nodes of a quadrature rule or a sparse grid. Nodes have unequal "
        "weights, so the distributions that were assumed from them are wrong, and the indices and even their order "
        "may be too. Declare the distributions (with --study on the command)."
    )
    return [Diagnostic(text, "quadrature-nodes", inputs=names)]


def _holds_nodes(x: Array, j: int) -> bool:
    """A few computed values, unevenly spaced, that are symmetric or are each run with the same other values."""
    column = x[:, j]
    levels = np.unique(column)
    levels = levels[np.diff(levels, prepend=-np.inf) > 1e-9 * np.ptp(levels)]  # rules differ in their round-off
    if not 2 <= len(levels) <= len(column) / 2 or is_whole(levels) or _are_round(levels, np.ptp(levels)):
        return False
    if _is_even(levels):
        half = np.ptp(levels) / 2
        scales = [half / node for node in _SMALL_RULES.get(len(levels), [])]
        return any(_are_round(np.array([scale]), scale) for scale in scales)
    if levels[0] > 0 and _is_even(np.log(levels)):
        return False
    gaps = np.diff(levels)
    if np.allclose(gaps, gaps[::-1], rtol=_SAME, atol=0):
        return True
    if np.count_nonzero(np.diff(np.sign(np.diff(gaps)))) > 1:
        return False  # the spacings of a rule change smoothly, and those of random values do not
    # On a tensor grid or a sparse one, some setting of the other inputs is run at every node or nearly.
    lines = row_labels(np.delete(x, j, axis=1))
    on_longest = column[lines == np.bincount(lines).argmax()]
    return len(np.unique(on_longest)) >= max(3, len(levels) / 3)


def _is_even(levels: Array) -> bool:
    gaps = np.diff(levels)
    return bool(np.ptp(gaps) <= _SAME * gaps.mean())


def _are_round(values: Array, size: float) -> bool:
    """Whether the values need no more than three digits on the scale of `size`, as typed ones do."""
    steps = values / 10.0 ** (np.floor(np.log10(size * 1.001)) - 2)
    is_short = np.array([float(f"{value:.2g}") == value for value in values])
    return bool((is_short | (np.abs(steps - steps.round()) < 0.02)).all())
