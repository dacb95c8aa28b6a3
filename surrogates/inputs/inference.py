"""Guess the distribution of an input from the values that its runs took."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats
from scipy.special import ndtri

from surrogates.compute.arguments import Array
from surrogates.inputs import families
from surrogates.inputs.columns import (
    PointsLike,
    as_numbers,
    as_table,
    column_names,
    default_names,
    is_missing,
    select_columns,
    split_columns,
)
from surrogates.inputs.distributions import (
    Distribution,
    Parametric,
    Tabulated,
    constant,
    finite_distribution,
    level_label,
)

MOST_CATEGORIES = 50
MOST_LEVELS = 20  # a numeric column with more values is continuous, however often they repeat
_REJECTION_LEVEL = 0.002  # low, because a table has many columns and nearly all of them are uniform


def infer_distributions(x: PointsLike, *, fit: bool = True) -> dict[str, Distribution]:
    """A distribution for each column. Without `fit`, a continuous column is taken as uniform over its range."""
    table = as_table(x)
    names = column_names(table) or default_names(table.shape[1])
    columns = split_columns(select_columns(table, names))
    kinds = [str(kind) for kind in getattr(table, "dtypes", [None] * len(names))]
    return {
        name: infer_distribution(name, column, categorical=kind == "category", fit=fit)
        for name, column, kind in zip(names, columns, kinds, strict=True)
    }


def infer_distribution(name: str, column: Array, *, categorical: bool = False, fit: bool = True) -> Distribution:
    """The simplest family that the values do not reject, uniform first; else their empirical distribution."""
    try:
        values = as_numbers(name, column)
    except ValueError:
        if column.dtype.kind == "c":
            raise
        return _categories(name, column)
    values = np.sort(values[np.isfinite(values)])
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 0:
        raise ValueError(f"The input {name!r} has no usable value. Leave that column out.")
    if len(levels) == 1:
        return constant(levels[0])
    if categorical or (len(levels) <= min(MOST_LEVELS, len(values) / 2)):
        return finite_distribution(levels.tolist(), _weights(counts), ordered=not categorical)
    if not fit:
        return families.uniform(levels[0], levels[-1])
    # Structured designs repeat coordinates, which adds no evidence. Rounding is another matter.
    return _continuous(levels if len(levels) > 200 and not _is_rounded(levels) else values)


def independent_values(column: Array) -> Array:
    """The values that count as evidence: one of each that a design reuses, but all that rounding made equal."""
    levels = np.unique(column)
    return column if len(levels) > 2 and _is_rounded(levels) else levels


def _is_rounded(levels: Array) -> bool:
    gaps = np.diff(levels)
    return bool(np.median(gaps) < 2.5 * gaps.min())


def _categories(name: str, column: Array) -> Distribution:
    present = [level_label(value) for value in column.tolist() if not is_missing(value)]
    labels, counts = np.unique(present, return_counts=True)
    if len(labels) > min(MOST_CATEGORIES, max(2, len(present) / 2)):
        words = [label for label in labels.tolist() if not _reads_as_number(label)]
        raise ValueError(
            f"The input {name!r} holds text such as {words[0]!r}, but {len(labels)} different values are too many "
            "for categories. Mend those cells, or leave the column out."
        )
    return finite_distribution(labels.tolist(), _weights(counts), ordered=False)


def _reads_as_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _weights(counts: Array) -> Array | None:
    """Equal weights, unless the counts reject them."""
    return counts if len(counts) > 1 and stats.chisquare(counts).pvalue < 0.01 else None


def _continuous(values: Array) -> Distribution:
    """A rival that is far more likely also rejects a family: with few runs, distance tests have little power."""
    best = None
    best_score = -np.inf
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for price, fit in _rivals(values):
            try:
                distribution = fit()
            except (ValueError, RuntimeError, OverflowError):
                continue
            if not isinstance(distribution, Parametric):
                continue
            score = distribution.logpdf(values).sum() - price
            if score > best_score and misfit_pvalue(values, distribution) > _REJECTION_LEVEL:
                best = distribution
                best_score = score
                if distribution.family == "uniform" and misfit_pvalue(values, distribution) > 0.99:
                    break  # a space-filling design
    return best or _empirical(values)


def _rivals(values: Array) -> Iterator[tuple[float, Callable[[], Distribution]]]:
    """Each family's fit, and the log-likelihood that it must gain over the uniform distribution.

    The prices are log prior odds: most designs are uniform, many normal, and few anything else.
    """
    low, high = _uniform_bounds(values)
    low = max(low, 0.0) if values[0] > 0 else low  # a quantity that was always positive stays so
    unit = (values - low) / (high - low)
    mean = values.mean()
    std = (high - low) * unit.std(ddof=1)
    yield 0, lambda: families.uniform(low, high)
    yield 2, lambda: families.normal(mean, std)
    if values[0] > 0:
        logs = np.log(values)
        yield 5, lambda: families.loguniform(*np.exp(_uniform_bounds(logs)))
        yield 4.5, lambda: families.lognormal(mu=logs.mean(), sigma=logs.std(ddof=1))
        yield 6, lambda: families.gamma(mean=mean, std=std)
        # The logarithm of a Weibull variable is a Gumbel variable of minima: match its two moments.
        shape = np.pi / np.sqrt(6) / logs.std(ddof=1)
        yield 6, lambda: families.weibull(shape=shape, scale=np.exp(logs.mean() + np.euler_gamma / shape))
    yield 6, lambda: families.gumbel(mean=mean, std=std)
    # A density that vanishes at its bounds leaves wider gaps there than a uniform one.
    margin = (high - low) * 0.5 / np.sqrt(len(values))
    for price, a, b in ((7, low, high), (7, low - margin, high + margin)):
        yield price, lambda a=a, b=b: _beta_by_moments(mean, std, a, b)  # type: ignore[misc]
    a = low - margin
    b = high + margin
    yield 6, lambda: families.triangular(a, float(np.clip(3 * mean - a - b, a, b)), b)


def _beta_by_moments(mean: float, std: float, low: float, high: float) -> Distribution:
    centre = (mean - low) / (high - low)
    spread = std / (high - low)
    size = centre * (1 - centre) / spread**2 - 1
    return families.beta(centre * size, (1 - centre) * size, low, high)


def _uniform_bounds(values: Array) -> tuple[float, float]:
    """The extremes fall short of the bounds by one mean gap, or by half of one in a Latin hypercube."""
    n = len(values)
    span = values[-1] - values[0]
    unit = (values - values[0]) / span
    middles = (np.arange(n) + 0.5) / n
    slope, start = np.polyfit(middles, unit, 1)
    if n >= 10 and np.abs(start + slope * middles - unit).max() < 0.8 / n:
        low = min(start, -0.01 / n)
        high = max(start + slope, 1 + 0.01 / n)
    else:
        low = -1 / (n - 1)
        high = 1 + 1 / (n - 1)
    return float(values[0] + low * span), float(values[0] + high * span)


def misfit_pvalue(values: Array, distribution: Distribution) -> float:
    """Kolmogorov's test of a continuous distribution, with ties taken at their middle rank so that rounding passes."""
    levels, counts = np.unique(values, return_counts=True)
    distance = np.abs((np.cumsum(counts) - counts / 2) / len(values) - distribution.cdf(levels)).max()
    return float(stats.kstwobign.sf(np.sqrt(len(values)) * distance + 0.5 / np.sqrt(len(values))))


def _empirical(values: Array) -> Distribution:
    shares = np.linspace(0, 1, min(len(values), 201))
    quantiles = np.quantile(values, shares)
    # A value that many runs share becomes a very narrow piece of the range.
    quantiles += 1e-9 * (values[-1] - values[0]) * (shares - 0.5)
    scores = ndtri(np.clip(shares, 0.1 / len(values), 1 - 0.1 / len(values)))
    rising = np.concatenate([[True], np.diff(quantiles) > 0])
    text = f"empirical({values[0]:.6g} to {values[-1]:.6g})"
    return Tabulated(text, tuple(scores[rising].tolist()), tuple(quantiles[rising].tolist()))
