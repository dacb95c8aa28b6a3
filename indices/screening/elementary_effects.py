"""The elementary effects of Morris (1991), with the μ* and groups of Campolongo et al. (2007)."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import chdtri

from indices.sampling.design import ORDER_REMEDY, check_size, count_within
from indices.sampling.intervals import bootstrap
from indices.sampling.observed import Observed
from indices.screening.morris_effects import MorrisEffects
from indices.screening.ranges import along_range, discrete_values, range_notes
from indices.screening.screened import ScreeningDesign
from surrogates.compute.arguments import Array, Seed, check_count, listed
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, inputs_of
from surrogates.inputs.distributions import Discrete, is_categorical
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

_MOST_COMPARISONS = 2e10  # multiply-adds: about a minute
_FEWEST_EFFECTS = 4  # with fewer, one interaction decides the ranking
_STEPS_TO_JUDGE_ORDER = 8  # among fewer inputs, interactions alone make steps undo each other


def morris(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    trajectories: int | None = None,
    runs: int | None = None,
    levels: int = 4,
    step: float | None = None,
    radial: bool = False,
    candidates: int | None = None,
    groups: Groups | None = None,
    resamples: int = 1000,
    confidence: float = 0.95,
    rng: Seed = None,
) -> MorrisEffects:
    """Rank the inputs of a model of any shape, in trajectories·(d + 1) runs.

    Parameters
    ----------
    model : callable, surrogate, regressor, or the result of `analyze`
        A function maps x of shape (n, d) to outputs of shape (n,) or (n, m).
    inputs : Inputs, optional
        By default the model's own.
    trajectories : int, default 10
        How many paths cross the inputs.
    runs : int, optional
        A budget that the design stays within.
    levels : int
        The grid of each input. The trajectories visit its levels equally often.
    step : float, optional
        As a share of the range, on the grid. By default about half, and varying on grids of over 4 levels.
    radial : bool
        Step out from Sobol' points and back, with no grid.
    candidates : int, optional
        Draw so many trajectories, and keep those that lie furthest apart.
    groups : mapping or list, optional
        Inputs that step at once, each in its own direction. A group costs one run a trajectory.
    resamples : int
        For the bootstrap over trajectories.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        The seed of the random choices.

    Returns
    -------
    MorrisEffects
        `mu_star`, `sigma` and `mu`, with their intervals.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1000)", "c": "normal(0, 1)"}
    >>> result = sb.morris(lambda x: x[:, 0] + x[:, 1] / 500, inputs, trajectories=10, rng=0)
    >>> result.mu_star.value.round(3), result.idle()
    (array([1., 2., 0.]), ['c'])
    """
    design = MorrisDesign(
        inputs_of(model, inputs),
        trajectories=trajectories,
        runs=runs,
        levels=levels,
        step=step,
        radial=radial,
        candidates=candidates,
        groups=groups,
        resamples=resamples,
        confidence=confidence,
        rng=rng,
    )
    return design.run(model)


class MorrisDesign(ScreeningDesign[MorrisEffects]):
    """The runs of `morris`, whose options it takes, one trajectory after another.

    Examples
    --------
    >>> design = MorrisDesign({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}, trajectories=5, rng=0)
    >>> design.analyze(design.x @ [1, -2], ids=design.ids).mu.value.round(3)
    array([ 1., -2.])
    """

    def __init__(
        self,
        inputs: InputsLike,
        *,
        trajectories: int | None = None,
        runs: int | None = None,
        levels: int = 4,
        step: float | None = None,
        radial: bool = False,
        candidates: int | None = None,
        groups: Groups | None = None,
        resamples: int = 1000,
        confidence: float = 0.95,
        rng: Seed = None,
    ) -> None:
        super().__init__(inputs, groups, confidence, rng)
        g = len(self.names)
        d = len(self.inputs)
        rng = self._generator(0)
        self.trajectories = count_within("trajectories", trajectories, runs, cost=g + 1, default=10)
        self._resamples = check_count("resamples", resamples, 20)
        levels = check_count("levels", levels, 2)
        count = self.trajectories if candidates is None else check_count("candidates", candidates, self.trajectories)
        check_size(count * (g + 1), d, "Use fewer trajectories, or groups.")
        if count > self.trajectories and (count * (g + 1)) ** 2 * (d + 10) > _MOST_COMPARISONS:
            raise ValueError(f"Comparing {count:,} candidates of {g + 1} runs takes too long. Use fewer candidates.")
        if radial and step is not None:
            raise ValueError("A radial design chooses its own steps. Leave step out.")
        start, end = radial_moves(count, d, rng) if radial else grid_moves(count, d, levels, _jump(step, levels), rng)
        self._snap_to_values(start, end, rng)
        turns = rng.permuted(np.tile(np.arange(1, g + 1), (count, 1)), axis=1)
        paths = walk(start, end, turns[:, self._holds.argmax(axis=0)], radial=radial, steps=g)
        kept = most_spread(paths, self.trajectories) if count > self.trajectories else np.arange(count)
        positions = paths[kept].reshape(-1, d)
        self.points = np.column_stack(
            [along_range(distribution, positions[:, j]) for j, distribution in enumerate(self.inputs.distributions)]
        )
        self._is_radial = radial
        origin = (g + 1) * np.arange(self.trajectories)[:, None]
        self._after = origin + turns[kept]
        self._before = np.broadcast_to(origin, self._after.shape) if radial else self._after - 1
        unordered = np.array([is_categorical(distribution) for distribution in self.inputs.distributions])
        self._signed = (self._holds.sum(axis=1) == 1) & ~(self._holds @ unordered)
        moves = np.where(unordered, 1.0, end - start)[kept]
        self._steps = np.where(self._signed, moves @ self._holds.T, np.abs(moves) @ self._holds.T / self._holds.sum(1))

    def _snap_to_values(self, start: Array, end: Array, rng: np.random.Generator) -> None:
        """A discrete input visits all its values, whatever the grid, and each step changes it."""
        for j, distribution in enumerate(self.inputs.distributions):
            k = len(discrete_values(distribution)) if isinstance(distribution, Discrete) else 0
            if k > 1:
                first = np.resize(rng.permutation(k), len(start))
                start[:, j] = first / (k - 1)
                end[:, j] = (first + rng.integers(1, k, len(start))) % k / (k - 1)

    def _related_rows(self) -> Array:
        return np.stack([self._before.T, self._after.T], axis=-1)

    def _check_order(self, observed: Observed) -> None:
        super()._check_order(observed)
        # Successive steps move different inputs in random directions. After a misplaced output, one undoes the last.
        y = observed.standard[:, observed.moving.argmax()].reshape(self.trajectories, -1)
        steps = np.diff(y, axis=1)
        turns = np.nan_to_num(np.sign(steps[:, 1:] * steps[:, :-1]))
        # A fifth of the turns, and 3.3 standard deviations of their sum: one false alarm in 2,000.
        limit = max(0.2 * turns.size, 3.3 * np.sqrt(turns.size))
        if len(self.names) >= _STEPS_TO_JUDGE_ORDER and not self._is_radial and -turns.sum() > limit:
            raise ValueError(f"Most steps undo the one before: the outputs are noisy or misplaced. {ORDER_REMEDY}")

    def _analyze(self, observed: Observed) -> MorrisEffects:
        y = observed.standard
        effects = (y[self._after] - y[self._before]) / self._steps[..., None]
        known = np.isfinite(effects)
        counts = known.sum(axis=0)
        if not counts[:, observed.moving].any():
            raise ValueError(
                "Every step touches a failed run, so there is no effect to report. Repeat or correct the failed runs."
            )
        filled = np.where(known, effects, 0.0)
        centre = filled.sum(axis=0) / np.maximum(counts, 1)
        deviations = np.where(known, effects - centre, 0.0)
        deviations *= np.abs(deviations).max(axis=0) > 1e-13  # the rest is round-off

        def statistics(sums: Array) -> Array:
            count, size, deviation, square = np.moveaxis(sums, 1, 0)
            variance = np.maximum(square - deviation**2 / count, 0) / (count - 1)
            return np.stack([size / count, np.sqrt(variance), centre + deviation / count], axis=1)

        sums = np.stack([known, np.abs(filled), deviations, deviations**2], axis=1)
        found = bootstrap(statistics, sums, self.confidence, self._resamples, self._generator(1))
        # A resample of a few effects cannot spread wider than they do, so normal theory sets a floor on that end.
        with np.errstate(invalid="ignore"):
            stretch = np.sqrt((counts - 1) / chdtri(counts - 1, (1 + self.confidence) / 2))
        found.high[1] = np.fmax(found.high[1], found.value[1] * stretch)
        for part in found._parts:
            part[1:, ~self._signed] = np.nan
        found.low[:, counts < 2] = found.high[:, counts < 2] = np.nan
        few = [self.names[i] for i in np.flatnonzero(counts.min(axis=1) < _FEWEST_EFFECTS)]
        if few:
            text = f"{listed(few)} have under {_FEWEST_EFFECTS} effects each, too few to rank. Add trajectories."
            observed.warnings.append(Diagnostic(text, "few-effects", inputs=few))
        text = "Effects are changes of the output per full range of an input."
        observed.notes += [Diagnostic(text, "effects-per-range"), *range_notes(self.inputs)]
        if not self._signed.all():
            text = "The step of a group or a category has no sign, and so no mu or sigma."
            observed.notes.append(Diagnostic(text, "unsigned-effects"))
        return MorrisEffects(
            mu_star=observed.physical(found[0]),
            sigma=observed.physical(found[1]),
            mu=observed.physical(found[2]),
            effects=observed.shaped(effects * observed.units[1]),
            **self._fields(observed),
        )


def _jump(step: float | None, levels: int) -> int | None:
    if step is None:
        return None
    jump = step * (levels - 1)
    if not 0 < step <= 1 or abs(jump - round(jump)) > 0.05 or round(jump) < 1:
        raise ValueError(f"With {levels} levels, step must be a multiple of 1/{levels - 1} up to 1, not {step!r}.")
    return round(jump)


def _balanced(choices: Array, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Each column spreads evenly over `choices`, in random order."""
    strata = rng.permuted(np.tile(np.arange(shape[0])[:, None], shape[1]), axis=0)
    position = ((strata + rng.random(shape[1])) / shape[0] + rng.random(shape[1])) % 1
    return choices[(position * len(choices)).astype(int)]


def grid_moves(count: int, d: int, levels: int, jump: int | None, rng: np.random.Generator) -> tuple[Array, Array]:
    """Where each trajectory starts and ends, as positions from 0 to 1 along the inputs' ranges."""
    if jump is not None:
        low = _balanced(np.arange(levels - jump), (count, d), rng)
        up = rng.integers(2, size=(count, d))
        return (low + jump * (1 - up)) / (levels - 1), (low + jump * up) / (levels - 1)
    # Half the grid on a coarse one (Morris 1991). On a fine one the step varies, or it could match a period.
    jumps = np.array([levels // 2]) if levels <= 4 else np.arange(levels // 4, levels - levels // 4 + 1)
    start = _balanced(np.arange(levels), (count, d), rng)
    return start / (levels - 1), (start + _balanced(jumps, (count, d), rng)) % levels / (levels - 1)


def radial_moves(count: int, d: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Sobol' points (Campolongo et al. 2011), with steps of at least a quarter so that noise is not magnified."""
    u = SobolPoints(2 * d, rng).next(count)
    return u[:, :d], (u[:, :d] + 0.25 + u[:, d:] / 2) % 1


def walk(start: Array, end: Array, turn: Array, *, radial: bool, steps: int) -> Array:
    """The points, shape (trajectories, steps + 1, d), when each input moves at the step that `turn` names."""
    step = np.arange(steps + 1)[:, None]
    return np.where(turn[:, None] == step if radial else turn[:, None] <= step, end[:, None], start[:, None])


def most_spread(paths: Array, keep: int) -> Array:
    """Drop the trajectory nearest to the others until `keep` remain (the distance of Campolongo et al. 2007)."""
    count, length, d = paths.shape
    distance = np.zeros((count, count))
    for k in range(count - 1):
        between = cdist(paths[k], paths[k + 1 :].reshape(-1, d)).reshape(length, -1, length)
        distance[k, k + 1 :] = distance[k + 1 :, k] = between.sum(axis=(0, 2)) ** 2
    spread = distance.sum(axis=1)
    for _ in range(count - keep):
        nearest = spread.argmin()
        spread -= distance[nearest]
        spread[nearest] = np.inf
    return np.flatnonzero(np.isfinite(spread))
