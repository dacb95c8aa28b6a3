"""Candidates of the form ρ·(surrogate of a coarse model) + correction (Kennedy and O'Hagan 2000)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from surrogates.chaos.expansion import Expansion, merge_expansions
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.pursuit import pursue
from surrogates.chaos.sparse import sparse_expansion
from surrogates.chaos.terms import Dictionary
from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import SobolPoints
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.description import at_pick_freeze
from surrogates.inputs.joint import Inputs
from surrogates.kriging.hyperparameters import Structure
from surrogates.kriging.training import polynomial_trend, train
from surrogates.selection.candidates import Fits, Fitter, Predictor
from surrogates.selection.effort import MOST_EXACT_RUNS
from surrogates.source.program import Program, source_of

_SCALED = "coarse model, scaled"
_WITH_CHAOS = "coarse model with chaos"
_WITH_KRIGING = "coarse model with kriging"
NAMES = frozenset((_SCALED, _WITH_CHAOS, _WITH_KRIGING))
# Judgements, which bound the time of a fit.
_PROJECTION_POINTS = 512
_MOST_COMPONENTS = 20
_MOST_OFFERED = 400
_MOST_TERMS = 100


@dataclass(frozen=True, eq=False)
class Corrected:
    coarse: Predictor
    gain: float
    correction: Predictor

    def __call__(self, x: Array) -> Array:
        return self.gain * self.coarse(x) + self.correction(x)

    def at_pick_freeze(self, points: Array, masks: Array) -> Array:
        return self.gain * at_pick_freeze(self.coarse, points, masks) + at_pick_freeze(self.correction, points, masks)

    def source(self, program: Program) -> Any:
        return source_of(self.coarse, program) * self.gain + source_of(self.correction, program)


def coarse_candidates(
    inputs: Inputs, families: Collection[str], whole: Predictor, by_fold: Mapping[int, Predictor]
) -> dict[str, Fitter]:
    """Each fold takes the coarse surrogate fitted without that fold's points, so its error is validated too."""
    components = cache(partial(_anova_components, inputs))

    def coarse_of(fits: Fits) -> Predictor:
        return whole if fits.fold is None else by_fold.get(fits.fold, whole)

    candidates: dict[str, Fitter] = {
        _SCALED: lambda fits: _with_chaos(inputs, coarse_of(fits), [], fits, degree=0),
        _WITH_CHAOS: lambda fits: _with_chaos(inputs, coarse_of(fits), components(coarse_of(fits)), fits, degree=3),
    }
    if "kriging" in families:
        candidates[_WITH_KRIGING] = partial(_with_kriging, inputs)
    return candidates


def _anova_components(inputs: Inputs, coarse: Predictor) -> list[Expansion]:
    """The largest effects and interactions of the coarse model. A fine model often has the same, in other sizes."""
    x = inputs.independent().from_unit(SobolPoints(len(inputs), 0).next(_PROJECTION_POINTS))
    chaos = sparse_expansion(
        tuple(map(polynomials, coordinates(inputs))), x, coarse(x), most_terms=_MOST_TERMS // 2, passes=1
    )
    supports, owners = np.unique(chaos.terms > 0, axis=0, return_inverse=True)
    sizes = np.bincount(owners, np.square(chaos.coefficients / np.abs(chaos.coefficients).max(initial=1e-300)))
    largest = [k for k in np.argsort(-sizes, kind="stable") if supports[k].any()][:_MOST_COMPONENTS]
    return [Expansion(chaos.bases, chaos.terms[owners == k], chaos.coefficients[owners == k]) for k in largest]


def _with_chaos(inputs: Inputs, coarse: Predictor, components: list[Expansion], fits: Fits, degree: int) -> Corrected:
    """Select among the coarse model, its components and low terms together, so that none takes another's part."""
    x, y = fits.at_most(MOST_EXACT_RUNS)
    bases = tuple(map(polynomials, coordinates(inputs)))
    dictionary = Dictionary(bases, x, max(degree, 1))
    cheapest = np.argsort(dictionary.prices[: dictionary.size], kind="stable")[: _MOST_OFFERED if degree else 1]
    terms = dictionary.terms[cheapest].astype(np.int64)
    shapes = np.column_stack([coarse(x), *(component(x) for component in components)])
    centres = shapes.mean(axis=0)
    spans = np.where(np.ptp(shapes, axis=0) > 0, np.ptp(shapes, axis=0), np.inf)
    columns = np.hstack([Expansion(bases, terms, np.zeros(len(terms))).design(x), (shapes - centres) / spans])
    prices = np.concatenate([dictionary.prices[cheapest], [0], np.full(len(components), np.log(1 + len(components)))])
    unit = np.ptp(y) or 1.0
    chosen, found, _ = pursue(columns, (y - y.mean()) / unit, prices, max(2, min(_MOST_TERMS, len(y) * 2 // 3)))

    coefficients = np.zeros(columns.shape[1])
    coefficients[chosen] = unit * found
    own = coefficients[: len(terms)]
    gains = coefficients[len(terms) :] / spans
    own[0] += y.mean() - gains @ centres
    used = (own != 0) | (np.arange(len(own)) == 0)
    parts = [Expansion(bases, terms[used], own[used])]
    parts += [Expansion(bases, c.terms, g * c.coefficients) for c, g in zip(components, gains[1:], strict=True) if g]
    merged, table = merge_expansions(parts)
    return Corrected(coarse, float(gains[0]), Expansion(bases, merged, table.sum(axis=1)))


def _with_kriging(inputs: Inputs, fits: Fits) -> Corrected:
    """With the gain that the chaos found, which allows for a trend in the difference."""
    start = fits[_WITH_CHAOS]
    x, y = fits.at_most(MOST_EXACT_RUNS)
    axes = coordinates(inputs)
    rest = y - start.gain * start.coarse(x)
    return Corrected(start.coarse, start.gain, train(Structure("matern52"), axes, polynomial_trend(axes, 0), x, rest))
