"""Pick-freeze on a model, a block at a time: only sums are kept, so memory does not grow with the sample."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from indices.sampling.checks import complete_rows, failure_warnings, moving_outputs
from indices.sampling.observed import Observed, centre_and_scale
from indices.variance.base_points import PointBlocks
from indices.variance.monte_carlo_indices import PickFreezeIndices
from indices.variance.scheme import Scheme
from indices.variance.tally import Block
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, map_threads, serial_blas
from surrogates.fitted.model import RUNS_PER_CALL, Model
from surrogates.inputs.joint import Inputs

_PILOT_RUNS = 2048  # enough to find the outputs' units and what failures depend on
_VALUES_PER_BLOCK = 2**19  # 4 MB, which stays in the cache


def stream(model: Model, inputs: Inputs, scheme: Scheme, n: int) -> PickFreezeIndices:
    source = scheme.base_points([n])
    cost = len(scheme.from_b)
    # A first block tells the number of outputs and their units, and is kept for the checks.
    pilot = min(n, max(2, _PILOT_RUNS // cost))
    pilot_x = scheme.runs(source.next(pilot), inputs)
    answer = model(pilot_x)
    pilot_y = answer.reshape(len(pilot_x), -1)
    outputs = pilot_y.shape[1]
    centre, scale = centre_and_scale(pilot_y)
    tally = scheme.tally(n, outputs)
    expected = np.isfinite(pilot_y).any(axis=0)

    def summarise(start: int, y: Array) -> tuple[Block, Array, int]:
        if y.shape[1] != outputs:
            raise ValueError(f"The model returned {outputs} outputs, then {y.shape[1]}. Return one row a run.")
        failed = ~np.isfinite(y)
        y = np.where(failed, np.nan, y)
        count = int(failed[:, expected if expected.any() else slice(None)].any(axis=1).sum()) if failed.any() else 0
        ends = np.array([np.fmin.reduce(y), np.fmax.reduce(y)])
        return tally.block((y - centre) / scale, start), ends, count

    def work(block: tuple[int, Array]) -> tuple[Block, Array, int]:
        x = scheme.runs(block[1], inputs)
        return summarise(block[0], model(x).reshape(len(x), -1))

    first_block, extremes, failures = summarise(0, pilot_y)
    tally.add(first_block)
    size = max(1, min(RUNS_PER_CALL, _VALUES_PER_BLOCK // max(outputs, len(inputs))) // cost)
    rest = PointBlocks(source, [slice(pilot + part.start, pilot + part.stop) for part in blocks(n - pilot, size)])
    answers = map_threads(work, cast(Sequence[tuple[int, Array]], rest), label="Sampling", parallel=model.thread_safe)
    for block, ends, count in answers:
        tally.add(block)
        extremes = np.array([np.fmin(extremes[0], ends[0]), np.fmax(extremes[1], ends[1])])
        failures += count
    moving, warnings = moving_outputs(np.vstack([pilot_y, extremes]), model.outputs)
    warnings += failure_warnings(failures, n * cost, inputs.names, pilot_x, ~complete_rows(pilot_y[:, moving]))
    with serial_blas():
        return scheme.result(tally, scale, Observed(pilot_y, model.outputs, answer.ndim == 1, moving, warnings))
