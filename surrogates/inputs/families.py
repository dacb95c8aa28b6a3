"""The families that have a text form. Each function's signature is its syntax."""

import math

from surrogates.inputs.distributions import Distribution, Parametric, constant, finite_distribution

MOST_LEVELS = 100_000
_EULER = 0.5772156649015329  # Euler's constant, the mean of the standard Gumbel distribution


def _text(name: str, *values: float, **named: float) -> str:
    parts = [f"{value:.6g}" for value in values] + [f"{key}={value:.6g}" for key, value in named.items()]
    return f"{name}({', '.join(parts)})"


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not value > 0:
            raise ValueError(f"{name} must be positive, not {value:g}")


def _require_range(low: float, high: float) -> None:
    if low > high:
        raise ValueError(f"low ({low:g}) is above high ({high:g}); give the two bounds, the smaller first")


def uniform(low: float, high: float) -> Distribution:
    _require_range(low, high)
    return constant(low) if low == high else Parametric(_text("uniform", low, high), "uniform", (), low, high - low)


def normal(mean: float, std: float) -> Distribution:
    if std == 0:
        return constant(mean)
    _require_positive(std=std)
    return Parametric(_text("normal", mean=mean, std=std), "norm", (), mean, std)


def truncated_normal(mean: float, std: float, low: float = -math.inf, high: float = math.inf) -> Distribution:
    """`mean` and `std` are those of the normal distribution before it is cut."""
    _require_positive(std=std)
    _require_range(low, high)
    if low == high:
        return constant(low)
    text = _text("truncated_normal", mean=mean, std=std, low=low, high=high)
    return Parametric(text, "truncnorm", ((low - mean) / std, (high - mean) / std), mean, std)


def lognormal(
    *, mean: float | None = None, std: float | None = None, mu: float | None = None, sigma: float | None = None
) -> Distribution:
    if mean is not None and std is not None and mu is None and sigma is None:
        _require_positive(mean=mean, std=std)
        text = _text("lognormal", mean=mean, std=std)
        sigma = math.sqrt(math.log1p((std / mean) ** 2))
        return Parametric(text, "lognorm", (sigma,), 0.0, mean * math.exp(-(sigma**2) / 2))
    if mu is not None and sigma is not None and mean is None and std is None:
        _require_positive(sigma=sigma)
        return Parametric(_text("lognormal", mu=mu, sigma=sigma), "lognorm", (sigma,), 0.0, math.exp(mu))
    raise TypeError


def loguniform(low: float, high: float) -> Distribution:
    if low <= 0:
        raise ValueError("give the physical bounds, both positive, not their logarithms, as in loguniform(0.1, 10)")
    _require_range(low, high)
    return constant(low) if low == high else Parametric(_text("loguniform", low, high), "loguniform", (low, high))


def triangular(low: float, mode: float, high: float) -> Distribution:
    if not low <= mode <= high:
        raise ValueError("give low, mode and high, in that order")
    if low == high:
        return constant(low)
    return Parametric(_text("triangular", low, mode, high), "triang", ((mode - low) / (high - low),), low, high - low)


def beta(a: float, b: float, low: float = 0.0, high: float = 1.0) -> Distribution:
    _require_positive(a=a, b=b)
    _require_range(low, high)
    if low == high:
        return constant(low)
    return Parametric(_text("beta", a, b, low=low, high=high), "beta", (a, b), low, high - low)


def gamma(
    *, shape: float | None = None, scale: float | None = None, mean: float | None = None, std: float | None = None
) -> Distribution:
    if mean is not None and std is not None and shape is None and scale is None:
        _require_positive(mean=mean, std=std)
        return gamma(shape=(mean / std) ** 2, scale=std * (std / mean))
    if shape is None or scale is None or mean is not None or std is not None:
        raise TypeError
    _require_positive(shape=shape, scale=scale)
    return Parametric(_text("gamma", shape=shape, scale=scale), "gamma", (shape,), 0.0, scale)


def weibull(*, shape: float, scale: float) -> Distribution:
    _require_positive(shape=shape, scale=scale)
    return Parametric(_text("weibull", shape=shape, scale=scale), "weibull_min", (shape,), 0.0, scale)


def gumbel(
    *, loc: float | None = None, scale: float | None = None, mean: float | None = None, std: float | None = None
) -> Distribution:
    """The distribution of maxima, with its long tail on the right."""
    if mean is not None and std is not None and loc is None and scale is None:
        _require_positive(std=std)
        spread = std * math.sqrt(6) / math.pi
        return gumbel(loc=mean - _EULER * spread, scale=spread)
    if loc is None or scale is None or mean is not None or std is not None:
        raise TypeError
    _require_positive(scale=scale)
    return Parametric(_text("gumbel", loc=loc, scale=scale), "gumbel_r", (), loc, scale)


def exponential(*, mean: float) -> Distribution:
    _require_positive(mean=mean)
    return Parametric(_text("exponential", mean=mean), "expon", (), 0.0, mean)


def integer(low: float, high: float) -> Distribution:
    """Both bounds are included."""
    _require_range(low, high)
    if low != int(low) or high != int(high):
        raise ValueError("its bounds must be whole numbers")
    if high - low >= MOST_LEVELS:
        raise ValueError(f"it has more than {MOST_LEVELS:,} values; use uniform and round inside the simulator")
    return finite_distribution(range(int(low), int(high) + 1), text=f"integer({int(low)}, {int(high)})")


def boolean(p: float = 0.5) -> Distribution:
    """1 with probability `p`, else 0."""
    if not 0 <= p <= 1:
        raise ValueError(f"p must lie between 0 and 1, not {p:g}")
    return constant(p) if p in (0, 1) else finite_distribution([0, 1], [1 - p, p], text=_text("boolean", p=p))


def discrete(*values: float, weights: list[float] | None = None) -> Distribution:
    return finite_distribution(values, weights)


def categorical(*labels: str | float, weights: list[float] | None = None) -> Distribution:
    return finite_distribution(labels, weights, ordered=False)
