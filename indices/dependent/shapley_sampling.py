"""Sample Shapley effects, over all subsets or along random orders.

With z* drawn given the known inputs of z, (f(z) − f(z*))²/2 has the mean E Var(Y | known). An input is credited with
the fall of that cost when it becomes known, so the credits of one pair of draws add up to its estimate of V.
"""

from collections.abc import Callable

import numpy as np

from indices.dependent.effects import size_weights
from indices.display.estimate import Estimate
from indices.sampling.replicates import REPLICATES, ratio
from indices.sampling.sampler import ModelSampler
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.designs.unit_cube import SobolPoints
from surrogates.inputs.dependence import Dependence

_FIRST_POINTS = 256  # the sample doubles from here
_HALF_WIDTH = 0.003  # effects are printed to three decimals, and read to two
# Limits on the work, each of which is some seconds.
_MOST_RUNS = 2**21
_MOST_INPUT_VALUES = 6e7
_MOST_OUTPUT_VALUES = 1e8
_MOST_COVARIANCES = 1e10


class Stream:
    """One replicate: a scrambled sequence that gives each pair of draws and its order."""

    def __init__(self, sampler: ModelSampler, dependence: Dependence, method: str, seed: int) -> None:
        self.sampler = sampler
        self.dependence = dependence
        self.rng = np.random.default_rng(seed)
        self.sequence = SobolPoints(2 * len(sampler.inputs) + len(sampler.groups), self.rng)
        self.credit: Callable[[Array, Array, Array], Array] = self._subsets if method == "subsets" else self._orders
        self.size = sampler.block_size(runs_each(method, len(sampler.groups)))

    def credits(self, n: int) -> Array:
        """Summed over the next `n` pairs; shape (g, m)."""
        d = len(self.sampler.inputs)
        total = np.zeros((len(self.sampler.groups), len(self.sampler.moving)))
        for part in blocks(n, self.size):
            u = self.sequence.next(part.stop - part.start)
            total += self.credit(
                self.dependence.scores(u[:, :d]), self.dependence.scores(u[:, d : 2 * d]), u[:, 2 * d :]
            )
        return total

    def _costs(self, points: Array) -> Array:
        """From points of shape (d, n, sets), the last set being all inputs. A pair with a failed run counts for 0."""
        y = self.sampler.standard(self.sampler.evaluate(points.reshape(len(points), -1)))
        y = y.reshape(*points.shape[1:], -1)
        costs = np.square(y - y[:, -1:]) / 2
        return np.where(np.isnan(costs).any(axis=1, keepdims=True), 0.0, costs) if np.isnan(costs).any() else costs

    def _subsets(self, z: Array, fresh: Array, keys: Array) -> Array:
        g = keys.shape[1]
        holds = (np.arange(2**g)[:, None] >> np.arange(g)) & 1 == 1
        points = np.stack([self.dependence.given(z, fresh, known, self.rng) for known in holds @ self.sampler.masks], 2)
        weights = size_weights(g)
        sizes = holds.sum(axis=1, keepdims=True)
        credits = np.where(holds, -weights[sizes - 1], weights[sizes]).T @ self._costs(points).sum(axis=0)
        return np.where(np.abs(credits) > 1e-13 * credits.sum(axis=0), credits, 0.0)

    def _orders(self, z: Array, fresh: Array, keys: Array) -> Array:
        orders = np.argsort(keys, axis=1)
        costs = self._costs(self.dependence.walk(z, fresh, orders, self.sampler.masks))
        falls = costs[:, :-1] - costs[:, 1:]
        return falls[np.arange(len(orders))[:, None], np.argsort(orders, axis=1)].sum(axis=0)


def runs_each(method: str, g: int) -> int:
    return 2**g if method == "subsets" else g + 1


def _most_points(sampler: ModelSampler, method: str) -> int:
    """For each replicate. The limit counts work rather than time, so that a seed always gives the same answer."""
    d = len(sampler.inputs)
    m = len(sampler.moving)
    fitted_on = 1 if sampler.validation is None else len(sampler.validation.x)
    runs = min(_MOST_RUNS, _MOST_INPUT_VALUES / d, _MOST_OUTPUT_VALUES / m, _MOST_COVARIANCES / (d * fitted_on))
    return max(16, int(runs / runs_each(method, len(sampler.groups)) / REPLICATES))


def sample_effects(sampler: ModelSampler, method: str, points: int | None) -> tuple[Estimate, int]:
    """Effects of shape (g, m), and the pairs used by each replicate: `points`, or doubled until precise enough."""
    streams = [
        Stream(sampler, sampler.dependence, method, seed) for seed in sampler.rng.integers(2**63, size=REPLICATES)
    ]
    most = points or _most_points(sampler, method)
    sums = np.zeros(1)
    done = 0
    is_last = False
    while done < most:
        more = points or min(done or _FIRST_POINTS, most - done)
        sums = sums + sampler.each(lambda stream, n=more: stream.credits(n), streams, "Shapley effects")  # type: ignore[misc]
        effects = ratio(sums, sums.sum(axis=1, keepdims=True), sampler.confidence)
        done = done + more
        if is_last:
            break
        # Deciding a step ahead keeps us from stopping just when the replicates agree by chance.
        is_last = effects.width.max() / 2 <= np.sqrt(2) * _HALF_WIDTH
    if not sums.any():
        raise ValueError("Too many runs failed for any effect to be estimated. Narrow the ranges, or mend the model.")
    return effects, done


def spread_over_copulas(sampler: ModelSampler, method: str, refits: list[Dependence], points: int) -> Array:
    """The standard deviation of the effects over other fits of the dependence, with the same draws for each."""
    seed = int(sampler.rng.integers(2**63))

    def effects(dependence: Dependence) -> Array:
        credits = Stream(sampler, dependence, method, seed).credits(points)
        return credits / np.where(credits.sum(axis=0) > 0, credits.sum(axis=0), np.inf)

    return sampler.each(effects, refits, "Resampling the correlations").std(axis=0, ddof=1)
