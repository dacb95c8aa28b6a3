"""Find the structure of a pick-freeze design that another tool made, from the coordinates its rows share."""

import numpy as np

from indices.sampling.matching import distinct_rows
from surrogates.compute.arguments import Array

_NOT_A_DESIGN = "This table is no pick-freeze design: {}. For any other sample, such as a Latin hypercube, use analyze."


def _partners(points: Array, members: Array) -> Array:
    """For each row, the one other row that differs from it only in `members`, or else itself."""
    _, kind = distinct_rows(np.where(members, 0.0, points))
    rows = np.arange(len(points))
    others = np.bincount(kind, weights=rows).astype(int)[kind] - rows
    return np.where(np.bincount(kind)[kind] == 2, others, rows)


def recognise(x: Array, holds: Array) -> tuple[Array, bool]:
    """The rows of `x` as (base points, [A, B, C_1, …]), and whether the mirror runs for pairs follow them."""
    first = np.sort(distinct_rows(x)[0])
    points = x[first] + 0.0
    # A discrete input often has one value in A and B, and its C is then A itself.
    continuous = np.array(
        [len(distinct_rows(points[:, members])[0]) > len(x) / (len(holds) + 2) / 2 for members in holds]
    )
    if continuous.sum() < 2:
        raise ValueError(_NOT_A_DESIGN.format("that can only be told from two or more continuous inputs"))
    partners = np.column_stack([_partners(points, members) for members in holds])
    differs = partners != np.arange(len(points))[:, None]
    position = {row.tobytes(): k for k, row in enumerate(points)}
    group_of = holds.argmax(axis=0)
    columns = np.arange(x.shape[1])
    used = np.zeros(len(points), dtype=bool)
    found = []
    mirrored = True
    candidates = np.flatnonzero(differs[:, continuous].all(axis=1))
    for a in candidates[np.argsort(-differs[candidates].sum(axis=1), kind="stable")]:
        b = None if used[a] else position.get(points[partners[a, group_of], columns].tobytes())
        if b is not None:
            mirrored &= bool((differs[b] == differs[a]).all())
            found.append([a, b, *partners[a], *partners[b]])
            used[found[-1]] = True
    if len(found) < 2 or used.mean() < 0.5:
        raise ValueError(_NOT_A_DESIGN.format("its rows do not come in sets that differ in one input at a time"))
    rows = first[np.array(sorted(found))]
    return rows if mirrored else rows[:, : len(holds) + 2], mirrored
