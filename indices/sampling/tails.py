"""Notice when a few extreme runs hold most of the variance, as when a conductivity's distribution reaches zero."""

from collections.abc import Sequence

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic

_HEAVY_KURTOSIS = 20  # a lognormal output reaches it at σ = 0.7
_FEWEST_CARRIERS = 50  # runs that hold the variance; they give it to within a third


def kurtosis_of(y: Array) -> Array:
    """For each column, whose values are near 1 in size and NaN for a failed run. It is 0 for a constant."""
    usable = np.isfinite(y)
    count = np.maximum(usable.sum(axis=0), 1)
    mean = np.where(usable, y, 0).sum(axis=0) / count
    squares = np.square(np.where(usable, y - mean, 0))
    return count * np.square(squares).sum(axis=0) / np.maximum(np.square(squares.sum(axis=0)), 1e-300)


def heavy_tail_warnings(kurtosis: Array, runs: int, names: Sequence[str]) -> list[Diagnostic]:
    """A variance from so many independent `runs` is as uncertain as if only runs/kurtosis of them held it."""
    heavy = kurtosis > max(_HEAVY_KURTOSIS, runs / _FEWEST_CARRIERS)
    if not heavy.any():
        return []
    outputs = np.array(names)[heavy].tolist()
    text = (
        f"A few extreme runs hold much of the variance of {listed(outputs, 6)}, which may be infinite, so the "
        "intervals may be too narrow. Raise n, keep the inputs away from where the output blows up, or study its "
        "logarithm or its delta indices."
    )
    return [Diagnostic(text, "heavy-tails", outputs=outputs)]
