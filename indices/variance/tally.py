"""All that pick-freeze keeps of its runs, in memory that does not grow with their number."""

from typing import NamedTuple

import numpy as np

from indices.variance.estimators import SUMS, accumulate
from indices.variance.extremes import Extremes
from surrogates.compute.arguments import Array

_MOST_BATCHES = 1024  # more would not change a jackknife or a bootstrap
_FEWEST_BATCHES = 32  # a judgement: enough for a jackknife
_VALUES_PER_TABLE = 2**19  # 4 MB of sums


class Block(NamedTuple):
    """The outputs of some base points, the `batches` that they fall in, and the `sums` that they add to each."""

    y: Array
    batches: Array
    sums: Array


class Tally:
    """The estimators' `sums` by batch, of shape (batches, triples, outputs, 10), and the most extreme runs.

    The batches are the design's `replicates`, if it has more than one. Each of `n` base points has `cost` runs.
    """

    def __init__(self, triples: Array, cost: int, replicates: int, n: int, outputs: int) -> None:
        self.n = n
        self._triples = triples
        self._cost = cost
        self._by_replicate = replicates > 1
        room = max(_FEWEST_BATCHES, _VALUES_PER_TABLE // (len(triples) * outputs * SUMS))
        batches = replicates if self._by_replicate else min(_MOST_BATCHES, room)
        self.sums = np.zeros((min(n, batches), len(triples), outputs, SUMS))
        self.extremes = Extremes(cost, outputs)

    def block(self, y: Array, start: int) -> Block:
        """Sum the outputs of the base points from `start` on. Threads may do this side by side."""
        y = np.ascontiguousarray(y).reshape(-1, self._cost, y.shape[1])
        count = len(self.sums)
        rounds, batch = np.divmod(np.arange(start, start + len(y)), count)
        if not self._by_replicate:
            # Every k-th Sobol' point lies in one corner. Turning each round at random makes batches like random ones.
            # The turn is a hash of the round, with two constants of SplitMix64.
            mixed = rounds.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
            batch = (batch + (mixed >> np.uint64(40)).astype(int)) % count
        touched = np.arange(count)
        if len(y) < count:
            touched, batch = np.unique(batch, return_inverse=True)
        return Block(y, touched, self.sums_of(y, batch, len(touched)))

    def sums_of(self, y: Array, batch: Array, batches: int) -> Array:
        sums = np.zeros((batches, *self.sums.shape[1:]))
        accumulate(y, self._triples, batch, sums)
        return sums

    def add(self, block: Block) -> None:
        self.sums[block.batches] += block.sums
        self.extremes.add(block.y)
