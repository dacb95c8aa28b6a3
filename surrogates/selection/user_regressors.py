"""Users' own regressors as candidates."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from surrogates.compute.arguments import Array
from surrogates.fitted.surrogate import Surrogate
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.joint import Inputs
from surrogates.selection.candidates import Fits, Fitter, Predictor
from surrogates.source.program import NoSourceError, Program

_ONE_AT_A_TIME = threading.RLock()  # foreign code need not be thread-safe


@dataclass(frozen=True, eq=False)
class UserRegressor:
    regressor: Any
    inputs: Inputs

    def __call__(self, x: Array) -> Array:
        with _ONE_AT_A_TIME:
            return np.asarray(self.regressor.predict(_features(self.inputs, x)), dtype=float).reshape(len(x))

    def source(self, program: Program) -> Any:
        raise NoSourceError(
            f"This surrogate includes your own regressor, {type(self.regressor).__name__}, which sobolith cannot "
            "write as source. Fit it again without that candidate."
        )


def _features(inputs: Inputs, x: Array) -> Array:
    """The inputs in their own units, with one 0/1 column for each category."""
    parts = [
        column[:, None] == distribution.quadrature[0] if is_categorical(distribution) else column
        for distribution, column in zip(inputs.distributions, x.T, strict=True)
    ]
    return np.column_stack(parts).astype(float)


def user_fitters(candidates: Any, inputs: Inputs, seed: int) -> dict[str, Fitter]:
    if hasattr(candidates, "fit"):
        candidates = [candidates]
    if not isinstance(candidates, Mapping):
        given = list(candidates or ())
        kinds = [type(regressor).__name__ for regressor in given]
        candidates = {f"{kind} {k + 1}" if kinds.count(kind) > 1 else kind: given[k] for k, kind in enumerate(kinds)}
    return {str(name): _fitter(str(name), regressor, inputs, seed) for name, regressor in candidates.items()}


def _fitter(name: str, regressor: Any, inputs: Inputs, seed: int) -> Fitter:
    if isinstance(regressor, type) or not all(hasattr(regressor, call) for call in ("fit", "predict", "get_params")):
        raise TypeError(f"The candidate {name!r} must be an instance of a scikit-learn regressor.")
    unseeded = [key for key, value in regressor.get_params().items() if key.endswith("random_state") and value is None]

    def fit(fits: Fits) -> Predictor:
        x = fits.x
        y = fits.y
        fresh = clone(regressor).set_params(**dict.fromkeys(unseeded, seed))
        if isinstance(fresh, Surrogate):
            return fresh.set_params(inputs=inputs).fit(inputs.decode(x), y).components()[0][0]
        with _ONE_AT_A_TIME:
            return UserRegressor(fresh.fit(_features(inputs, x), y), inputs)

    return fit
