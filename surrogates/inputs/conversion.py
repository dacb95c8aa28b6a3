"""Turn whatever describes an input into one of our distributions. Text is parsed, never executed.

Foreign objects are never kept: copying a new-style SciPy normal silently loses its parameters.
"""

import ast
import math
import numbers
import operator
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtr

from surrogates.compute.arguments import Array, listed, suggestion
from surrogates.inputs import families
from surrogates.inputs.distributions import Discrete, Distribution, Parametric, Tabulated, constant, finite_distribution

_SCORES = np.linspace(-7, 7, 1401)  # the normal scores at which a foreign distribution is tabulated
_TAIL = 1e-12  # the probability that is cut from an endless discrete distribution
_INVALID = "its parameters are not valid for that distribution"
# Where libraries disagree on the meaning or order of the numbers, only named parameters are accepted.
_FAMILIES: dict[str, tuple[Callable[..., Distribution], str]] = {
    "uniform": (families.uniform, "uniform(low, high)"),
    "normal": (families.normal, "normal(mean, std)"),
    "truncated_normal": (families.truncated_normal, "truncated_normal(mean, std, low=, high=)"),
    "lognormal": (
        families.lognormal,
        "lognormal(mean=, std=) for the input's own moments, or lognormal(mu=, sigma=) for those of its logarithm",
    ),
    "loguniform": (families.loguniform, "loguniform(low, high)"),
    "triangular": (families.triangular, "triangular(low, mode, high)"),
    "beta": (families.beta, "beta(a, b, low=0, high=1)"),
    "gamma": (families.gamma, "gamma(shape=, scale=) or gamma(mean=, std=)"),
    "weibull": (families.weibull, "weibull(shape=, scale=)"),
    "gumbel": (families.gumbel, "gumbel(loc=, scale=) or gumbel(mean=, std=)"),
    "exponential": (families.exponential, "exponential(mean=)"),
    "constant": (constant, "constant(value)"),
    "integer": (families.integer, "integer(low, high)"),
    "boolean": (families.boolean, "boolean(p=0.5)"),
    "discrete": (families.discrete, "discrete(1, 2, 5, weights=[2, 1, 1])"),
    "categorical": (families.categorical, "categorical('steel', 'oak', weights=[3, 1])"),
}
_ALIASES = {
    "gaussian": "normal",
    "truncnormal": "truncated_normal",
    "truncnorm": "truncated_normal",
    "truncatednormal": "truncated_normal",
    "log_normal": "lognormal",
    "log_uniform": "loguniform",
}
_NAMED_NUMBERS = {"pi": math.pi, "inf": math.inf}
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "‘": "'", "’": "'", "“": '"', "”": '"'})
_LONGEST = 20_000


def as_distribution(name: str, description: Any) -> Distribution:
    """The distribution of the input `name`, or an error that names it."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # peers warn about the far tails that we probe
            distribution = _convert(description)
            quantiles = distribution.ppf(np.array([0.001, 0.5, 0.999]))
            if not np.isfinite(quantiles).all() or np.isnan(distribution.support).any():
                raise ValueError(_INVALID)
    except ValueError as error:
        shown = f" = {description[:80]!r}" if isinstance(description, str) else ""
        raise ValueError(f"Input {name!r}{shown}: {error}.") from None
    return distribution


def _convert(description: Any) -> Distribution:
    if isinstance(description, Distribution):
        return description
    if isinstance(description, str):
        return _parse_distribution(description)
    if isinstance(description, numbers.Real):
        return constant(float(description))
    if isinstance(getattr(description, "dist", None), stats.rv_continuous):
        return _from_frozen(description)
    if isinstance(description, stats.rv_continuous | stats.rv_discrete):
        if description.numargs:
            raise ValueError(f"call scipy.stats.{description.name}(…) with its parameters")
        return _convert(description())
    if isinstance(getattr(description, "dist", None), stats.rv_discrete):
        return _from_frozen_counts(description)
    if hasattr(description, "icdf"):
        if np.ndim(description.icdf(0.5)):
            raise ValueError("it holds several distributions; give each input its own")
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(description).__mro__):
            return _from_counts(description.icdf(_TAIL), description.icdf(1 - _TAIL), description.pmf)
        return _from_quantiles(description.icdf, str(description))
    if hasattr(description, "inv") and hasattr(description, "fwd"):
        return _from_chaospy(description)
    if isinstance(description, list | tuple):
        raise ValueError("a list could be bounds or choices; write 'uniform(low, high)' or 'categorical(a, b, c)'")
    raise ValueError(
        f"give text such as 'uniform(0, 1)', or a SciPy or chaospy distribution, not {type(description).__name__}"
    )


def _from_frozen(frozen: Any) -> Distribution:
    family = frozen.dist
    shape_names = [word.strip() for word in (family.shapes or "").split(",") if word]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip([*shape_names, "loc", "scale"], frozen.args, strict=False))
    given |= frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise ValueError("it holds several distributions; give each input its own")
    loc = float(given["loc"])
    scale = float(given["scale"])
    shapes = tuple(float(given[key]) for key in shape_names)
    if scale == 0:
        return constant(loc)
    if np.isnan(frozen.support()).any():
        raise ValueError(_INVALID)
    parts = [f"{value:.6g}" for value in shapes] + [f"loc={loc:.6g}", f"scale={scale:.6g}"]
    text = f"scipy.stats.{family.name}({', '.join(parts)})"
    is_standard = type(getattr(stats, str(family.name), None)) is type(family)
    # Without a closed-form quantile SciPy solves an equation for each point, which a table does once.
    if not is_standard or type(family)._ppf is stats.rv_continuous._ppf:
        return _from_quantiles(frozen.ppf, text)
    if family.name == "uniform":
        text = families.uniform(loc, loc + scale).text
    if family.name == "norm":
        text = families.normal(loc, scale).text
    return Parametric(text, family.name, shapes, loc, scale)


def _from_frozen_counts(frozen: Any) -> Distribution:
    """The probabilities are read before the shift by `loc`, whose round-off would miss the values and lose them."""
    family = frozen.dist
    keywords = dict(frozen.kwds)
    shapes = frozen.args[: family.numargs]
    loc = keywords.pop("loc", (*frozen.args[family.numargs :], 0)[0])
    if any(np.ndim(value) for value in (loc, *shapes, *keywords.values())):
        raise ValueError("it holds several distributions; give each input its own")
    if hasattr(family, "xk"):  # built from listed values, which need not be whole
        return _from_weights(family.xk + loc, family.pk)
    plain = family(*shapes, **keywords)
    return _from_counts(plain.ppf(_TAIL), plain.isf(_TAIL), plain.pmf, loc)


def _from_chaospy(distribution: Any) -> Distribution:
    if len(distribution) != 1:
        raise ValueError("it holds several distributions; give each input its own")
    try:
        if distribution.interpret_as_integer:
            low = np.floor(distribution.lower.item())
            high = np.ceil(distribution.upper.item())
            return _from_counts(low, high, lambda k: distribution.fwd(k + 0.5) - distribution.fwd(k - 0.5))
        return _from_quantiles(distribution.inv, f"chaospy.{distribution}")
    except AssertionError:
        raise ValueError(_INVALID) from None


def _from_counts(low: float, high: float, pmf: Callable[..., Any], shift: float = 0.0) -> Discrete:
    if not high - low < families.MOST_LEVELS:
        raise ValueError(_INVALID if np.isnan(high - low) else "it has too many values; use a continuous distribution")
    levels = np.arange(low, high + 1)
    return _from_weights(levels + shift, np.asarray(pmf(levels), dtype=float))


def _from_weights(levels: Array, weights: Array) -> Discrete:
    possible = weights > 1e-15
    if not abs(weights[possible].sum() - 1) < 1e-4:
        raise ValueError("its probabilities could not all be read; list them, as in discrete(1, 2.5, weights=[1, 3])")
    return finite_distribution(levels[possible].tolist(), weights[possible])


def _from_quantiles(ppf: Callable[[Array], Any], text: str) -> Distribution:
    """Recognise the common families by their quantiles, and tabulate the rest."""
    u = ndtr(_SCORES)
    quantiles = np.asarray(ppf(u), dtype=float).reshape(-1)
    body = np.abs(_SCORES) < 4
    if not np.isfinite(quantiles[body]).all() or (np.diff(quantiles[body]) < 0).any():
        raise ValueError(_INVALID)
    if np.ptp(quantiles[body]) == 0:
        return constant(float(quantiles[body][0]))
    line = _straight(u[body], quantiles[body])
    if line:
        return families.uniform(line[0], line[0] + line[1])
    line = _straight(_SCORES[body], quantiles[body])
    if line:
        return families.normal(*line)
    line = _straight(_SCORES[body], np.log(quantiles[body])) if quantiles[body][0] > 0 else None
    if line:
        return families.lognormal(mu=line[0], sigma=line[1])
    scores = _SCORES[np.isfinite(quantiles)]
    quantiles = quantiles[np.isfinite(quantiles)]
    rising = np.concatenate([[True], np.diff(np.maximum.accumulate(quantiles)) > 0])
    return Tabulated(text, tuple(scores[rising].tolist()), tuple(quantiles[rising].tolist()))


def _straight(abscissae: Array, values: Array) -> tuple[float, float] | None:
    """The intercept and slope, without their round-off, if the values lie on a line."""
    slope, intercept = np.polyfit(abscissae, values, 1)
    if np.abs(intercept + slope * abscissae - values).max() > 1e-9 * slope:
        return None
    if abs(intercept) <= 1e-13 * slope:
        intercept = 0.0
    return float(f"{intercept:.13g}"), float(f"{slope:.13g}")


def _parse_distribution(text: str) -> Distribution:
    """The distribution that `text` describes. Errors are phrased to follow the name of the input."""
    call = _syntax(text)
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        return constant(_finite(_number(call)))
    name = _ALIASES.get(call.func.id.lower(), call.func.id.lower())
    if name not in _FAMILIES:
        raise ValueError(
            f"there is no distribution {name!r}.{suggestion(name, _FAMILIES)} Use one of: {listed(_FAMILIES)}"
        )
    build, usage = _FAMILIES[name]

    def read(node: ast.expr) -> Any:
        if isinstance(node, ast.List | ast.Tuple):
            return [_finite(_number(item)) for item in node.elts]
        if name == "categorical" and isinstance(node, ast.Name):
            return node.id
        if name == "categorical" and isinstance(node, ast.Constant) and isinstance(node.value, str):
            return node.value
        return _number(node) if name == "truncated_normal" else _finite(_number(node))

    try:
        return build(*map(read, call.args), **{str(key.arg): read(key.value) for key in call.keywords})
    except TypeError:
        raise ValueError(f"its parameters are ambiguous or do not fit; write {usage}") from None
    except OverflowError:
        raise ValueError("its values are too large for double precision") from None


def _syntax(text: str) -> ast.expr:
    source = text.translate(_TYPOGRAPHY).strip()
    name, bracket, rest = source.partition("(")
    if bracket and name[:1].isalpha():
        source = "_".join(name.replace("-", " ").split()) + bracket + rest
    elif source.lower() == "boolean":
        source += "()"
    try:
        if len(source) <= _LONGEST:
            return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        pass
    raise ValueError("it cannot be read; write a distribution such as uniform(0, 1) or normal(mean=10, std=2)")


def _number(node: ast.expr) -> float:
    try:
        match node:
            case ast.Constant(value=int() | float() as value):
                return float(value)
            case ast.Name(id=name) if name in _NAMED_NUMBERS:
                return _NAMED_NUMBERS[name]
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return -_number(operand) if isinstance(sign, ast.USub) else _number(operand)
            case ast.BinOp(left=left, op=operation, right=right) if type(operation) in _OPERATORS:
                return float(_OPERATORS[type(operation)](_number(left), _number(right)))
        shown = ast.unparse(node)
    except (ArithmeticError, RecursionError):
        raise ValueError("its arithmetic has no finite value") from None
    raise ValueError(f"{shown} is not a number; write a distribution such as uniform(0, 1.5e3)")


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError("its parameters must be finite")
    return value
