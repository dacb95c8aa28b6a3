"""Runs that a user already has, as the methods that need no model take them."""

from typing import Any

import numpy as np
from scipy import stats

from indices.sampling.checks import chance_limit, moving_outputs
from indices.sampling.observed import Observed, standardised
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.joint import Inputs, InputsLike
from surrogates.runs.markers import FailedValues
from surrogates.runs.preparation import check_runs
from surrogates.runs.runs import Runs

FEWEST_RUNS = 20  # for a method that cuts the runs into classes or compares neighbours
_FEWEST_FOR_A_FIT = 3
_WEAK_CORRELATION = 0.1  # it moves a share by about 1%


def given_runs(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None,
    failed: FailedValues,
    *,
    fewest: int = _FEWEST_FOR_A_FIT,
    must_vary: bool = True,
) -> tuple[Runs[Array], Observed]:
    """The usable runs, and their outputs as a design would give them. Undeclared inputs only name the columns."""
    runs = check_runs(x, y, inputs, failed=failed, fewest=fewest, fit_distributions=False)
    observed = Observed(runs.y, runs.outputs, runs.scalar, runs.defined, list(runs.warnings), list(runs.notes))
    if must_vary:
        observed.warnings += moving_outputs(runs.y, runs.outputs)[1]
    return runs, observed


def complete_runs(points: Array, observed: Observed, inputs: Inputs) -> Runs[Array]:
    """The runs of a design that gave every output."""
    kept = observed.complete
    if kept.sum() < _FEWEST_FOR_A_FIT:
        raise ValueError(f"Only {kept.sum()} runs gave every output. At least {_FEWEST_FOR_A_FIT} are needed.")
    return Runs(points[kept], observed.y[kept], inputs, observed.names, observed.is_scalar, points[~kept], kept)


def correlated_inputs(runs: Runs[Array]) -> list[str]:
    """The inputs whose ranks follow another's more than chance allows."""
    n, d = runs.x.shape
    ranks = standardised(stats.rankdata(runs.x, axis=0))[0]
    correlations = np.einsum("ni,nj->ij", ranks, ranks) / n
    np.fill_diagonal(correlations, 0)
    limit = max(_WEAK_CORRELATION, chance_limit(d * d) / np.sqrt(n))
    return np.array(runs.inputs.names)[np.abs(correlations).max(axis=0) > limit].tolist()


def borrowed_share_notes(runs: Runs[Array]) -> list[Diagnostic]:
    names = correlated_inputs(runs)
    if not names:
        return []
    text = (
        f"{listed(names)} are correlated in these runs. Even an input that the model ignores then has a "
        "share: knowing it tells something about the output."
    )
    return [Diagnostic(text, "share-from-correlation", inputs=names)]


def sample_remarks(runs: Runs[Array], observed: Observed) -> dict[str, Any]:
    """The fields that a result takes from the runs."""
    scope = f"From the {len(runs):,} runs alone, taken as a random sample: there is no surrogate's error to add."
    return observed.remarks() | {"notes": [*observed.notes, Diagnostic(scope, "interval-scope")]}
