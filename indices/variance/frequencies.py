"""The search curves of FAST, and what their spectra say."""

import numpy as np
from scipy.fft import fft

from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import inside

_LEAST_KNOWN = 0.8  # with more gaps, interpolation rules the spectrum


def free_frequencies(d: int) -> Array:
    """Odd frequencies of which no five, with signs and repeats, sum to zero: free of interference to order 4.

    Being odd rules out sums of three or five, and the search takes the smallest that leave no sum of four.
    """
    chosen = np.array([5])
    while len(chosen) < d:
        signed = np.concatenate([chosen, -chosen])
        pairs = np.unique(signed[:, None] + signed)
        taken = np.zeros(3 * chosen[-1] + 3, dtype=bool)
        for frequency in chosen:
            taken[np.abs(frequency + pairs)] = True
        taken[np.abs(pairs) // 2] = True
        candidates = np.arange(chosen[-1] + 2, len(taken), 2)
        chosen = np.append(chosen, candidates[~taken[candidates]][0])
    return chosen


def curve(n: int, frequencies: Array, phases: Array) -> Array:
    """Saltelli et al. (1999): triangular waves in the unit cube, of shape (n, d)."""
    angles = 2 * np.pi / n * (np.arange(n)[:, None] * frequencies % n) + phases
    return inside(0.5 + np.arcsin(np.sin(angles)) / np.pi)


def spectrum(y: Array) -> Array:
    """Fourier coefficients along the second-last axis."""
    return fft(y, axis=-2, norm="forward")


def bridge_gaps(y: Array) -> Array:
    """Fill failed runs from their neighbours along each curve; y has shape (curves, n, m)."""
    filled = y.copy()
    steps = np.arange(y.shape[1])
    for k, j in np.argwhere(np.isnan(y).any(axis=1)):
        known = ~np.isnan(y[k, :, j])
        if known.mean() < _LEAST_KNOWN:
            raise ValueError(
                "Over a fifth of a search curve failed, and FAST needs it whole. Use pick_freeze or morris."
            )
        filled[k, :, j] = np.interp(steps, steps[known], y[k, known, j], period=len(steps))
    return filled


def first_order_sums(coefficients: Array, frequencies: Array, phases: Array, harmonics: int, reach: int) -> Array:
    """What each curve adds to an input's first-order variance, stacked on the second axis.

    `coefficients` has shape (curves, n, m), and each curve drives the input at one of `frequencies` and `phases`.
    Turned back by its phase, a harmonic is the same cosine coefficient on every curve, while whatever interferes with
    it turns at random. Products between different curves are thus unbiased, even far beyond `harmonics`.
    """
    orders = np.arange(1, reach + 1)
    n = coefficients.shape[1]
    found = coefficients[np.arange(len(phases))[:, None], frequencies[:, None] * orders % n]
    aligned = np.sqrt(2) * (found * np.exp(-1j * (phases[:, None] - np.pi / 2) * orders)[..., None]).real
    # A harmonic that folds back below the input's own frequency lands among the other inputs, and is mostly noise.
    folded = np.abs((frequencies[:, None] * orders + n // 2) % n - n // 2)
    aligned[2 * folded < frequencies[:, None]] = 0
    classical = 2 * (np.abs(found[:, :harmonics]) ** 2).sum(axis=1, keepdims=True)
    return np.concatenate([classical, (aligned**2).sum(axis=1, keepdims=True), aligned], axis=1)
