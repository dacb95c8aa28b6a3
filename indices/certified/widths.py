"""The widths of certified intervals, against a target."""

import numpy as np

from indices.results.sobol_indices import SobolIndices
from surrogates.compute.arguments import Array

LEAST_SAMPLING_SHARE = 0.2  # of the width; past it, more points hardly narrow the interval
_CERTIFICATE_FILLS = 0.95  # of the width; past it, no affordable sample fits in the rest


def widths(indices: SobolIndices) -> Array:
    parts = indices.first, indices.total, *(indices.closed or {}).values()
    return np.nan_to_num(np.concatenate([np.ravel(part.width) for part in parts]))


def excess(proven: Array, sampling: Array, width: float) -> float:
    """How many times too wide the `sampling` intervals are for what the certificates leave of `width`."""
    room = width - proven
    if proven.max() >= _CERTIFICATE_FILLS * width:
        room = np.maximum(room, LEAST_SAMPLING_SHARE * width)
    return float((sampling / room).max())
