"""Candidates that use the gradient at each run. A held-out run's gradient is held out with it."""

from collections.abc import Collection
from functools import partial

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
