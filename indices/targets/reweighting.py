"""Reweight the failures of one sample for every input's mean moved up and down.

The weights come from exponential tilting, which moves the mean of an input and changes its distribution least.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import logsumexp

from indices.display.estimate import Estimate
from indices.sampling.intervals import student
from indices.sampling.observed import Observed
from indices.sampling.sampler import ModelSampler
from indices.targets.event import Event, scarcity_warnings
from indices.targets.failure import counts
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.joint import Inputs

_FEWEST_EFFECTIVE = 30  # Kish's effective sample size, for the normal limit
_STRONGEST = 200.0  # a stronger tilt puts all the mass at an end of the range
_FAR_TAIL = 1e-15  # a tilt that rests on values this rare does not converge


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


class Tilts:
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
