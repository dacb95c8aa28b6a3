"""Validate candidates on held-out runs, and blend those that earn a weight."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import optimize

from surrogates.chaos.expansion import Expansion
from surrogates.compute.arguments import Array
from surrogates.compute.threads import map_threads
from surrogates.selection.blend import Blend, within
from surrogates.selection.candidates import (
    CHAOS,
    CHAOS_IN_VALUES,
    LINEAR,
    PLAIN_KRIGING,
    POWER_SUM,
    Fits,
    Fitter,
    q_squared,
)

# All are judgements.
_LEAST_WEIGHT = 0.04  # a member with less would cost more time than it is worth
_RESAMPLES = 24  # over which the weights are averaged
_CLEARLY_BETTER = 0.75  # the ratio of squared errors at which side information is let in
_EXACT = 1e-5  # a held-out error, as a share of the output's range, that no other candidate could usefully lower
_ROUND_OFF = 1e-10  # of the output's range
_WILDEST = 1e3  # ranges of the output; an error that is not finite counts as this
_LIMIT = 2.0  # worst misses of the baseline: fresh points find larger ones than the runs did


class Validated(NamedTuple):
    """A blend, its prediction of each run made without that run's fold, and the same blend as each fold fitted it."""

    blend: Blend
    held_out: Array
    replicas: tuple[Blend, ...]


def fit_blend(
    candidates: Mapping[str, Fitter],
    x: Array,
    y: Array,
    folds: Array,
    independent_runs: int,
    label: str = "",
    *,
    try_all: bool = False,
    further: Mapping[str, Fitter] | None = None,
) -> Validated:
    """Each fold repeats the whole selection of terms, transforms and hyperparameters, and is weighted by the others.

    Unless `try_all`, a chaos or a power sum that is exact ends the search. The `further` candidates, which use side
    information, take part only if one clearly beats the rest; among few runs they would otherwise win weight by chance.
    """
    tests = [folds == fold for fold in np.unique(folds)]
    span = np.ptp(y) or 1.0
    names = list(candidates)
    candidates = {**candidates, **(further or {})}
    fitted = [Fits(candidates, x[folds != fold], y[folds != fold], fold=fold) for fold in np.unique(folds).tolist()]
    whole = Fits(candidates, x, y, fitted)

    def errors_of(names: list[str]) -> Array:
        def predict(task: tuple[int, int]) -> Array:
            column, fold = task
            return fitted[fold][names[column]](x[tests[fold]])

        tasks = list(np.ndindex(len(names), len(tests)))
        predictions = np.empty((len(y), len(names)))
        for (column, fold), part in zip(tasks, map_threads(predict, tasks, label=label), strict=True):
            predictions[tests[fold], column] = part
        return np.clip(np.nan_to_num((predictions - y[:, None]) / span, nan=_WILDEST), -_WILDEST, _WILDEST)

    for name in (CHAOS, CHAOS_IN_VALUES, POWER_SUM):
        if name not in names or try_all:
            continue
        if np.abs(errors_of([name])).max() < _EXACT or _is_exact(whole, name, independent_runs):
            names = [name]
            further = None
    errors = errors_of(names)
    if further:
        helped = errors_of(list(further))
        if np.square(helped).sum(axis=0).min() < _CLEARLY_BETTER * np.square(errors).sum(axis=0).min():
            names += further
            errors = np.hstack([errors, helped])
    baselines = _baselines(names)
    held_out = y.copy()
    for test in tests:
        limited, _, _ = _limited(errors, baselines, ~test)
        held_out[test] += span * limited[test] @ stack(limited[~test], y[~test])
    limited, baseline, limits = _limited(errors, baselines, np.full(len(y), True))
    weights = stack(limited, y)
    q2 = q_squared(y[:, None], y[:, None] + span * limited)
    kept = np.flatnonzero(weights)

    def blended(fits: Fits) -> Blend:
        members = tuple(map_threads(lambda k: fits[names[k]], kept.tolist(), parallel=fits is whole))
        if baseline is None:
            return Blend(members, tuple(names), q2, weights)
        return Blend(members, tuple(names), q2, weights, fits[names[baseline]], span * limits[kept])

    return Validated(blended(whole), held_out, tuple(map(blended, fitted)))


def _is_exact(fits: Fits, name: str, independent_runs: int) -> bool:
    """Whether this chaos passes through twice the runs that it needs, which proves it even if a fold missed it.

    The steps of a sweep do not count: a term for each setting would pass through them all.
    """
    chaos = fits[name]
    if not isinstance(chaos, Expansion) or 2 * len(chaos.terms) > independent_runs:
        return False
    if np.abs(chaos(fits.x) - fits.y).max() > _ROUND_OFF * np.ptp(fits.y):
        return False
    return all(
        len(np.unique(column)) > 2 * degree + 1
        for column, degree in zip(fits.x.T, chaos.terms.max(axis=0), strict=True)
        if degree
    )


def _baselines(names: list[str]) -> list[int]:
    """The candidates that cannot blow up, and so may hold the others in.

    Kriging levels off beyond the runs. With a heavy-tailed input, for which alone a chaos in values is tried, that
    would cut off most of the variance. A power sum goes on growing there, but only as fast as the inputs do.
    """
    safe = [PLAIN_KRIGING, LINEAR, POWER_SUM] if CHAOS_IN_VALUES in names else [PLAIN_KRIGING, LINEAR]
    return [names.index(name) for name in safe if name in names]


def _limited(errors: Array, baselines: list[int], known: Array) -> tuple[Array, int | None, Array]:
    """The errors once each candidate is kept near the best baseline, that baseline, and the limits; by `known` rows.

    The truth lies within about the baseline's worst miss of it, so a candidate that lies further off is most likely
    wrong, as when a polynomial or the inverse of a transform runs away between the runs or beyond them. One that proved
    k times as accurate as the baseline may go k times as far.
    """
    if not baselines:
        return errors, None, np.full(errors.shape[1], np.inf)
    sizes = np.maximum(np.linalg.norm(errors[known], axis=0), _ROUND_OFF)
    baseline = baselines[sizes[baselines].argmin()]
    limits = _LIMIT * np.abs(errors[known, baseline]).max() * np.maximum(sizes[baseline] / sizes, 1)
    return within(errors, errors[:, [baseline]], limits), baseline, limits


def stack(errors: Array, y: Array) -> Array:
    """Weights that sum to 1: those of least held-out error, averaged over resamples since few runs decide them."""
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
