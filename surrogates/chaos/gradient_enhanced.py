"""A sparse chaos of values and gradients: each known derivative is one more row of the regression."""

from collections.abc import Sequence

import numpy as np

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import Polynomials
from surrogates.chaos.pursuit import pursue
from surrogates.chaos.terms import Dictionary, design_matrix
from surrogates.compute.arguments import Array

# Judgements. The first four bound the time of a search, which has a row for every derivative.
_ROUNDS = 3
_MOST_TERMS = 110
_MOST_OFFERED = 400
_MOST_ROWS = 2000
_LEVELS = (np.arange(15) + 0.5) / 15  # with so many values of each input, the dictionary offers degrees up to 14
_STEP = 0.4  # standard deviations: a derivative counts as much as the change that it predicts over this


def gradient_enhanced_expansion(bases: Sequence[Polynomials], x: Array, y: Array, gradients: Array) -> Expansion:
    """`gradients` are in the inputs' own units, with NaN where unknown. The terms grow around the accepted ones."""
    steps = _STEP / coordinate_slopes(bases, x)
    slopes = (gradients * steps).T
    known = np.isfinite(slopes)
    known[:, max(1, (_MOST_ROWS - len(y)) // max(int(known.any(axis=1).sum()), 1)) :] = False
    target = np.concatenate([y - y.mean(), slopes[known]])
    most = max(2, min(_MOST_TERMS, len(target) * 2 // 3))

    dictionary = Dictionary(bases, np.column_stack([basis.axis.distribution.ppf(_LEVELS) for basis in bases]))
    seeds = dictionary.size
    handicaps = _handicaps(slopes)

    def cheapest(indices: Array) -> Array:
        prices = dictionary.prices[indices] + (dictionary.terms[indices] > 0) @ handicaps
        return indices[np.argsort(prices, kind="stable")[:_MOST_OFFERED]]

    chosen = np.zeros(1, dtype=np.intp)
    lowest = np.inf
    for _ in range(_ROUNDS):
        offered = np.union1d(cheapest(np.arange(seeds)), [*chosen, *cheapest(np.arange(seeds, dictionary.size))])
        columns = _rows(bases, dictionary.terms[offered].astype(np.int64), x, steps, known)
        found = pursue(columns, target, dictionary.prices[offered], most)
        if found.cost >= lowest:
            break
        lowest = found.cost
        chosen = offered[found.columns]
        coefficients = found.coefficients
        for index in chosen[np.argsort(-np.abs(coefficients), kind="stable")].tolist():
            dictionary.grow(index)
    coefficients[0] += y.mean()
    return Expansion(tuple(bases), dictionary.terms[chosen].astype(np.int64), coefficients)


def _handicaps(slopes: Array) -> Array:
    """Terms of an input with small derivatives are offered last."""
    sizes = np.ma.abs(np.ma.masked_invalid(slopes)).mean(axis=1)
    relative = (sizes / sizes.max()).filled(1)  # an input without derivatives may be the most important
    return -np.log(relative.clip(1e-6))


def coordinate_slopes(bases: Sequence[Polynomials], x: Array) -> Array:
    """The derivative of each input's coordinate, shape (n, d); NaN for a category or a constant."""
    slopes = np.full(x.shape, np.nan)
    for j, basis in enumerate(bases):
        if basis.highest and basis.contrasts is None:
            slopes[:, j] = basis.slopes(x[:, j], 1)[1] * basis.b[0]
    return np.where(slopes > 0, slopes, np.nan)


def _rows(bases: Sequence[Polynomials], terms: Array, x: Array, steps: Array, known: Array) -> Array:
    """The terms' values, then their `known` derivatives, of shape (d, n), times the `steps`."""
    rows = [design_matrix(bases, terms, x)]
    for j in np.flatnonzero(known.any(axis=1)).tolist():
        points = x[known[j]]
        block = np.zeros((len(points), len(terms)))
        own = terms[:, j] > 0
        if own.any():
            degrees = terms[own, j]
            slopes = bases[j].slopes(points[:, j], degrees.max())[degrees] * steps[known[j], j]
            block[:, own] = design_matrix(bases, terms[own] * (np.arange(len(bases)) != j), points) * slopes.T
        rows.append(block)
    return np.vstack(rows)
