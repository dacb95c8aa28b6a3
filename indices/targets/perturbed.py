"""Perturbed-law indices (Lemaître): how the probability of failure moves if one input's mean was misjudged."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.special import logsumexp

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.sampling.given_runs import FEWEST_RUNS, given_runs, sample_remarks
from indices.sampling.intervals import REPLICATES, clopper_pearson, points_each, student
from indices.sampling.observed import Observed
from indices.sampling.sampler import ModelSampler
from indices.targets.event import Event, FailureResult, LimitMargin, scarcity_warnings
from indices.targets.failure import bracketed_probability, counted, counts
from surrogates.compute.arguments import Array, Seed, check_confidence, listed
from surrogates.compute.threads import blocks, serial_blas
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, inputs_of
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.runs.markers import FailedValues

_FEWEST_EFFECTIVE = 30  # Kish's effective sample size, for the normal limit
_STRONGEST = 200.0  # a stronger tilt puts all the mass at an end of the range
_FAR_TAIL = 1e-15  # a tilt that rests on values this rare does not converge
_STRAY_MEAN = 4.5  # standard errors: chance gives this to one input in 100,000


# Reweight the failures of one sample for every input's mean moved up and down.
#
# The weights come from exponential tilting, which moves the mean of an input and changes its distribution least.


class UnreachableMean(ValueError):
    """No distribution on this support has that mean."""


def tilt(distribution: Distribution, shift: float) -> tuple[Callable[[Array], Array], bool]:
    """The ratio of densities that moves the mean by `shift` standard deviations, and whether it tilts the score.

    Of all distributions with that mean, exp(λx)·f(x) is the nearest to f in Kullback–Leibler divergence. A tail
    heavier than an exponential's has no such distribution, and the normal score then takes the place of x.
    """
    nodes, weights = distribution.quadrature
    standard = (nodes - distribution.mean) / distribution.std

    def solve(feature: Callable[[Array], Array]) -> tuple[Callable[[Array], Array], Array]:
        values = feature(nodes)

        def log_weights(strength: float) -> Array:
            return strength * values - logsumexp(strength * values, b=weights)

        def miss(strength: float) -> float:
            return float((weights * np.exp(log_weights(strength))) @ standard - shift)

        end = np.copysign(_STRONGEST, shift)
        if miss(end) * shift <= 0:
            raise UnreachableMean
        strength = optimize.brentq(miss, 0, end, xtol=1e-300, maxiter=2000)
        total = logsumexp(strength * values, b=weights)
        return lambda x: np.exp(strength * feature(x) - total), weights * np.exp(log_weights(strength))

    ratio, tilted = solve(lambda x: (x - distribution.mean) / distribution.std)
    far = np.minimum(np.cumsum(weights), np.cumsum(weights[::-1])[::-1]) < _FAR_TAIL
    if isinstance(distribution, Discrete) or tilted[far] @ np.abs(standard[far]) < 1e-3 * abs(shift):
        return ratio, False
    return solve(distribution.to_normal)[0], True


class _Tilts:
    """The perturbed probability over the given one is the mean ratio of densities among the failures."""

    def __init__(self, inputs: Inputs, shift: float) -> None:
        self.names = np.array(inputs.names)
        self.shift = float(shift)
        self.ratios: dict[tuple[int, int], Callable[[Array], Array]] = {}
        self.defined = np.ones((2, len(inputs)), dtype=bool)
        self.by_score = np.zeros(len(inputs), dtype=bool)
        for j, distribution in enumerate(inputs.distributions):
            for side, sign in enumerate(() if distribution.is_constant else (1, -1)):
                try:
                    if is_categorical(distribution):
                        raise UnreachableMean
                    self.ratios[side, j], by_score = tilt(distribution, sign * self.shift)
                    self.by_score[j] |= by_score
                except UnreachableMean:
                    self.defined[side, j] = False

    def sums(self, x: Array, y: Array, event: Event, margin: Array | float) -> Array:
        """Rows: the four counts, then 2d each of Σw and Σw² over the failures, and the same near the limit."""
        possible = event.grown(margin)(y) == 1
        rows = possible.any(axis=1)
        x = x[rows]
        failed = event(y[rows]) == 1
        borderline = possible[rows] & (event.grown(-margin)(y)[rows] == 0)
        weights: Array = np.ones((*self.defined.shape, len(x)))
        for (side, j), ratio in self.ratios.items():
            weights[side, j] = ratio(x[:, j])
        weights = weights.reshape(self.defined.size, -1)
        moments = [weights**power @ which for which in (failed, borderline) for power in (1, 2)]
        return np.vstack([counts(y, event, margin), *moments])

    def indices(
        self, sums: Array, source: ModelSampler | Observed, outputs: Sequence[str], confidence: float, remedy: str
    ) -> dict[str, Any]:
        """The result's fields. Its notes and warnings go to `source`."""
        runs, failures, least, most = sums[:4]
        count = np.maximum(failures, 1)
        defined = self.defined[..., None] & (failures > 0)
        first, second, near, near_second = sums[4:].reshape(4, *self.defined.shape, -1) / count
        mean = np.maximum(first, 1e-300)
        spread = np.sqrt(np.maximum(second / mean / mean - 1, 0) / np.maximum(count - 1, 1))
        # Runs that the surrogate may misplace move the mean by at most Σ|w − mean|, bounded here by Cauchy and Schwarz.
        near_share = (most - least) / count
        misplaced = np.sqrt(near_share * np.maximum(near_second - 2 * mean * near + mean**2 * near_share, 0)) / mean / 2
        half = np.minimum(student(confidence, np.maximum(count - 1, 1)) * spread + misplaced, 50)
        logs = np.log(mean) + np.array([0 * half, -half, half])
        parts = np.where(defined, np.sign(logs) * np.expm1(np.abs(logs)), np.nan)
        estimates = Estimate(*parts)[..., 0] if source.is_scalar else Estimate(*parts)

        text = f"Each mean moves by {self.shift:g} standard deviations. +1 doubles failures; −1 halves them."
        source.notes.append(Diagnostic(text, "mean-shift"))
        if self.by_score.any():
            heavy = listed(self.names[self.by_score].tolist())
            text = f"The tails of {heavy} are too heavy for an exponential tilt; their normal scores move."
            source.notes.append(Diagnostic(text, "score-shifted", inputs=self.names[self.by_score]))
        stuck = self.names[~self.defined.all(axis=0)].tolist()
        if stuck:
            text = f"Undefined: {listed(stuck)} are categories, or have no room for such a mean."
            source.notes.append(Diagnostic(text, "undefined-index", inputs=stuck))
        source.warnings += scarcity_warnings(np.where(failures == runs, runs / 2, failures), runs, outputs, remedy)
        uneven = defined & (count * first**2 < _FEWEST_EFFECTIVE * second) & (failures >= _FEWEST_EFFECTIVE)
        names = self.names[uneven.any(axis=(0, 2))].tolist()
        if names:
            text = f"A few failures carry most of the weight for {listed(names)}. Lower shift, or {remedy}."
            source.warnings.append(Diagnostic(text, "uneven-weights", inputs=names))
        return {"raised": estimates[0], "lowered": estimates[1], "shift": self.shift}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PerturbedLawIndices(FailureResult):
    """The relative change of the probability of failure: +1 if it doubles, −1 if it halves.

    Attributes
    ----------
    raised, lowered : Estimate, shape (d,) or (d, m)
        With the mean of one input moved up, or down, by `shift` standard deviations. NaN where it cannot move so.
    shift : float
    probability : Estimate, shape () or (m,)
        Under the distributions as given.
    failures : int or ndarray of shape (m,)
    """

    title: ClassVar[str] = "Perturbed-law indices"
    columns: ClassVar[tuple[str, ...]] = ("raised", "lowered")
    _setting_names: ClassVar[dict[str, str]] = {"shift": "shift"}
    _legend: ClassVar[dict[str, Column]] = {
        "raised": Column(
            meaning="Raised and lowered are the relative changes of the probability of failure when an input's "
            "mean moves."
        )
    }

    raised: Estimate
    lowered: Estimate
    shift: float


def perturbed_law(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    above: ArrayLike | None = None,
    below: ArrayLike | None = None,
    shift: float = 0.5,
    groups: Groups | None = None,
    n: int = 2**20,
    confidence: float = 0.95,
    rng: Seed = None,
) -> PerturbedLawIndices:
    """How the probability of failure changes when the mean of one input moves. One sample is reweighted for all.

    Parameters
    ----------
    model : callable, fitted surrogate, regressor or classifier, or the result of `analyze`
        With the result of `analyze`, or its surrogate, the intervals include the surrogate's error.
    inputs : Inputs, optional
        The joint distribution. By default that of the surrogate or the analysis.
    above, below : float or array_like of shape (m,), optional
        A run fails when its output is over `above` or under `below`. With neither, the output must be 0 or 1.
    shift : float
        How far each mean moves, up and down, in standard deviations.
    groups : None
        Refused: a group has no one mean to move.
    n : int
        Runs of the model.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    PerturbedLawIndices
        With `raised`, `lowered` and `probability`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "normal(20, 4)", "b": "normal(60, 8)"}
    >>> sb.perturbed_law(lambda x: x @ [1, 2], inputs, above=170, rng=0).raised.value.round(1)
    array([0.3, 1.6])
    """
    _check(shift, groups)
    points = points_each(n)

    def replicate(rng: np.random.Generator) -> Array:
        sequence = SobolPoints(len(sampler.inputs), rng)
        sums = np.zeros(1)
        for part in blocks(points, sampler.block_size(4)):
            z = sampler.dependence.scores(sequence.next(part.stop - part.start))
            y, error = margin(z, sampler.evaluate(z), rng)
            sums = sums + tilts.sums(sampler.points(z), y, event, error)
        return sums

    with serial_blas():
        apart = inputs_of(model, inputs).names  # even a field's terms
        sampler = ModelSampler(model, inputs, apart, confidence, rng)
        event = Event.of_model(above, below, sampler)
        tilts = _Tilts(sampler.inputs, shift)
        margin = LimitMargin(sampler, event)
        sums = sampler.each(replicate, sampler.rng.spawn(REPLICATES), "Perturbed distributions").sum(axis=0)
    runs, failures, least, most = sums[:4]
    if sampler.dependence.linked.any():
        text = "Inputs that are correlated with the one that moves follow it, by their conditional distribution."
        sampler.notes.append(Diagnostic(text, "partners-follow"))
    probability = counted(bracketed_probability(sampler, failures, least, most, runs), failures, sampler.is_scalar)
    fields = tilts.indices(sums, sampler, sampler.model.outputs, sampler.confidence, "raise n, in Python")
    remarks = sampler.remarks()
    return PerturbedLawIndices(**fields, **probability, **remarks)


def perturbed_law_from_runs(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike,
    *,
    above: ArrayLike | None = None,
    below: ArrayLike | None = None,
    shift: float = 0.5,
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
) -> PerturbedLawIndices:
    """`perturbed_law` from a sample alone, which must have been drawn from `inputs`.

    Parameters
    ----------
    x : array_like or DataFrame, shape (n, d)
        A random sample of the inputs.
    y : array_like, shape (n,) or (n, m)
        The outputs, with NaN for a failed run.
    inputs : Inputs
        The distributions that `x` was drawn from, on which the weights rest.
    above, below : float or array_like of shape (m,), optional
        A run fails when its output is over `above` or under `below`. With neither, the output must be 0 or 1.
    shift : float
        How far each mean moves, up and down, in standard deviations.
    groups : None
        Refused: a group has no one mean to move.
    failed : float or sequence of float, optional
        Values of `y` that mark a failed run, such as -1.
    confidence : float
        The level of the intervals.

    Returns
    -------
    PerturbedLawIndices
        With `raised`, `lowered` and `probability`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "normal(20, 4)", "b": "normal(60, 8)"})
    >>> x = inputs.sample(20_000, method="sobol", rng=0)
    >>> sb.perturbed_law_from_runs(x, x @ [1, 2], inputs, above=170).raised.value.round(1)
    array([0.3, 1.6])
    """
    _check(shift, groups)
    confidence = check_confidence(confidence)
    runs, observed = given_runs(x, y, as_inputs(inputs), failed, fewest=FEWEST_RUNS, must_vary=False)
    event = Event.check(above, below, runs.y)
    tilts = _Tilts(runs.inputs, shift)
    observed.notes.append(event.note)
    strays = [
        name
        for name, distribution, column in zip(runs.inputs.names, runs.inputs.distributions, runs.x.T, strict=True)
        if not distribution.is_constant
        and abs(column.mean() - distribution.mean) > _STRAY_MEAN * distribution.std / np.sqrt(len(column))
    ]
    if strays:
        text = f"The runs do not follow the distribution given for {listed(strays)}, on which the weights rest."
        observed.warnings.append(Diagnostic(text, "sample-mismatch", inputs=strays))
    with serial_blas():
        sums = tilts.sums(runs.x, runs.y, event, 0.0)
    probability = counted(clopper_pearson(sums[1], sums[0], confidence), sums[1], observed.is_scalar)
    fields = tilts.indices(sums, observed, observed.names, confidence, "add runs")
    return PerturbedLawIndices(
        **fields, **probability, names=runs.inputs.names, confidence=confidence, **sample_remarks(runs, observed)
    )


def _check(shift: Any, groups: Any) -> None:
    if not isinstance(shift, numbers.Real) or not 0 < float(shift) <= 5:
        raise ValueError(f"shift must be a number of standard deviations over 0 and at most 5, not {shift!r}.")
    if groups:
        raise ValueError("This method moves the mean of one input, so it takes no groups. Use failure_indices.")
