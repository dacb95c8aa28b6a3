"""Named columns whose roles are not yet known."""

from typing import Protocol

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic


class Columns(Protocol):
    """Columns by name: floats with NaN for blanks, or text.

    `ids` number the runs. `faults` holds a message for each column of numbers with a cell that cannot be read.
    """

    source: str
    columns: dict[str, Array]
    ids: list[str]
    faults: dict[str, str]
    notes: list[Diagnostic]
    warnings: list[Diagnostic]

    def __len__(self) -> int: ...

    def is_text(self, name: str) -> bool: ...
