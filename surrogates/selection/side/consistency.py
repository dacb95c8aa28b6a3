"""Find gradients that disagree with the values, as a wrong sign, unit or column order makes them."""

import numpy as np

from surrogates.chaos.gradient_enhanced import gradient_enhanced_expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import coordinates
from surrogates.inputs.joint import Inputs

_STANDARD_ERRORS = 2.5  # lenient, since a suspect is then tried
_LEAST_MISMATCH = 0.1
_MOST_TRIED_ALONE = 6
_HARM = 2.0  # the factor by which a wrong gradient raises the held-out mean square; a right one lowers it
_FOLDS = 4
_MOST_RUNS = 400


def disagreeing_inputs(inputs: Inputs, x: Array, y: Array, gradients: Array) -> Array:
    """Shape (d,). A quick regression names suspects, which are guilty if they spoil the prediction of the values."""
    rows = np.random.default_rng(0).permutation(np.argsort(y, kind="stable"))[:_MOST_RUNS]
    x = x[rows]
    gradients = gradients[rows] / np.ptp(y)
    y = (y[rows] - y.min()) / np.ptp(y)
    suspects = _suspects(x, y, gradients)
    guilty = np.zeros(len(inputs), dtype=bool)
    if not suspects.any():
        return guilty
    bases = tuple(map(polynomials, coordinates(inputs)))
    folds = np.arange(len(y)) % _FOLDS

    def held_out_error(left_out: Array) -> float:
        used = np.where(left_out, np.nan, gradients)
        misses = [
            gradient_enhanced_expansion(bases, x[folds != k], y[folds != k], used[folds != k])(x[folds == k])
            - y[folds == k]
            for k in range(_FOLDS)
        ]
        return float(np.square(np.concatenate(misses)).mean()) + 1e-12

    tolerated = _HARM * held_out_error(suspects)
    if held_out_error(guilty) < tolerated:
        return guilty
    if not 1 < suspects.sum() <= _MOST_TRIED_ALONE:
        return suspects
    for j in np.flatnonzero(suspects):
        guilty[j] = held_out_error(suspects & (np.arange(len(inputs)) != j)) > tolerated
    return guilty if guilty.any() else suspects


def _suspects(x: Array, y: Array, gradients: Array) -> Array:
    """By the trapezoid rule, y_a − y_b ≈ Σ_j ½(g_aj + g_bj)(x_aj − x_bj), which is exact for a quadratic.

    Averaged over b, that gives each input a term whose coefficient should be 1.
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
        return given
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ y
    noise = np.sqrt(np.square(y - design @ coefficients).sum() / freedom) + 1e-9
    mismatch = np.abs(coefficients[:-1] - sizes)
    errors = noise * np.linalg.norm(inverse[:-1], axis=1)
    return given & (mismatch > _STANDARD_ERRORS * errors) & (mismatch > _LEAST_MISMATCH * sizes)
