"""Values that a code writes in place of a result when it fails."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic

FailedValues: TypeAlias = float | str | Sequence[float | str] | None


def blank_markers(y: Array, outputs: Sequence[str], failed: FailedValues = None) -> tuple[Array, list[Diagnostic]]:
    """Outputs of shape (n, m) with NaN in place of the values that mark failed runs, and what to say of them."""
    if failed is None:
        return y, []
    marked = np.isin(y, np.asarray(failed, dtype=float))
    names = [name for name, hit in zip(outputs, marked.any(axis=0), strict=True) if hit]
    if not names:
        return y, []
    return np.where(marked, np.nan, y), [Diagnostic(f"{failed} marks failed runs.", "failure-marker", outputs=names)]
