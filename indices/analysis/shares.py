"""The indices of a validated surrogate, with the errors that its held-out residuals do not show."""

from collections.abc import Callable
from functools import partial

import numpy as np

from indices.variance.integration import Shares, integrate, join_shares
from surrogates.compute.arguments import Array
from surrogates.selection.auto import AutoSurrogate

_WORK = 1.3e9


def surrogate_shares(
    surrogate: AutoSurrogate,
    masks: Array,
    sampler: Callable[[Array], Array] | None,
    runs: int,
    rng: np.random.Generator,
) -> Shares:
    run = partial(integrate, inputs=surrogate.inputs_.independent(), masks=masks, rng=rng, sampler=sampler)
    q2 = np.nan_to_num(np.atleast_1d(surrogate.q2_), nan=1.0)
    work = _WORK * max(runs / 100, 1) ** 0.5
    if surrogate.modes_ is not None:
        tolerance = _tolerance(float(np.median(q2)), runs)
        return run(surrogate.blends_, surrogate.modes_.loadings, tolerance=tolerance, work=work)
    return join_shares([
        run([blend], np.ones((1, 1)), tolerance=_tolerance(own, runs), work=work)
        for blend, own in zip(surrogate.blends_, q2, strict=True)
    ])  # fmt: skip


def _tolerance(q2: float, runs: int) -> float:
    """A tenth of the surrogate's standard error on an index near ½."""
    return max(0.1 * np.sqrt(np.clip(1 - q2, 0, 1) / runs), 5e-5)
