"""Compress a time series or a field by proper orthogonal decomposition."""

import numpy as np
from scipy import linalg

from surrogates.compute.arguments import Array
from surrogates.fitted.modes import Modes

# All are judgements.
MOST_MODES = 24  # each costs a fit of its own
_TRUNCATION = 1e-6  # share of the scaled variance that may be left out
_FIELD_SIZE = 200  # outputs, beyond which they are taken to share one unit


class Decomposition:
    """Components are scaled to one variance first, so that small ones are represented as well as large ones."""

    def __init__(self, y: Array, moving: Array) -> None:
        self._mean = y.mean(axis=0)
        span = np.where(moving, np.ptp(y, axis=0), np.inf)
        scaled = (y - self._mean) / span
        spread = scaled.std(axis=0) * np.where(moving, span, 0)
        if y.shape[1] > _FIELD_SIZE:
            # A field has one unit, and its nearly still points hold mostly the solver's noise.
            spread = np.maximum(spread, 0.1 * spread.mean()) * moving
        self._spread = spread
        scaled[:, moving] *= span[moving] / spread[moving]
        left, singular, self._shapes = linalg.svd(scaled, full_matrices=False, overwrite_a=True, check_finite=False)
        signs = np.where((left**3).sum(axis=0) < 0, -1.0, 1.0)  # LAPACK's are arbitrary
        self._shapes *= signs[:, None]
        self.amplitudes = left * singular * signs
        self.shares = singular**2 / (singular @ singular)

    def needed(self, truncation: float = _TRUNCATION) -> int:
        return int(np.count_nonzero(np.cumsum(self.shares[::-1]) > truncation))

    def modes(self, count: int) -> Modes:
        return Modes(self._mean, self._shapes[:count] * self._spread)

    def along(self, mode: int, outputs: Array) -> Array:
        """The amplitude of a mode in other outputs, on their last axis, up to a constant."""
        moving = self._spread > 0
        return outputs[..., moving] @ (self._shapes[mode, moving] / self._spread[moving])

    def held_out(self, amplitudes: Array, folds: Array) -> Array:
        """Outputs from held-out amplitudes, within the modes that the other folds alone would have found.

        The full decomposition has seen every run, so it would hide part of its truncation error.
        """
        count = amplitudes.shape[1]
        honest = np.zeros_like(self.amplitudes)
        for fold in np.unique(folds):
            test = folds == fold
            centre = self.amplitudes[~test].mean(axis=0)
            basis = linalg.svd(self.amplitudes[~test] - centre, full_matrices=False)[2][:count]
            honest[test] = centre + (amplitudes[test] @ basis[:, :count].T - basis @ centre) @ basis
        y = honest @ self._shapes
        y *= self._spread
        y += self._mean
        return y
