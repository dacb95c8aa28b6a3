"""Read a distribution from text such as ``normal(mean=10, std=2)``. The text is parsed, never executed."""

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

from surrogates.compute.arguments import listed, suggestion
from surrogates.inputs import families
from surrogates.inputs.distributions import Distribution, constant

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


def parse_distribution(text: str) -> Distribution:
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
