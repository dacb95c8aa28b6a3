"""The line below an analysis's table that says how good its surrogate is, and what it is made of."""

import numpy as np

from indices.results.result import MOST_OUTPUTS_SHOWN
from indices.results.tables import q2_digits
from surrogates.compute.arguments import Array
from surrogates.selection.auto import AutoSurrogate


def fit_line(surrogate: AutoSurrogate, output: int, q2: float, each_q2: Array | float, runs: int) -> str:
    """`q2` is that of the table, and `each_q2` what the analysis claims for each output."""
    discounted = np.nanmax(surrogate.q2_ - each_q2) > 1e-9
    basis = "after an allowance for what the design cannot see" if discounted else "on held-out runs"
    return f"Q² = {q2:.{q2_digits(q2)}f} {basis}, from {runs:,} runs{_kept(surrogate, output)}."


def _kept(surrogate: AutoSurrogate, output: int) -> str:
    if surrogate.modes_ is not None or len(surrogate.outputs_) > MOST_OUTPUTS_SHOWN:
        return ""
    blend = surrogate.blends_[output]
    kept = sorted(zip(-blend.weights, blend.tried, strict=True))[: len(blend.members)]
    parts = [name if len(kept) == 1 else f"{-weight:.0%} {name}" for weight, name in kept]
    return f" ({', '.join(parts)})"
