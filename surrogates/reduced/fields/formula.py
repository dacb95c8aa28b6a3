"""A coefficient field as numbers that can be saved, and the recognition of a user's function as one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import LOG2_E, half_power
from surrogates.compute.jit import kernel
from surrogates.compute.threads import blocks
from surrogates.inputs.joint import Inputs
from surrogates.reduced.fields.reduction import COEFFICIENT_ERROR
from surrogates.reduced.weights import Weights, points_at_once

_AGREEMENT = COEFFICIENT_ERROR / 4  # well inside what the bounds allow for
_LARGEST_EXPONENT = 299.0  # as far as `half_power` is exact, for either sign
_FITTED_PER_INPUT = 4  # points; twice the most slopes that a formula has


@kernel
def exponentials(exponents: Array, constant: Array, columns: Array) -> Array:
    """exp(exponents + constant)[:, columns]."""
    values = np.empty((len(exponents), len(columns)))
    distinct = np.empty(len(constant))
    for p in range(len(exponents)):
        extreme = 0
        for i in range(len(constant)):
            exponent = exponents[p, i] + constant[i]
            extreme += not abs(exponent) < _LARGEST_EXPONENT
            distinct[i] = half_power(-LOG2_E * exponent)
        if extreme:
            for i in range(len(constant)):
                distinct[i] = np.exp(exponents[p, i] + constant[i])
        for i in range(len(columns)):
            values[p, i] = distinct[np.uint64(columns[i])]
    return values


@dataclass(frozen=True, eq=False, repr=False)
class FieldFormula:
    """`constant` + t·`slopes`, or its exponential, where t is the inputs at `linear` and the logs of those at `logs`.

    Several rows of a gradient share a cell, so the formula has each value once, and `columns` says which each takes.
    """

    is_exponential: bool
    linear: Array
    logs: Array
    constant: Array
    slopes: Array
    columns: Array

    def __post_init__(self) -> None:
        fits = self.slopes.shape == (len(self.linear) + len(self.logs), len(self.constant))
        if not (fits and 0 <= self.columns.min() <= self.columns.max() < len(self.constant)):
            raise ValueError("the parts of the coefficient's formula do not fit together")

    def __call__(self, x: Any) -> Array:
        sums = _features(np.asarray(x), self.linear, self.logs) @ self.slopes
        if self.is_exponential:
            return exponentials(sums, self.constant, self.columns)
        return np.take(sums + self.constant, self.columns, axis=1)

    def __repr__(self) -> str:
        return f"<{'exponential' if self.is_exponential else 'affine'} field of {len(self.columns):,} values>"


def _features(x: Array, linear: Array, logs: Array) -> Array:
    return np.hstack([x[:, linear].astype(float), np.log(x[:, logs].astype(float))])


def _fitted(x: Array, y: Array, is_exponential: bool, linear: Array, logs: Array) -> FieldFormula:
    features = _features(x, linear, logs)
    centre = features.mean(axis=0)
    spread = np.ptp(features, axis=0)
    inverse = np.linalg.pinv(np.column_stack([np.ones(len(x)), (features - centre) / spread]))
    target = np.log(y) if is_exponential else y
    constant = np.zeros(y.shape[1])
    slopes = np.zeros((features.shape[1], y.shape[1]))
    for _ in range(2):  # the second pass removes the round-off of the first
        change = inverse @ (target - constant - features @ slopes)
        slopes += change[1:] / spread[:, None]
        constant += change[0] - (centre / spread) @ change[1:]
    return FieldFormula(is_exponential, linear, logs, constant, slopes, np.arange(y.shape[1]))


def _extremes(formula: FieldFormula, box: Array) -> Array:
    """The corners at which the formula is least and greatest. A clipped function departs from it there if anywhere."""
    ends = np.hstack([box[:, formula.linear], np.log(np.maximum(box[:, formula.logs], np.finfo(float).tiny))])
    changes = np.zeros((box.shape[1], len(formula.constant)))
    np.add.at(changes, np.concatenate([formula.linear, formula.logs]), (ends[1] - ends[0])[:, None] * formula.slopes)
    lowest = formula.constant + ends[0] @ formula.slopes
    least = (lowest + np.minimum(changes, 0).sum(axis=0)).argmin()
    greatest = (lowest + np.maximum(changes, 0).sum(axis=0)).argmax()
    return np.where([changes[:, least] < 0, changes[:, greatest] > 0], box[1], box[0])


def _agrees(formula: FieldFormula, coefficient: Weights, x: Array) -> bool:
    """Where the function is not allowed, the formula must not be either."""
    for part in blocks(len(x), points_at_once({coefficient.name: coefficient})):
        y = coefficient.unchecked(x[part])
        found = formula(x[part])
        close = np.abs(found - y) <= _AGREEMENT * y
        both_refused = ~coefficient.allowed(y).all(axis=1) & ~coefficient.allowed(found).all(axis=1)
        if not (close.all(axis=1) | both_refused).all():
            return False
    return True


def recognise_field(coefficient: Weights, inputs: Inputs, x: Array, box: Array) -> FieldFormula | None:
    """A formula that gives the coefficient at all the encoded points `x`, of which the first are typical."""
    if inputs.decode(x) is not x:
        return None
    first = x[: _FITTED_PER_INPUT * (len(inputs) + 2)]
    y = coefficient.unchecked(first)
    allowed = coefficient.allowed(y).all(axis=1)
    if not allowed.any():
        return None
    first = first[allowed]
    y = y[allowed]
    moving = np.flatnonzero(np.ptp(first, axis=0) > 0)
    positive = moving[box[0, moving] >= 0]
    candidates = [(True, moving, moving[:0]), (False, moving, moving[:0])]
    if len(positive):
        candidates += [(True, np.setdiff1d(moving, positive), positive), (True, moving, positive)]
    for is_exponential, linear, logs in candidates:
        if (first[:, logs] > 0).all():
            formula = _fitted(first, y, is_exponential, linear, logs)
            if _agrees(formula, coefficient, np.vstack([_extremes(formula, box), x])):
                return formula
    return None
