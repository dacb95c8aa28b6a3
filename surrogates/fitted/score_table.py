"""The normal score of any continuous distribution as a piecewise polynomial, for code that has no SciPy."""

from functools import lru_cache

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array
from surrogates.inputs.distributions import LARGEST_SCORE, Distribution, Tabulated

_DEGREE = 9  # a judgement: a lower one needs more pieces
_TOLERANCE = 1e-12  # in the score: a polynomial of high degree in it must still be right to 1e-9
_MOST_HALVINGS = 16  # a kink, such as a triangle's mode, is then confined to a piece where it does no harm
_MOST_PIECES = 1024  # a distribution function that is noisy beyond round-off would be halved for ever
_NODES = -np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))  # Chebyshev's
_CHECKS = np.concatenate([[-0.9999], (_NODES[1:] + _NODES[:-1]) / 2, [0.9999]])


@lru_cache(maxsize=64)
def score_table(distribution: Distribution) -> tuple[Array, Array]:
    """Increasing knots, and for each gap a polynomial, highest power first, in s from −1 to 1 across it."""
    if isinstance(distribution, Tabulated):
        knots = np.array(distribution.quantiles)
        return knots, _fit(distribution, knots, degree=3)  # exact, since it is cubic between them
    scores = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 42)
    for _ in range(_MOST_HALVINGS):
        with np.errstate(all="ignore"):
            quantiles = distribution.from_normal(scores)
        usable = np.flatnonzero(np.isfinite(quantiles))
        knots, first = np.unique(quantiles[usable], return_index=True)
        scores = scores[usable[first]]
        coefficients = _fit(distribution, knots, _DEGREE)
        rough = _too_rough(distribution, knots, coefficients)
        if not rough.any() or len(knots) > _MOST_PIECES:
            break
        scores = np.sort(np.concatenate([scores, (scores[1:] + scores[:-1])[rough] / 2]))
    return knots, coefficients


def _samples(distribution: Distribution, knots: Array, positions: Array, degree: int) -> tuple[Array, Array]:
    """The powers of s and the scores, at these positions in each piece."""
    starts = knots[:-1, None]
    widths = np.diff(knots)[:, None]
    x = starts + widths * (positions + 1) / 2
    s = 2 * (x - starts) / widths - 1  # where x fell after rounding, which matters in a narrow range
    return s[..., None] ** np.arange(degree, -1, -1), distribution.to_normal(x)


def _fit(distribution: Distribution, knots: Array, degree: int) -> Array:
    powers, scores = _samples(distribution, knots, _NODES, degree)
    mean = scores.mean(axis=1)
    coefficients = np.einsum("pkn,pn->pk", np.linalg.pinv(powers), scores - mean[:, None])
    coefficients[:, -1] += mean
    return coefficients


def _too_rough(distribution: Distribution, knots: Array, coefficients: Array) -> Array:
    """Where the error is over the tolerance, and over the round-off of the probability and of x itself."""
    powers, scores = _samples(distribution, knots, _CHECKS, _DEGREE)
    error = np.abs(np.einsum("pnk,pk->pn", powers, coefficients) - scores).max(axis=1)
    change = np.ptp(scores, axis=1)
    of_x = change * np.abs(knots[1:]) / np.diff(knots)
    return error > _TOLERANCE + np.finfo(float).eps * (4 / stats.norm.pdf(scores).min(axis=1) + of_x / 4)
