"""The sentence that opens a ranked table."""

import numpy as np

from indices.display.estimate import Estimate

_MOST_NAMED = 5
_LEAST_NAMED = 0.1  # of the leader's value


def leaders(table: list[list[str]], column: str, ranked: Estimate) -> list[str]:
    """`table` is a header and a row for each input, and `ranked` holds the values of its `column` in that order."""
    header, *rows = table
    sizes = np.nan_to_num(np.abs(ranked.value))
    if not sizes[0] > 0:
        return ["No input shows an influence." if np.isfinite(ranked.value).any() else "This output has no indices."]
    count = min(int(np.count_nonzero(sizes >= _LEAST_NAMED * sizes[0])), _MOST_NAMED)
    values = [row[header.index(column)].partition(" [")[0] for row in rows[:count]]
    named = [f"{row[0]} ({value})" for row, value in zip(rows, values, strict=False)]
    lines = [f"Most influential, by {column.replace('_', ' ')}: {', then '.join(named)}."]
    least = np.maximum(np.maximum(ranked.low[0], -ranked.high[0]), 0)
    if (np.maximum(-ranked.low[1:], ranked.high[1:]) > least).any():
        lines.append(f"The intervals overlap, so {rows[0][0]} is not surely the first.")
    return lines
