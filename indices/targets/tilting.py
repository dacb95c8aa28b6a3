"""Exponential tilting: the weights that move the mean of one input, and change its distribution least."""

from collections.abc import Callable

import numpy as np
from scipy import optimize
from scipy.special import logsumexp

from surrogates.compute.arguments import Array
from surrogates.inputs.distributions import Discrete, Distribution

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
