"""Control variates: chaoses close to a surrogate. Their indices are known, so only the difference needs sampling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.power_sum import PowerSum
from surrogates.chaos.sparse import sparse_expansion
from surrogates.compute.arguments import Array
from surrogates.compute.threads import map_threads
from surrogates.fitted.coordinates import coordinates
from surrogates.inputs.distributions import Discrete, Distribution, Parametric
from surrogates.inputs.joint import Inputs

_DEGREE = 8  # a judgement, like the next: a poor control costs time and no accuracy
_POINTS_A_TERM = 12


@dataclass(frozen=True)
class Controls:
    """One chaos or power sum a function. In the `ranked` inputs they take the uniform behind a value, not the value."""

    expansions: Sequence[Expansion | PowerSum]
    ranked: Array

    def arguments(self, u: Array, x: Array) -> Array:
        return np.where(self.ranked, u, x)


def share_a_basis(functions: Sequence[Callable[[Array], Array]], inputs: Inputs) -> bool:
    """Whether all are chaoses in the same polynomials, orthonormal for these distributions."""
    axes = {tuple(basis.axis for basis in f.bases) if isinstance(f, Expansion) else () for f in functions}
    return len(axes) == 1 and tuple(axis.distribution for axis in axes.pop()) == inputs.distributions


def _has_tails(distribution: Distribution) -> bool:
    uniform = isinstance(distribution, Parametric) and distribution.family == "uniform"
    return not (uniform or distribution.is_constant or isinstance(distribution, Discrete))


def fit_controls(inputs: Inputs, u: Array, x: Array, values: Array) -> list[Controls]:
    """Polynomials in the values suit a smooth function best, but may explode in a tail; those in the ranks cannot."""
    tailed = np.array([_has_tails(distribution) for distribution in inputs.distributions])

    def fitted(ranked: Array) -> Controls:
        distributions = [
            "uniform(0, 1)" if rank else distribution
            for distribution, rank in zip(inputs.distributions, ranked, strict=True)
        ]
        bases = tuple(map(polynomials, coordinates(Inputs(dict(zip(inputs.names, distributions, strict=True))))))
        points = np.where(ranked, u, x)
        most = len(x) // _POINTS_A_TERM + len(inputs)

        def fit(y: Array) -> Expansion:
            return sparse_expansion(bases, points, y, degree=_DEGREE, most_terms=most, passes=1)

        return Controls(list(map_threads(fit, list(values.T))), ranked)

    return list(map_threads(fitted, [np.zeros_like(tailed), tailed][: 1 + int(tailed.any())]))
