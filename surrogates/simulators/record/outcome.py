"""What one attempt at a run gives back."""

from dataclasses import dataclass, field
from typing import TypeAlias

Point: TypeAlias = dict[str, float | int | str]
Outputs: TypeAlias = dict[str, float | list[float]]


@dataclass(frozen=True)
class Outcome:
    """`reason` is empty on success. `finished` says that the code ended well, even if an output is unreadable."""

    outputs: Outputs = field(default_factory=dict)
    reason: str = ""
    finished: bool = False
    seconds: float = 0.0
    folder: str = ""

    @property
    def status(self) -> str:
        return "failed" if self.reason else "done"
