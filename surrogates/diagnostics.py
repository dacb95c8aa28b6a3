"""Warnings and notes: text for a reader, with a code for a program."""

from collections.abc import Iterable
from functools import cached_property
from typing import Self


class Diagnostic(str):
    """A warning or a note. It is its own text, and also knows its kind and what it concerns.

    Parameters
    ----------
    text : str
        The cause and the remedy, in plain words. The wording may change between releases.
    code : str
        The kind, such as ``"poor-fit"``. Codes do not change, and the manual lists them.
    inputs, outputs : iterable of str, optional
        The names that it concerns. Empty means the whole result.

    Examples
    --------
    >>> import sobolith as sb
    >>> warning = sb.Diagnostic("The surrogate cannot predict drag.", "poor-fit", outputs=["drag"])
    >>> warning.code, warning.concerns("lift"), "drag" in warning
    ('poor-fit', False, True)
    """

    code: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def __new__(cls, text: str, code: str, inputs: Iterable[str] = (), outputs: Iterable[str] = ()) -> Self:
        diagnostic = super().__new__(cls, text)
        diagnostic.code = code
        diagnostic.inputs = tuple(map(str, inputs))
        diagnostic.outputs = tuple(map(str, outputs))
        return diagnostic

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]  # copies need the code too
        return str(self), self.code

    def concerns(self, output: str) -> bool:
        """Whether it bears on an output.

        Parameters
        ----------
        output : str
            Its name.

        Returns
        -------
        bool
            True also if it concerns the whole result.
        """
        return not self.outputs or output in self._output_set

    @cached_property
    def _output_set(self) -> frozenset[str]:
        """A field has up to millions of outputs, and each is looked up."""
        return frozenset(self.outputs)

    def reworded(self, text: str) -> Self:
        """The same code, inputs and outputs under another `text`, as when a prefix says where it came from."""
        return type(self)(text, self.code, self.inputs, self.outputs)
