"""Validate candidates on held-out runs, and blend those that earn a weight."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from surrogates.compute.arguments import Array
from surrogates.compute.threads import map_threads
from surrogates.fitted.pick_freeze import at_pick_freeze
from surrogates.selection.candidates import Fits, Fitter, Predictor
from surrogates.selection.folds import q_squared
from surrogates.source.program import Program, source_of

_LEAST_WEIGHT = 0.04
_RESAMPLES = 24
_EXACT = 1e-5  # of the output's range


@dataclass(frozen=True, eq=False)
class Blend:
    """A weighted mean of `members`. `tried`, `q2` and `weights` describe every candidate, kept or not."""

    members: tuple[Predictor, ...]
    tried: tuple[str, ...]
    q2: Array
    weights: Array

    @property
    def shares(self) -> Array:
        """The weights of the members."""
        return self.weights[self.weights > 0]

    def __call__(self, x: Array) -> Array:
        return sum((share * member(x) for share, member in zip(self.shares, self.members, strict=True)), np.zeros(1))

    def source(self, program: Program) -> Any:
        parts = [share * source_of(member, program) for share, member in zip(self.shares, self.members, strict=True)]
        return sum(parts[1:], parts[0])

    def at_pick_freeze(self, points: Array, masks: Array) -> Array:
        return np.tensordot(self.shares, [at_pick_freeze(member, points, masks) for member in self.members], 1)


class Validated(NamedTuple):
    """A blend, its prediction of each run made without that run's fold, and the same blend as each fold fitted it."""

    blend: Blend
    held_out: Array
    replicas: tuple[Blend, ...]


def fit_blend(
    candidates: Mapping[str, Fitter], x: Array, y: Array, folds: Array, label: str = "", *, try_all: bool = False
) -> Validated:
    """Each fold repeats the whole selection of terms, transforms and hyperparameters, and is weighted by the others.

    Unless `try_all`, a leading chaos that is exact ends the search.
    """
    tests = [folds == fold for fold in np.unique(folds)]
    span = np.ptp(y) or 1.0
    fitted = [Fits(candidates, x[~test], y[~test]) for test in tests]

    def errors_of(names: list[str]) -> Array:
        def predict(k: int) -> Array:
            return np.column_stack([fitted[k][name](x[tests[k]]) for name in names])

        predictions = np.empty((len(y), len(names)))
        for test, part in zip(tests, map_threads(predict, range(len(tests)), label=label), strict=True):
            predictions[test] = part
        return np.clip(np.nan_to_num((predictions - y[:, None]) / span, nan=1e3), -1e3, 1e3)

    names = list(candidates)
    for name in [] if try_all else [name for name in names[:2] if name.startswith("chaos")]:
        if np.abs(errors_of([name])).max() < _EXACT:
            names = [name]
            break
    errors = errors_of(names)
    held_out = y.copy()
    for test in tests:
        held_out[test] += span * errors[test] @ stack(errors[~test], y[~test])
    weights = stack(errors, y)
    q2 = q_squared(y[:, None], y[:, None] + span * errors)

    def blended(fits: Fits) -> Blend:
        return Blend(tuple(fits[names[k]] for k in np.flatnonzero(weights)), tuple(names), q2, weights)

    return Validated(blended(Fits(candidates, x, y)), held_out, tuple(map(blended, fitted)))


def stack(errors: Array, y: Array) -> Array:
    """Weights that sum to 1 and minimise the held-out error, averaged over resamples since few runs decide them."""
    errors = errors[np.argsort(y, kind="stable")]
    counts = np.random.default_rng(0).exponential(size=(_RESAMPLES if len(y) < 2000 else 1, len(y)))
    weights = np.mean([_convex_weights(errors * np.sqrt(count)[:, None]) for count in counts], axis=0)
    weights[weights < min(_LEAST_WEIGHT, weights.max())] = 0
    return weights / weights.sum()


def _convex_weights(errors: Array) -> Array:
    """Minimising ‖E·w‖² + (1 − Σw)² over w ≥ 0 gives a multiple of the best convex combination."""
    norms = np.linalg.norm(errors, axis=0)
    if norms.min() < 1e-11:
        return np.eye(len(norms))[(norms < 1e-11).argmax()]
    system = np.vstack([errors / norms, norms.min() / norms])
    weights = optimize.nnls(system, np.eye(1, len(system), len(errors))[0], maxiter=200 * len(norms))[0] / norms
    return weights / weights.sum()
