"""Build the function ``predict(x, y)`` one statement at a time, in any of the languages."""

import math
import re
import textwrap
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from surrogates.compute.arguments import check_choice, kind_of
from surrogates.source.languages import LANGUAGES, Language

# Each operator with how tightly it binds.
_OPERATORS = {"less": ("<", 0), "greater": (">", 0), "equal": ("==", 0)}
_OPERATORS |= {"add": ("+", 1), "subtract": ("-", 1), "multiply": ("*", 2), "divide": ("/", 2)}
_ATOM = 3
_INDENT = "    "
_NUMBERS_A_LINE = 4
# Whatever could end a comment, a string or a page's script, or splice lines in C.
_UNSAFE = re.compile(r"[^A-Za-z0-9 _.,:()\[\]+=%-]")


class _Expression(NDArrayOperatorsMixin):
    """A number in generated code. NumPy's arithmetic on it writes the formula instead of computing it.

    So a function such as `warp` serves arrays and generated code alike, and the two cannot drift apart.
    """

    def __init__(self, language: Language, text: str, binding: int = _ATOM) -> None:
        self.language = language
        self.text = text
        self.binding = binding

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> "_Expression":
        parts = [_as_expression(self.language, operand) for operand in operands]
        name = ufunc.__name__
        if name == "negative":
            return _Expression(self.language, f"(-{parts[0]._enclosed(_ATOM)})")
        if name in _OPERATORS:
            symbol, binding = _OPERATORS[name]
            # The right side keeps its brackets even in a sum, so that rounding is as in the formula.
            text = f"{parts[0]._enclosed(binding)} {symbol} {parts[1]._enclosed(binding + 1)}"
            return _Expression(self.language, text, binding)
        return _Expression(self.language, f"{self.language.functions[name]}({', '.join(part.text for part in parts)})")

    def _enclosed(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    def clip(self: Any, low: float, high: float, out: None = None) -> Any:
        """What `np.clip` calls."""
        return np.minimum(np.maximum(self, float(low)), float(high))

    def __getitem__(self, index: Any) -> Any:
        return _Expression(self.language, f"{self.text}[{_as_expression(self.language, index).text}]")

    def __bool__(self) -> bool:
        raise TypeError("A value of generated code is not known yet. Use Program.where.")


def _as_expression(language: Language, value: Any) -> _Expression:
    if isinstance(value, _Expression):
        return value
    if math.isnan(value):
        return _Expression(language, language.nan)
    text = _literal(value)
    return _Expression(language, f"({text})" if text.startswith("-") else text)


def _literal(value: Any) -> str:
    """With every digit. Nothing but a finite number can come of it."""
    if isinstance(value, int | np.integer):
        return str(int(value))
    if not math.isfinite(value):
        raise ValueError("This surrogate holds a number that is not finite, so it has no source. Fit it again.")
    return repr(float(value))


def quoted(text: str, wide: str = "\\U{:08x}") -> str:
    """A string literal that is inert in code, in a comment and inside a page. `wide` escapes what is over 16 bits."""

    def escape(found: re.Match[str]) -> str:
        point = ord(found[0])
        return wide.format(point) if point > 0xFFFF else f"\\u{point:04x}"

    return f'"{_UNSAFE.sub(escape, text)}"'


class Program:
    """Its methods return expressions, typed Any so that they pass through functions written for arrays."""

    def __init__(self, language: str, inputs: int, outputs: int) -> None:
        name = language.lower() if isinstance(language, str) else language
        self._language = LANGUAGES[check_choice("language", name, LANGUAGES)]
        self._opening = self._language.opening.format(inputs=inputs, outputs=outputs)
        self.x: Any = _Expression(self._language, "x")
        self.y: Any = _Expression(self._language, "y")
        self._numbers = count()
        self._tables: dict[tuple[bool, bytes], _Expression] = {}
        self._definitions: list[str] = []
        self._body: list[str] = []
        self._known: dict[Hashable, Any] = {}
        self._depth = 1

    def _write(self, template: str, **parts: object) -> None:
        self._body.append(_INDENT * self._depth + template.format(**parts))

    def _name(self, stem: str) -> _Expression:
        return _Expression(self._language, f"{stem}{next(self._numbers)}")

    def _text(self, value: Any) -> str:
        return _as_expression(self._language, value).text

    def let(self, value: Any, *, whole: bool = False) -> Any:
        """A new variable, so that a value is computed once."""
        name = self._name("v")
        self._write(self._language.variable, type=self._language.types[whole], name=name.text, value=self._text(value))
        return name

    def set(self, target: Any, value: Any) -> None:
        self._write(self._language.assignment, target=target.text, value=self._text(value))

    def array(self, values: Iterable[Any]) -> Any:
        """Computed values that a loop can index."""
        name = self._name("a")
        self._write(self._language.array, name=name.text, values=", ".join(map(self._text, values)))
        return name

    def table(self, values: ArrayLike) -> Any:
        """Constants, flattened row by row. Equal tables are written once."""
        flat = np.ravel(values)
        whole = flat.dtype.kind in "iu"
        flat = flat.astype(np.int64 if whole else float)
        key = whole, flat.tobytes()
        if key not in self._tables:
            name = self._tables[key] = self._name("T")
            words = [f"{_literal(value)}," for value in flat.tolist()]
            step = _NUMBERS_A_LINE * (6 if whole else 1)
            lines = "\n".join(_INDENT + " ".join(words[k : k + step]) for k in range(0, len(words), step))
            kind = self._language.types[whole]
            self._definitions.append(self._language.table.format(type=kind, name=name.text, values=lines))
        return self._tables[key]

    @contextmanager
    def loop(self, times: Any) -> Iterator[Any]:
        index = self._name("i")
        self._write(self._language.loop, name=index.text, count=self._text(times))
        outside = dict(self._known)
        self._depth += 1
        yield index
        self._depth -= 1
        self._known = outside
        if self._language.loop_end:
            self._body.append(_INDENT * self._depth + self._language.loop_end)

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """What `make` gave before under this key, if that is still in scope."""
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def where(self, condition: Any, yes: Any, no: Any) -> Any:
        text = self._language.choice.format(condition=condition.text, yes=self._text(yes), no=self._text(no))
        return _Expression(self._language, text)

    def rank(self, increasing: ArrayLike, value: Any) -> Any:
        """How many of the constants lie below `value`, as `np.searchsorted` gives."""
        if np.size(increasing) == 0:
            return self.let(0, whole=True)
        if self._language.helpers not in self._definitions:
            self._definitions.insert(0, self._language.helpers)
        table = self.table(np.asarray(increasing, dtype=float))
        call = _Expression(self._language, f"rank({table.text}, {np.size(increasing)}, {value.text})")
        return self.let(call, whole=True)

    def accept_labels(self, position: int, labels: Sequence[str]) -> None:
        """Where the language allows it, this input may be given as a label in place of its code."""
        if self._language.labels:
            literals = ", ".join(quoted(label, self._language.wide_escape) for label in labels)
            self._write(self._language.labels, target=self.x[position].text, labels=literals)

    def text(self, comments: Sequence[str] = ()) -> str:
        """The whole file. Any of a user's words in `comments` must be `quoted`."""
        wrapper = textwrap.TextWrapper(116, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
        lines = [line for comment in comments for line in wrapper.wrap(comment) or [""]]
        heading = "\n".join(self._language.comment.format(line).rstrip() for line in lines)
        function = "\n".join([self._opening, *self._body, self._language.closing])
        return "\n\n".join(filter(None, [heading, self._language.header, *self._definitions, function])) + "\n"


class NoSourceError(ValueError):
    """Part of a surrogate cannot be written as code."""


@runtime_checkable
class Exportable(Protocol):
    def source(self, program: Program) -> Any:
        """Write the statements that evaluate this at ``program.x``, and return the expression of its value."""


def source_of(predictor: object, program: Program) -> Any:
    if not isinstance(predictor, Exportable):
        raise NoSourceError(f"This is {kind_of(predictor)}, which has no source method to write it as code.")
    return program.let(predictor.source(program))
