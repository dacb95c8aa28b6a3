"""A number in generated code. NumPy's arithmetic on it writes the formula instead of computing it.

So a function such as `warp` serves arrays and generated code alike, and the two cannot drift apart.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from surrogates.source.languages import Language

# Each operator with how tightly it binds.
_OPERATORS = {"less": ("<", 0), "greater": (">", 0), "equal": ("==", 0)}
_OPERATORS |= {"add": ("+", 1), "subtract": ("-", 1), "multiply": ("*", 2), "divide": ("/", 2)}
_ATOM = 3


class Expression(NDArrayOperatorsMixin):
    def __init__(self, language: Language, text: str, binding: int = _ATOM) -> None:
        self.language = language
        self.text = text
        self.binding = binding

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> "Expression":
        parts = [as_expression(self.language, operand) for operand in operands]
        name = ufunc.__name__
        if name == "negative":
            return Expression(self.language, f"(-{parts[0]._enclosed(_ATOM)})")
        if name in _OPERATORS:
            symbol, binding = _OPERATORS[name]
            # The right side keeps its brackets even in a sum, so that rounding is as in the formula.
            text = f"{parts[0]._enclosed(binding)} {symbol} {parts[1]._enclosed(binding + 1)}"
            return Expression(self.language, text, binding)
        return Expression(self.language, f"{self.language.functions[name]}({', '.join(part.text for part in parts)})")

    def _enclosed(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    def clip(self: Any, low: float, high: float, out: None = None) -> Any:
        """What `np.clip` calls."""
        return np.minimum(np.maximum(self, float(low)), float(high))

    def __getitem__(self, index: Any) -> Any:
        return Expression(self.language, f"{self.text}[{as_expression(self.language, index).text}]")

    def __bool__(self) -> bool:
        raise TypeError("A value of generated code is not known yet. Use Program.where.")


def as_expression(language: Language, value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    if math.isnan(value):
        return Expression(language, language.nan)
    text = literal(value)
    return Expression(language, f"({text})" if text.startswith("-") else text)


def literal(value: Any) -> str:
    """With every digit. Nothing but a finite number can come of it."""
    if isinstance(value, int | np.integer):
        return str(int(value))
    if not math.isfinite(value):
        raise ValueError("This surrogate holds a number that is not finite, so it has no source. Fit it again.")
    return repr(float(value))
