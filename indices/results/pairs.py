"""The table of the interactions of pairs."""

from collections.abc import Sequence

import numpy as np

from indices.display.estimate import Estimate
from indices.display.tables import Listing, estimate_rows
from surrogates.compute.arguments import listed

_MOST_PAIRS = 15
_LEAST_SHOWN = 5e-4  # a lower end that does not print as zero


def pairs_listing(heading: str, names: Sequence[str], second: Estimate) -> Listing:
    """The largest first, from second-order indices of shape (d, d)."""
    rows, columns = np.triu_indices(len(names), 1)
    shares = second[rows, columns]
    labels = [f"{names[i]} × {names[j]}" for i, j in zip(rows.tolist(), columns.tolist(), strict=True)]
    order = np.argsort(-np.nan_to_num(shares.value).round(12), kind="stable").tolist()
    remarks = []
    if len(order) > _MOST_PAIRS:
        remarks.append(f"These are the largest of {len(order):,} pairs; --json lists them all.")
    proven = [f"{labels[k]} ({shares.value[k]:.3f})" for k in order if shares.low[k] >= _LEAST_SHOWN]
    answer = f"Pairs that interact: {listed(proven, 5)}." if proven else "No pair is shown to interact."
    return Listing(heading, estimate_rows("pair", labels, {"second": shares}, order[:_MOST_PAIRS]), remarks, [answer])
