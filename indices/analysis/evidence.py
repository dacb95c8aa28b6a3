"""All that a user gave `analyze` about the simulator, aligned and checked."""

from dataclasses import dataclass

import numpy as np

from indices.analysis.coarse_levels import CoarseLike, coarse_levels, pooled_points
from indices.analysis.gradient_table import gradient_table
from indices.analysis.intervals import inference_errors
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.files.datasets.labelled import from_xarray
from surrogates.files.fields.field import Field
from surrogates.inputs.aliases import OutputsLike, PointsLike
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.runs.markers import FailedValues
from surrogates.runs.preparation import prepare
from surrogates.runs.runs import Runs
from surrogates.selection.side.information import SideInformation


@dataclass(frozen=True, eq=False)
class Evidence:
    """`field` says where the outputs lie, and `inference` is the error of each distribution that was guessed."""

    runs: Runs[Array]
    field: Field | None
    side: SideInformation
    inference: Array
    warnings: list[Diagnostic]
    notes: list[Diagnostic]


def gather_evidence(
    x: PointsLike,
    y: OutputsLike | Field | str | None,
    inputs: InputsLike | None,
    coarse: CoarseLike,
    gradients: OutputsLike | None,
    failed: FailedValues,
) -> Evidence:
    given = from_xarray(x, y, () if inputs is None else as_inputs(inputs).names)
    pooled = pooled_points(given.x, coarse) if inputs is None else None
    runs = prepare(given.x, given.y, inputs if pooled is None else Inputs.infer(pooled), failed)
    field = given.y if isinstance(given.y, Field) else None
    levels, about_levels = coarse_levels(coarse, runs, None if field is None else field.domain, failed)
    slopes, about_slopes = gradient_table(gradients, given.x, runs)

    inference = np.zeros(len(runs.inputs))
    if inputs is None:
        inference = inference_errors(runs.inputs, np.vstack([runs.x, *(points for points, _ in levels)]))
    warnings = [*given.warnings, *runs.warnings, *about_levels, *about_slopes]
    return Evidence(runs, field, SideInformation(levels, slopes), inference, warnings, [*given.notes, *runs.notes])
