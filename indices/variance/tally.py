"""All that pick-freeze keeps of its runs, in memory that does not grow with their number."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from indices.display.estimate import Estimate, with_independent_error
from indices.sampling.intervals import normal_factor
from indices.variance.estimators import SUMS, accumulate
from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel

_MOST_BATCHES = 1024  # more would not change a jackknife or a bootstrap
_FEWEST_BATCHES = 32  # a judgement: enough for a jackknife
_VALUES_PER_TABLE = 2**19  # 4 MB of sums
_USED = 16  # base points; further ones add little in squares
_KEPT = 24  # more than are used, since the mean from which they are ranked is known only at the end
# These three were set by coverage and width, on the outputs of benchmarks/heavy_tails.py and others like them.
_UNSEEN = 1.75  # how much further a missing run may reach than those that were seen
_LIGHT_KURTOSIS = 5  # up to here the usual interval holds
_TAIL_INDEX = (0.2, 0.35)  # Hill's index of the squares: from that of a normal output to that of a heavy one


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


# What a sample of a heavy-tailed output may have missed, judged from the most extreme runs that it holds.
#
# A sample that lacks its share of extreme runs gives both a wrong index and a small scatter, so the usual interval
# misses on one side. The number of such runs is Poisson: each could as well have come once more. So each of the most
# extreme base points is counted twice in turn, and the shifts that this gives an index are added in squares to the end
# of its interval that they point to.


class Extremes:
    """For each output, the runs of its most extreme base points, and the sums of powers that give its kurtosis."""

    def __init__(self, cost: int, outputs: int) -> None:
        self._runs = np.full((outputs, _KEPT, cost), np.nan)
        self._sizes = np.full((outputs, _KEPT), -1.0)
        self._powers = np.zeros((outputs, 5))

    def add(self, y: Array) -> None:
        """`y` has shape (base points, runs of each, outputs), and is roughly centred and scaled."""
        keep_extremes(y, self._runs, self._sizes, self._powers)

    def _means(self) -> Array:
        """Of the powers 1 to 4 of each output; shape (4, m)."""
        return self._powers.T[1:] / np.maximum(self._powers[:, 0], 1)

    def kurtosis(self) -> Array:
        """0 for an output that does not vary."""
        mean, second, third, fourth = self._means()
        variance = second - mean**2
        central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        return np.where(variance > 0, central / np.maximum(variance**2, 1e-300), 0.0)

    def ranked(self) -> tuple[Array, Array]:
        """The extreme base points, of shape (k, runs of each, m), and each output's heaviness from 0 to 1."""
        distances = np.nan_to_num(np.abs(self._runs - self._means()[0][:, None, None])).max(axis=2)
        order = np.argsort(-distances, axis=1, kind="stable")[:, :_USED]
        largest = np.maximum(np.take_along_axis(distances, order, axis=1), 1e-150)
        tail_index = 2 * np.log(largest[:, :-1] / largest[:, -1:]).mean(axis=1)  # Hill (1975)
        # A bounded output may have a large kurtosis, and a small sample a large index. A heavy tail has both.
        by_kurtosis = 1 - _LIGHT_KURTOSIS / np.maximum(self.kurtosis(), _LIGHT_KURTOSIS)
        heaviness = by_kurtosis * np.interp(tail_index, _TAIL_INDEX, (0, 1))
        runs = np.take_along_axis(self._runs, order[..., None], axis=1)
        return np.ascontiguousarray(runs.transpose(1, 2, 0)), heaviness


def with_unseen_extremes(found: Estimate, recounted: Iterable[Array], heaviness: Array, confidence: float) -> Estimate:
    """`recounted` gives the indices with each extreme base point counted twice."""
    down = np.zeros(found.value.shape)
    up = np.zeros(found.value.shape)
    for value in recounted:
        shift = np.nan_to_num(value - found.value)
        down += np.square(np.minimum(shift, 0))
        up += np.square(np.maximum(shift, 0))
    reach = _UNSEEN * normal_factor(confidence) * heaviness
    return with_independent_error(found, reach * np.sqrt(down), reach * np.sqrt(up))


@kernel
def keep_extremes(y: Array, runs: Array, sizes: Array, powers: Array) -> None:
    """Let each base point replace the mildest one kept, if it reaches further. Only A and B enter the `powers`."""
    for j in range(y.shape[2]):
        mildest = np.argmin(sizes[j])
        for row in range(y.shape[0]):
            size = -1.0
            for run in range(y.shape[1]):
                if abs(y[row, run, j]) > size:  # never true of a failed run
                    size = abs(y[row, run, j])
            for run in range(2):
                if np.isfinite(y[row, run, j]):
                    power = 1.0
                    for k in range(5):
                        powers[j, k] += power
                        power *= y[row, run, j]
            if size > sizes[j, mildest]:
                sizes[j, mildest] = size
                for run in range(y.shape[1]):
                    runs[j, mildest, run] = y[row, run, j]
                mildest = np.argmin(sizes[j])
