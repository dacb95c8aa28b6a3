"""Phrases that the messages about runs share."""

import numpy as np

from surrogates.compute.arguments import Array, listed


def numbered_rows(rows: Array) -> str:
    """'rows 3 and 7' for a mask, counted from 1."""
    numbers = (np.flatnonzero(rows) + 1).tolist()
    if len(numbers) == 2:
        return f"rows {numbers[0]} and {numbers[1]}"
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers, 8)}"


def runs_were(rows: Array) -> str:
    """'3 runs were' for a mask."""
    return "1 run was" if rows.sum() == 1 else f"{rows.sum():,} runs were"
