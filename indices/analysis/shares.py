"""The indices of a validated surrogate, with the errors that its held-out residuals do not show."""

from collections.abc import Callable
from functools import partial

import numpy as np

from indices.variance.integration import Shares, integrate, join_shares
from surrogates.compute.arguments import Array
from surrogates.compute.threads import map_nested
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_WORK = 2.5e8  # for 100 runs: about as long as the fit took
_FINEST = 1.5e-4  # a standard error that no printed index shows


def surrogate_shares(
    surrogate: AutoSurrogate,
    inputs: Inputs,
    masks: Array,
    sampler: Callable[[Array], Array] | None,
    runs: int,
    rng: np.random.Generator,
) -> Shares:
    run = partial(integrate, inputs=inputs.independent(), masks=masks, rng=rng, sampler=sampler)
    q2 = np.nan_to_num(np.atleast_1d(surrogate.q2_), nan=1.0)
    work = _WORK * max(runs / 100, 1) ** 0.25
    if surrogate.modes_ is not None:
        tolerance = _tolerance(float(np.median(q2)), runs)
        return run(surrogate.blends_, surrogate.modes_.loadings, tolerance=tolerance, work=work)
    streams = rng.spawn(len(q2))

    def of_output(k: int) -> Shares:
        tolerance = _tolerance(q2[k], runs)
        return run([surrogate.blends_[k]], np.ones((1, 1)), rng=streams[k], tolerance=tolerance, work=work)

    return join_shares(list(map_nested(of_output, range(len(q2)))))


def _tolerance(q2: float, runs: int) -> float:
    """A fifth of the surrogate's standard error on an index near ½, which widens an interval by 2%."""
    return max(0.2 * np.sqrt(np.clip(1 - q2, 0, 1) / runs), _FINEST)
