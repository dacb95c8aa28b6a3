"""Runs that a user already has, as the methods that need no model take them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import stats

from indices.display.estimate import Estimate
from indices.sampling.checks import chance_limit, moving_outputs
from indices.sampling.observed import Observed, standardised
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.aliases import OutputsLike, PointsLike
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs, InputsLike
from surrogates.runs.markers import FailedValues
from surrogates.runs.preparation import check_runs

FEWEST_RUNS = 20  # for a method that cuts the runs into classes or compares neighbours
_FEWEST_FOR_A_FIT = 3
_WEAK_CORRELATION = 0.1  # it moves a share by about 1%


@dataclass
class GivenRuns:
    """Encoded points `x` and the `observed` outputs. Unless they are `declared`, `inputs` only name the columns."""

    x: Array
    observed: Observed
    inputs: Inputs
    declared: bool = True

    @classmethod
    def read(
        cls,
        x: PointsLike,
        y: OutputsLike,
        inputs: InputsLike | None,
        failed: FailedValues,
        *,
        fewest: int = _FEWEST_FOR_A_FIT,
        must_vary: bool = True,
    ) -> Self:
        runs = check_runs(x, y, inputs, failed=failed, fewest=fewest, fit_distributions=False)
        observed = Observed(runs.y, runs.outputs, runs.scalar, runs.defined, list(runs.warnings), list(runs.notes))
        if must_vary:
            observed.warnings += moving_outputs(runs.y, runs.outputs)[1]
        return cls(runs.x, observed, runs.inputs, declared=inputs is not None)

    @classmethod
    def of_design(cls, points: Array, observed: Observed, inputs: Inputs) -> Self:
        if observed.complete.sum() < _FEWEST_FOR_A_FIT:
            raise ValueError(
                f"Only {observed.complete.sum()} runs gave every output. At least {_FEWEST_FOR_A_FIT} are needed."
            )
        return cls(points[observed.complete], observed, inputs)

    @property
    def names(self) -> tuple[str, ...]:
        return self.inputs.names

    @cached_property
    def categorical(self) -> Array:
        return np.array([is_categorical(distribution) for distribution in self.inputs.distributions])

    @cached_property
    def y(self) -> Array:
        """The outputs at `x`, of shape (n, m)."""
        return self.observed.y[self.observed.complete]

    @cached_property
    def standard(self) -> Array:
        """The same in units near their spread."""
        return self.observed.standard[self.observed.complete]

    def correlated(self) -> list[str]:
        """The inputs whose ranks follow another's more than chance allows."""
        n, d = self.x.shape
        ranks = standardised(stats.rankdata(self.x, axis=0))[0]
        correlations = np.einsum("ni,nj->ij", ranks, ranks) / n
        np.fill_diagonal(correlations, 0)
        limit = max(_WEAK_CORRELATION, chance_limit(d * d) / np.sqrt(n))
        return np.array(self.names)[np.abs(correlations).max(axis=0) > limit].tolist()

    def note_borrowed_shares(self) -> None:
        names = self.correlated()
        if names:
            text = (
                f"{listed(names)} are correlated in these runs. Even an input that the model ignores then has a "
                "share: knowing it tells something about the output."
            )
            self.observed.notes.append(Diagnostic(text, "share-from-correlation", inputs=names))

    def shaped(self, estimate: Estimate) -> Estimate:
        """Undefined for an output that does not vary, and without the outputs' axis if `y` had none."""
        parts = [np.where(self.observed.moving, part, np.nan) for part in (estimate.value, estimate.low, estimate.high)]
        return self.observed.shaped(Estimate(*parts))

    def remarks(self) -> dict[str, Any]:
        """The fields that a result takes from here."""
        scope = f"From the {len(self.x):,} runs alone, taken as a random sample: there is no surrogate's error to add."
        return self.observed.remarks() | {"notes": [*self.observed.notes, Diagnostic(scope, "interval-scope")]}
