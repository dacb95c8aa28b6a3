"""Many outputs as a mix of a few fitted functions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from surrogates.compute.arguments import Array
from surrogates.source.program import Program


@dataclass(frozen=True, eq=False)
class Modes:
    """Outputs = mean + amplitudes @ loadings."""

    mean: Array
    loadings: Array

    def write_outputs(self, program: Program, amplitudes: Sequence[Any]) -> None:
        """The same as generated code."""
        loadings = program.table(self.loadings.T)
        with program.loop(len(self.mean)) as j:
            parts = [amplitude * loadings[len(amplitudes) * j + k] for k, amplitude in enumerate(amplitudes)]
            program.set(program.y[j], sum(parts, program.table(self.mean)[j]))


def mixed(values: Array, modes: Modes | None) -> Array:
    """The outputs, from the values of the fitted functions: one for each mode, or without modes for each output."""
    return values if modes is None else modes.mean + values @ modes.loadings
