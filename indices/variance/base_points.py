"""The base points of a pick-freeze design, drawn a block at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.stats import qmc

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.designs.unit_cube import SobolPoints, inside

_LARGEST_HYPERCUBE = 2**12  # one is drawn whole, and a larger one gains next to nothing


class _Hypercubes:
    """Latin hypercubes one after another, so that neither a long design nor a longer one changes the first points."""

    def __init__(self, d: int, counts: Sequence[int], rng: np.random.Generator) -> None:
        self._sizes = (part.stop - part.start for count in counts for part in blocks(count, _LARGEST_HYPERCUBE))
        self._engine = qmc.LatinHypercube(d, rng=rng)
        self._waiting = np.empty((0, d))

    def next(self, n: int) -> Array:
        while len(self._waiting) < n:
            self._waiting = np.vstack([self._waiting, inside(self._engine.random(next(self._sizes)))])
        points = self._waiting[:n]
        self._waiting = self._waiting[n:]
        return points


class BasePoints:
    """Points in the unit cube, dealt in turn from `replicates` independent designs.

    `stages` are the sizes that the design has had. The points do not depend on how they are cut into blocks.
    """

    def __init__(self, d: int, method: str, replicates: int, stages: Sequence[int], seed: int) -> None:
        self._d = d
        self._drawn = 0
        self._random = np.random.default_rng([seed, 0])
        self._sources: list[SobolPoints | _Hypercubes] = []
        for k, rng in enumerate(self._random.spawn(0 if method == "random" else replicates)):
            counts = np.diff([0, *(len(range(k, stage, replicates)) for stage in stages)]).tolist()
            self._sources.append(SobolPoints(d, rng) if method == "sobol" else _Hypercubes(d, counts, rng))

    def next(self, n: int) -> Array:
        if not self._sources:
            return inside(self._random.random((n, self._d)))
        points = np.empty((n, self._d))
        step = len(self._sources)
        for k, source in enumerate(self._sources):
            share = points[(k - self._drawn) % step :: step]
            if len(share):
                share[:] = source.next(len(share))
        self._drawn += n
        return points


class PointBlocks:
    """Blocks of base points with their positions, each drawn only when a thread is about to need it."""

    def __init__(self, points: BasePoints, parts: list[slice]) -> None:
        self._points = points
        self._parts = parts

    def __len__(self) -> int:
        return len(self._parts)

    def __iter__(self) -> Iterator[tuple[int, Array]]:
        return ((part.start, self._points.next(part.stop - part.start)) for part in self._parts)
