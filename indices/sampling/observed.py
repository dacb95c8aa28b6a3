"""The outputs of a set of runs, checked and ready for any method."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from indices.display.estimate import Estimate
from indices.sampling.checks import complete_rows, failure_warnings, moving_outputs
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic

ByOutput = TypeVar("ByOutput", Estimate, Array)


class Quantity(Estimate):
    """An estimate in the user's units, which prints significant digits where three decimals would show too few."""

    @property
    def _is_small(self) -> bool:
        return not self.value.ndim and 0 < np.fmax.reduce(np.abs(self._parts)) < 0.1

    @property
    def _printed_value(self) -> str:
        return f"{self.value:z.3g}" if self._is_small else super()._printed_value

    def __str__(self) -> str:
        if not self._is_small:
            return super().__str__()
        ends = f" [{self.low:z.3g}, {self.high:z.3g}]" if self.width > 1e-9 * abs(self.value) else ""
        return self._printed_value + ends


def centre_and_scale(y: Array) -> tuple[Array, Array]:
    """For each column, a value near its mean and a unit near its spread, so that squares stay in the float range."""
    usable = np.isfinite(y)
    centre = np.where(usable, y, 0).sum(axis=0) / np.maximum(usable.sum(axis=0), 1)
    scale = np.abs(np.where(usable, y - centre, 0)).max(axis=0)
    return centre, np.where(scale > 0, scale, np.where(centre != 0, np.abs(centre), 1.0))


def standardised(columns: Array) -> tuple[Array, Array]:
    """Columns of mean 0 and variance 1, or all 0 for a constant, and their standard deviations."""
    centre, scale = centre_and_scale(columns)
    unit = (columns - centre) / scale * (np.ptp(columns, axis=0) > 0)
    std = unit.std(axis=0)
    return unit / np.where(std > 0, std, 1), std * scale


@dataclass
class Observed:
    """Outputs as a matrix of shape (n, m) with NaN for failures, and what a result must say about them."""

    y: Array
    names: tuple[str, ...]
    is_scalar: bool
    moving: Array
    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)

    @classmethod
    def check(cls, y: Array, names: tuple[str, ...], inputs: Sequence[str], points: Array) -> Self:
        matrix = y.reshape(len(y), -1)
        moving, warnings = moving_outputs(matrix, names)
        usable = np.isfinite(matrix)
        if not usable.all():
            failed = ~complete_rows(matrix[:, moving])
            warnings += failure_warnings(int(failed.sum()), len(y), inputs, points, failed)
            matrix = np.where(usable, matrix, np.nan)
        return cls(matrix, names, y.ndim == 1, moving, warnings)

    @cached_property
    def units(self) -> tuple[Array, Array]:
        return centre_and_scale(self.y)

    @cached_property
    def standard(self) -> Array:
        """The outputs in those units. One that does not vary is exactly zero, which leaves its shares undefined."""
        centre, scale = self.units
        standard = (self.y - centre) / scale
        standard[:, ~self.moving] = 0
        return standard

    @cached_property
    def complete(self) -> Array:
        """The runs that gave every output."""
        return complete_rows(self.standard)

    def shaped(self, values: ByOutput) -> ByOutput:
        """Drop the last axis, that of the outputs, if the user's `y` had none."""
        return values[..., 0] if self.is_scalar else values

    def where_moving(self, estimate: Estimate) -> Estimate:
        """Shaped, and undefined for an output that does not vary."""
        return self.shaped(estimate._where(self.moving))

    def physical(self, estimate: Estimate) -> Estimate:
        """From differences of standard outputs back to the output's own units and shape."""
        return self.shaped(Quantity(*(part * self.units[1] for part in estimate._parts)))

    def remarks(self) -> dict[str, Any]:
        """The fields that every result takes from here."""
        return {"outputs": self.names, "warnings": self.warnings, "notes": self.notes}
