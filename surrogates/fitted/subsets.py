"""Choose a few runs that stand for many."""

import numpy as np

from surrogates.compute.arguments import Array


def spread_rows(y: Array, most: int) -> Array:
    """At most `most` rows, evenly spread over the ranks of the output, so that both its extremes are among them."""
    if len(y) <= most:
        return np.arange(len(y))
    return np.sort(np.argsort(y, kind="stable")[np.linspace(0, len(y) - 1, most).round().astype(int)])
