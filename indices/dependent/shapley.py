"""Shapley effects of any model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from indices.dependent.effects import ShapleyEffects, borrowed_note, size_weights
from indices.display.estimate import Estimate
from indices.display.tables import VISIBLE_SHARE
from indices.sampling.intervals import REPLICATES, as_share, points_each, ratio, student
from indices.sampling.sampler import ModelSampler
from surrogates.chaos.regressor import PolynomialChaos
from surrogates.compute.arguments import Array, Seed, check_choice, listed
from surrogates.compute.threads import blocks, serial_blas
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike
from surrogates.inputs.dependence import Dependence
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

_FEW_GROUPS = 4  # up to here, listing the subsets is more precise for its runs than permutations
_FEW_GROUPS_WITH_LEVELS = 8  # permutations are biased by correlated discrete inputs, so subsets are worth more runs
_FEW_LEVELS = 20  # with more, a level tells nearly as much as the score behind it
_MOST_GROUPS = 14  # a limit on the work, which doubles with each
_COPULA_RESAMPLES = 20  # a judgement: enough for a rough standard error
_IDLE = 0.02  # an input is idle if its total index is under this part of its effect
_FIRST_POINTS = 256  # the sample doubles from here
_HALF_WIDTH = 0.003  # effects are printed to three decimals, and read to two
# Limits on the work, each of which is some seconds.
_MOST_RUNS = 2**21
_MOST_INPUT_VALUES = 6e7
_MOST_OUTPUT_VALUES = 1e8
_MOST_COVARIANCES = 1e10


def shapley(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    groups: Groups | None = None,
    method: str = "auto",
    n: int | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> ShapleyEffects:
    """Share the output's variance among inputs that may depend on each other.

    Parameters
    ----------
    model : callable, fitted surrogate or regressor, or the result of `analyze`
        It is run up to two million times. With the result of `analyze`, the intervals include the surrogate's error.
    inputs : Inputs, optional
        The joint distribution. By default that of the surrogate or the analysis.
    groups : mapping or sequence, optional
        Inputs that count as one, as ``{"name": ["a", "b"]}``.
    method : {"auto", "subsets", "permutations"}
        "auto" is exact for a chaos of independent inputs; otherwise it takes subsets for a few inputs or groups.
    n : int, optional
        Base points, each of 2^d runs by subsets or d + 1 by permutations. By default they double until every effect
        is known to ±0.003, or the limit on runs is reached.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    ShapleyEffects
        With `effects`, which sum to 1.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "normal(0, 1)", "b": "normal(0, 1)"}, {("a", "b"): 0.9})
    >>> sb.shapley(lambda x: x[:, 0], inputs, rng=0).effects.value.round(1)
    array([0.6, 0.4])
    """
    method = check_choice("method", method, ("auto", "subsets", "permutations"))
    points = None if n is None else points_each(n)
    with serial_blas():
        sampler = ModelSampler(model, inputs, groups, confidence, rng)
        sampler.require_variation()
        chaos = own_chaos(sampler)
        if method == "auto" and chaos is not None and sampler.dependence.is_independent:
            method = "chaos"
            effects, std = _from_coefficients(chaos, sampler.masks)
        else:
            method = _sampling_method(sampler, method)
            effects = _sampled(sampler, method, points)
            std = np.nanstd(np.where(sampler.moving, sampler.standard(sampler.pilot), 0), axis=0) * sampler.units[1]
    effects = sampler.with_surrogate_error(effects)
    remarks = sampler.remarks(with_copula_error=True)
    std = np.nan_to_num(std * sampler.moving)
    return ShapleyEffects.assemble(effects, std, sampler.is_scalar, method=method, inputs=sampler.inputs, **remarks)


def own_chaos(sampler: ModelSampler) -> PolynomialChaos | None:
    """The model, if it is a chaos that is orthonormal for these marginal distributions."""
    source = sampler.model.surrogate
    if isinstance(source, PolynomialChaos) and source.inputs_.independent() == sampler.inputs.independent():
        return source
    return None


def _from_coefficients(chaos: PolynomialChaos, masks: Array) -> tuple[Estimate, Array]:
    """Each term's variance goes in equal parts to the groups that it involves."""
    involves = (chaos.terms_[1:] > 0) @ masks.T
    coefficients = chaos.coefficients_[1:].reshape(len(involves), -1)
    unit = np.abs(coefficients).max(axis=0)
    squares = np.square(coefficients / np.where(unit > 0, unit, 1))
    variance = squares.sum(axis=0)
    shares = (involves / involves.sum(axis=1, keepdims=True)).T @ squares / np.where(unit > 0, variance, 1)
    return Estimate.exact(shares), unit * np.sqrt(variance)


def _sampling_method(sampler: ModelSampler, method: str) -> str:
    g = len(sampler.groups)
    crosses = np.flatnonzero(sampler.crossing().any(axis=0))
    levelled = [j for j, steps in sampler.dependence.steps.items() if len(steps) < _FEW_LEVELS]
    coarse = [sampler.inputs.names[j] for j in levelled if j in crosses]
    if method == "auto":
        method = "subsets" if g <= (_FEW_GROUPS_WITH_LEVELS if coarse else _FEW_GROUPS) else "permutations"
    if method == "subsets" and g > _MOST_GROUPS:
        raise ValueError(f"{g} inputs or groups have too many subsets to list. Use method='permutations', or groups.")
    if method == "permutations" and coarse:
        text = (
            f"Permutations take the normal score behind each level of {listed(coarse)} as known, which overstates what "
            "a correlated discrete input tells. Group it with its partners. "
            "In Python, method='subsets' also serves."
        )
        sampler.warnings.append(Diagnostic(text, "correlated-levels", inputs=coarse))
    return method


def _sampled(sampler: ModelSampler, method: str, points: int | None) -> Estimate:
    effects, points = _sample_effects(sampler, method, points)
    sampler.check_tails()
    runs = REPLICATES * points * runs_each(method, len(sampler.groups))
    sampler.notes.append(Diagnostic(f"Estimated by {method}, from {runs:,} evaluations.", "evaluations"))
    sampler.notes += borrowed_note(_idle(sampler, effects))
    refits = _resampled_copulas(sampler)
    if refits:
        spread = _spread_over_copulas(sampler, method, refits, max(points // 4, 16))
        spread *= student(sampler.confidence, len(refits) - 1)
        effects = Estimate.around(effects.value, np.hypot(effects.width / 2, spread))
        text = "The correlations were fitted to the runs, and the intervals include their error."
        sampler.notes.append(Diagnostic(text, "fitted-correlation"))
    return as_share(effects)


def _idle(sampler: ModelSampler, effects: Estimate) -> list[str]:
    """Groups with a share, although drawing them again with all else held hardly moves the output."""
    linked = sampler.masks @ sampler.crossing().any(axis=0) & ~sampler.tied()
    if not linked.any():
        return []
    u = SobolPoints(2 * len(sampler.inputs), sampler.rng).next(256)
    z, fresh = map(sampler.dependence.scores, np.hsplit(u, 2))
    y = sampler.standard(sampler.evaluate(z))
    variance = np.nanvar(np.where(sampler.moving, y, 0), axis=0)
    idle = []
    for k in np.flatnonzero(linked & (effects.low.max(axis=1) > VISIBLE_SHARE)):
        moved = sampler.standard(sampler.evaluate(np.where(sampler.masks[k, :, None], fresh, z))) - y
        if (np.square(np.nan_to_num(moved)).mean(axis=0) / 2 <= _IDLE * effects.value[k] * variance).all():
            idle.append(list(sampler.groups)[k])
    return idle


def _resampled_copulas(sampler: ModelSampler) -> list[Dependence]:
    """Bootstrap fits of the dependence, if it is the one fitted to the runs of an analysis."""
    x = sampler.runs
    if x is None or not sampler.copula_is_fitted:
        return []
    resamples = sampler.rng.integers(len(x), size=(_COPULA_RESAMPLES, len(x)))
    return [sampler.dependence.refitted(x[rows]).seen_through(sampler.inputs.distributions) for rows in resamples]


# Sample Shapley effects, over all subsets or along random orders.
#
# With z* drawn given the known inputs of z, (f(z) − f(z*))²/2 has the mean E Var(Y | known). An input is credited with
# the fall of that cost when it becomes known, so the credits of one pair of draws add up to its estimate of V.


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


def _sample_effects(sampler: ModelSampler, method: str, points: int | None) -> tuple[Estimate, int]:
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


def _spread_over_copulas(sampler: ModelSampler, method: str, refits: list[Dependence], points: int) -> Array:
    """The standard deviation of the effects over other fits of the dependence, with the same draws for each."""
    seed = int(sampler.rng.integers(2**63))

    def effects(dependence: Dependence) -> Array:
        credits = Stream(sampler, dependence, method, seed).credits(points)
        return credits / np.where(credits.sum(axis=0) > 0, credits.sum(axis=0), np.inf)

    return sampler.each(effects, refits, "Resampling the correlations").std(axis=0, ddof=1)
