"""Candidates that use the gradient at each run, and a check that the gradients agree with the values.

A held-out run's gradient is held out with it. A wrong sign, unit or column order makes gradients disagree.
"""

from collections.abc import Callable, Collection
from functools import cache, partial
from itertools import combinations

import numpy as np

from surrogates.chaos.gradient_enhanced import coordinate_slopes, gradient_enhanced_expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate, coordinates
from surrogates.fitted.warp import STRONGEST, OutputScale
from surrogates.inputs.joint import Inputs
from surrogates.kriging.gradient_enhanced import gradient_enhanced_process
from surrogates.selection.candidates import Fits, Fitter, Predictor
from surrogates.selection.warped_chaos import WarpedChaos

_FITTERS = {
    "chaos": ("gradient chaos", "gradient chaos in logarithms"),
    "kriging": ("gradient kriging", "gradient kriging in logarithms"),
}
NAMES = frozenset(name for names in _FITTERS.values() for name in names)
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


def gradient_candidates(
    inputs: Inputs, families: Collection[str], x: Array, y: Array, gradients: Array
) -> dict[str, Fitter]:
    """Each family as it is and, where anything is positive, in logarithms, which make a power law linear."""
    at_point = {point.tobytes(): gradient for point, gradient in zip(x, gradients, strict=True)}
    logs = coordinates(inputs, "log")
    candidates: dict[str, Fitter] = {}
    for family in families:
        plain, logarithmic = _FITTERS[family]
        candidates[plain] = partial(_fit, family, coordinates(inputs), False, at_point)
        if logs != coordinates(inputs) or _log_warp(y):
            candidates[logarithmic] = partial(_fit, family, logs, True, at_point)
    return candidates


def _log_warp(y: Array) -> float:
    """The θ at which the output's warp is the logarithm of its size; 0 if it changes sign."""
    if y.min() <= 0 <= y.max():
        return 0.0
    return float(np.clip(np.log(y.max() / y.min()), -STRONGEST, STRONGEST))


def _fit(family: str, axes: tuple[Coordinate, ...], log: bool, at_point: dict[bytes, Array], fits: Fits) -> Predictor:
    # Where only some runs can be used, they must be a fair sample however the table was sorted.
    order = np.random.default_rng(0).permutation(np.argsort(fits.y, kind="stable"))
    x = fits.x[order]
    scale = OutputScale.of(fits.y, _log_warp(fits.y) if log else 0.0)
    z = scale.forward(fits.y[order])
    gradients = np.array([at_point[point.tobytes()] for point in x]) / scale.slope(z)[:, None]
    bases = tuple(map(polynomials, axes))
    if family == "kriging":
        return gradient_enhanced_process(axes, scale, x, z, gradients / coordinate_slopes(bases, x))
    return WarpedChaos(gradient_enhanced_expansion(bases, x, z, gradients), scale)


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
