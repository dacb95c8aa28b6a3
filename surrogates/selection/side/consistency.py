"""Find gradients that disagree with the values, as a wrong sign, unit or column order makes them."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from surrogates.chaos.gradient_enhanced import gradient_enhanced_expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import coordinates
from surrogates.inputs.joint import Inputs

# All are judgements, which weigh a wrong gradient that is kept against a right one that is dropped.
_NEGLIGIBLE = 1e-6  # of the output's range
_SUSPICIOUS = 2.5  # standard errors; lenient, since a suspect is then tried
_LEAST_MISMATCH = 0.1
_MOST_TRIED_ALONE = 4
_HARM = 1.8  # the factor by which a wrong gradient raises the held-out error; a right one lowers it
# Along an input with one sign of slope, curvature moves the coefficient by less than this factor, and never below 0.
_GROSS = 6.0
_ONE_SIGN = 0.9
_CERTAIN = 4.0  # standard errors
_FOLDS = 3
_MOST_RUNS = 400


def disagreeing_inputs(inputs: Inputs, x: Array, y: Array, gradients: Array) -> Array:
    """Shape (d,). A regression finds gross faults, and suspects that are guilty if they spoil the predictions."""
    rows = np.random.default_rng(0).permutation(np.argsort(y, kind="stable"))[:_MOST_RUNS]
    x = x[rows]
    gradients = gradients[rows] / np.ptp(y)
    y = (y[rows] - y.min()) / np.ptp(y)
    scores, gross = _mismatch(x, y, gradients)
    certain = gross & (scores > _CERTAIN)
    if certain.any():
        return certain | disagreeing_inputs(inputs, x, y, np.where(certain, np.nan, gradients))
    bases = tuple(map(polynomials, coordinates(inputs)))
    folds = np.arange(len(y)) % _FOLDS

    @cache
    def error_without(left_out: frozenset[int]) -> float:
        used = gradients.copy()
        used[:, list(left_out)] = np.nan
        misses = np.empty(len(y))
        for test in (folds == fold for fold in range(_FOLDS)):
            chaos = gradient_enhanced_expansion(bases, x[~test], y[~test], used[~test])
            misses[test] = chaos(x[test]) - y[test]
        return float(np.abs(misses).mean()) + _NEGLIGIBLE

    guilty = _guilty(scores, error_without) if scores.max() > _SUSPICIOUS else frozenset()
    return np.isin(np.arange(len(inputs)), list(guilty))


def _guilty(scores: Array, error_without: Callable[[frozenset[int]], float]) -> frozenset[int]:
    """The fewest inputs without whose gradients the values are predicted much better."""
    ranked = [j for j in np.argsort(-scores, kind="stable").tolist() if scores[j] > 0]
    suspects = frozenset(np.flatnonzero(scores > _SUSPICIOUS).tolist())
    leading = ranked[:_MOST_TRIED_ALONE]
    # Swapped columns spoil the fit until both are left out, and a wavy response makes a right gradient a suspect.
    trials = [suspects, frozenset(ranked), *map(frozenset, combinations(leading, 1))]
    trials += map(frozenset, combinations(leading[:3], 2))
    guilty = min(trials, key=error_without)
    tolerated = _HARM * error_without(guilty)
    if error_without(frozenset()) < tolerated:
        return frozenset()
    for j in reversed(ranked) if len(guilty) <= 2 * _MOST_TRIED_ALONE else ():
        if j in guilty and error_without(guilty - {j}) < tolerated:
            guilty -= {j}
    return guilty


def _mismatch(x: Array, y: Array, gradients: Array) -> tuple[Array, Array]:
    """By the trapezoid rule, y_a − y_b ≈ Σ_j ½(g_aj + g_bj)(x_aj − x_bj), which is exact for a quadratic.

    Averaged over b, that gives each input a term whose coefficient should be 1. A score is its distance from 1 in
    standard errors, and 0 where that distance is too small to matter. The flags mark those that no curvature
    explains.
    """
    given = np.isfinite(gradients).any(axis=0) & (np.ptp(x, axis=0) > 0)
    centred = (x - x.mean(axis=0)) / np.where(np.ptp(x, axis=0) > 0, np.ptp(x, axis=0), 1)
    slopes = np.ma.masked_invalid(gradients * np.ptp(x, axis=0))
    mean = slopes.mean(axis=0).filled(0)
    terms = centred * (np.where(np.isfinite(gradients), slopes.filled(0), mean) + mean) / 2
    sizes = terms.std(axis=0)
    flat = sizes < 1e-12  # such a gradient is missing, or claims that the input is idle
    design = np.column_stack([np.where(flat, centred, terms / np.maximum(sizes, 1e-12)), np.ones(len(y))])
    freedom = len(y) - np.linalg.matrix_rank(design)
    if freedom < 2:
        return given * 2 * _SUSPICIOUS, np.zeros_like(given)
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ y
    noise = np.sqrt(np.square(y - design @ coefficients).sum() / freedom) + 1e-9
    mismatch = np.abs(coefficients[:-1] - sizes)
    errors = noise * np.linalg.norm(inverse[:-1], axis=1)
    scores = np.where(given & (mismatch > _LEAST_MISMATCH * sizes), mismatch / errors.clip(1e-300), 0)
    monotonic = np.maximum((slopes >= 0).mean(axis=0), (slopes <= 0).mean(axis=0)).filled(0) >= _ONE_SIGN
    return scores, monotonic & ((coefficients[:-1] < sizes / _GROSS) | (coefficients[:-1] > _GROSS * sizes))
