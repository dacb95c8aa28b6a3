"""Grow the spaces of a reduction a mode at a time: by the weak greedy search, by POD-greedy in time, or by POD."""

from collections.abc import Iterator

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced.full_model import at_row
from surrogates.reduced.inner_product import NEGLIGIBLE, InnerProduct
from surrogates.reduced.interfaces import Answer, Offline, Online, Space
from surrogates.reduced.weights import Values

_FIRST_TRIES = 16  # a load may vanish at the median, but hardly at so many points
_WEAK_SHARE = 0.2  # of the largest bound: a greedy search converges at the same rate with any fixed share
_ZERO = "The solution is zero at every point tried, so there is nothing to reduce. Check the loads and their weights."


def _enrich(space: Space, values: Values, row: int) -> bool:
    """Add the leading POD mode of what the space misses of the states at one point (POD-greedy, if there is time)."""
    states = at_row(space.snapshots, values, row)
    if len(states) == 1:
        return space.extend(states[0])
    modes, sizes = space.inner.pod(space.inner.remainder(states, space.modes))
    return len(modes) > 0 and sizes[0] > NEGLIGIBLE * space.inner.norms(states).max() and space.extend(modes[0])


def greedy(offline: Offline, values: Values, rows: Array) -> Iterator[tuple[Online, Answer]]:
    """Each step solves the full problem at that of the `rows` where the bound is largest, until nothing is gained."""
    for space in offline.spaces:
        if not any(_enrich(space, values, row) for row in rows[:_FIRST_TRIES]):
            raise ValueError(_ZERO)
    growing = [True] * len(offline.spaces)
    while any(growing):
        online = offline.online()
        answer = online.evaluate(values, True)
        yield online, answer
        shares = np.array([_shares(needs[rows], online.size) for needs in answer.needs]) * np.c_[growing]
        common = shares.sum(axis=0).argmax()
        # Spaces that take the same point share one factorisation, so those come first.
        for k in np.argsort(-shares[:, common], kind="stable"):
            # A point without a bound may stay so whatever the modes, and must not end the search for the others.
            picks = list(dict.fromkeys([shares[k].argmax(), _neediest_known(answer.needs[k][rows])]))
            if shares[k, common] >= _WEAK_SHARE and common not in picks:
                picks.insert(0, common)
            growing[k] = shares[k].any() and any(_enrich(offline.spaces[k], values, rows[pick]) for pick in picks)


def _neediest_known(needs: Array) -> int:
    return int(np.where(np.isfinite(needs), needs, -np.inf).argmax())


def _shares(needs: Array, size: int) -> Array:
    """Each point's need over the largest. Where a poor basis gives no bound, every other step goes there."""
    known = np.isfinite(needs)
    if not known.all() and (size % 2 or not known.any()):
        return 1.0 - known
    needs = np.where(known & (needs > 0), needs, 0.0)
    return needs / (needs.max() or 1.0)


def pod(offline: Offline, values: Values, rows: Array) -> Iterator[tuple[Online, Answer]]:
    """Solve the full problem at all `rows`, then add the POD modes in turn."""
    snapshots = [[at_row(space.snapshots, values, row) for space in offline.spaces] for row in rows]
    queues = []
    for k, space in enumerate(offline.spaces):
        modes, _ = space.inner.pod(np.vstack([states[k] for states in snapshots]))
        queues.append(iter(modes))
    del snapshots
    while True:
        # Each space takes modes from its queue until one of them adds something.
        extended = [any(map(space.extend, queue)) for space, queue in zip(offline.spaces, queues, strict=True)]
        if not all(len(space.modes) for space in offline.spaces):
            raise ValueError(_ZERO)
        if not any(extended):
            return
        online = offline.online()
        yield online, online.evaluate(values, True)


def pooled_trajectories(inner: InnerProduct, primal: Array, duals: list[Array]) -> Array:
    """Each trajectory is compressed by POD and given unit size, so the next mode goes to the least resolved.

    The primal one enters the bound of every output, so it weighs as much as all the dual ones together.
    """
    parts = []
    for trajectory, weight in [(primal, 1.0), *((dual, len(duals) ** -0.5) for dual in duals)]:
        modes, sizes = inner.pod(trajectory)
        parts.append(weight * modes * (sizes / sizes.max(initial=0.0))[:, None])
    pooled = np.vstack(parts)
    return pooled if len(pooled) else primal
