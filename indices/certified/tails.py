"""Notice when a few extreme runs hold most of the variance, as when a conductivity's distribution reaches zero."""

from collections.abc import Sequence

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic

_HEAVY_KURTOSIS = 20
_FEWEST_CARRIERS = 50


def tail_warnings(y: Array, names: Sequence[str]) -> list[Diagnostic]:
    """`y` holds independent runs, centred and scaled, of shape (n, m), with NaN for those that failed."""
    squares = np.nan_to_num(y) ** 2
    with np.errstate(invalid="ignore"):
        carriers = squares.sum(axis=0) ** 2 / np.square(squares).sum(axis=0)  # n over the kurtosis
    heavy = carriers < min(_FEWEST_CARRIERS, len(y) / _HEAVY_KURTOSIS)
    if not heavy.any():
        return []
    outputs = np.array(names)[heavy].tolist()
    text = (
        f"A few extreme runs hold most of the variance of {listed(outputs)}, which may be "
        "infinite, so the sampling intervals cannot be trusted. Keep the inputs away from where the output blows up."
    )
    return [Diagnostic(text, "heavy-tails", outputs=outputs)]
