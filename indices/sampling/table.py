"""A given sample of runs, checked and ready for the methods that need no model."""

from typing import Any

import numpy as np
from scipy import stats

from indices.results.estimate import Estimate
from indices.sampling.checks import chance_limit, complete_rows, failure_warnings, moving_outputs
from indices.sampling.observed import centre_and_scale
from surrogates.compute.arguments import Array, check_confidence, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import as_table
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import Inputs, as_inputs
from surrogates.inputs.outputs import as_outputs

FEWEST_RUNS = 20


class GivenRuns:
    """Encoded points `x` and outputs `y` of shape (n, m), without the runs that lack a value."""

    def __init__(self, x: Any, y: Any, inputs: Any, groups: Groups | None, confidence: float) -> None:
        table = as_table(x)
        self.confidence = check_confidence(confidence)
        if hasattr(table, "iloc") and hasattr(y, "iloc") and y.index.is_unique and set(y.index) == set(table.index):
            y = y.loc[table.index]
        values, self.outputs = as_outputs(y, len(table))
        _require_runs(len(table))
        self.inputs = Inputs.infer(table) if inputs is None else as_inputs(inputs)
        self.groups = resolve_groups(self.inputs.names, groups)
        self.categorical = np.array([is_categorical(distribution) for distribution in self.inputs.distributions])
        self.is_scalar = values.ndim == 1
        values = values.reshape(len(table), -1)
        points = self.inputs.encode(table)
        complete = complete_rows(points)
        usable = complete & complete_rows(values)
        self.notes: list[Diagnostic] = []
        self.warnings = failure_warnings(
            int((~usable).sum()), len(usable), self.inputs.names, points[complete], ~usable[complete]
        )
        self.x = points[usable]
        self.y = values[usable]
        _require_runs(len(self.x))
        self.moving = np.ones(len(self.outputs), dtype=bool)

    def require_variation(self) -> None:
        self.moving, warnings = moving_outputs(self.y, self.outputs)
        self.warnings += warnings

    def correlated(self) -> list[str]:
        """The inputs whose ranks follow another's more than chance allows."""
        n, d = self.x.shape
        ranks = standardised(stats.rankdata(self.x, axis=0))[0]
        strongest = np.abs(np.einsum("ni,nj->ij", ranks, ranks) / n * (1 - np.eye(d))).max(axis=0)
        return np.array(self.inputs.names)[strongest > max(0.1, chance_limit(d * d) / np.sqrt(n))].tolist()

    def note_borrowed_shares(self) -> None:
        if names := self.correlated():
            text = (
                f"{listed(names)} are correlated in these runs. Even an input that the model ignores then has a "
                "share: knowing it tells something about the output."
            )
            self.notes.append(Diagnostic(text, "share-from-correlation", inputs=names))

    def shaped(self, estimate: Estimate) -> Estimate:
        parts = [np.where(self.moving, part, np.nan) for part in (estimate.value, estimate.low, estimate.high)]
        return Estimate(*parts)[..., 0] if self.is_scalar else Estimate(*parts)

    def remarks(self) -> dict[str, Any]:
        """The fields that every result takes from here."""
        scope = f"From the {len(self.x):,} runs alone, taken as a random sample: there is no surrogate's error to add."
        fields = {"names": tuple(self.groups), "outputs": self.outputs, "confidence": self.confidence}
        return fields | {"warnings": self.warnings, "notes": [*self.notes, Diagnostic(scope, "interval-scope")]}


def standardised(columns: Array) -> tuple[Array, Array]:
    """Columns of mean 0 and variance 1, or all 0 for a constant, and their standard deviations."""
    centre, scale = centre_and_scale(columns)
    unit = (columns - centre) / scale * (np.ptp(columns, axis=0) > 0)
    std = unit.std(axis=0)
    return unit / np.where(std > 0, std, 1), std * scale


def _require_runs(count: int) -> None:
    if count < FEWEST_RUNS:
        raise ValueError(f"This method needs at least {FEWEST_RUNS} complete runs, not {count}. With few, use analyze.")
