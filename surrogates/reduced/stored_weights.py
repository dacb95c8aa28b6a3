"""A user's function in a saved file, which holds no code: its values at some points, and its formula if known."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import unit_design
from surrogates.fitted.model import point_text
from surrogates.inputs.joint import Inputs
from surrogates.reduced.fields.formula import FieldFormula, recognise_field
from surrogates.reduced.pieces import EPSILON
from surrogates.reduced.weights import Coefficient, Weights, extreme_points

_AGREEMENT = 6 * EPSILON  # well inside the bounds' allowance for round-off
_PROBES = 4096  # a formula must agree at so many points, so that a kink on 0.1% of the range is seen
_PROBES_KEPT = 128  # enough to tell another function from the original
_FIELD_PROBES = 512  # each costs a whole field
_FIELD_PROBES_KEPT = 4  # two functions of thousands of values hardly agree at one point by chance
_SCORE = 6.0  # an unbounded input leaves ±6 standard deviations once in 500 million draws


@dataclass(frozen=True, eq=False)
class Formula:
    """With c = `constant` and p = `numbers`: "affine" is c + p·x, "power" c·Π x_j^p_j, "exponential" c·exp(p·x)."""

    kind: str
    constant: float
    numbers: Array

    def __call__(self, x: Array) -> Array:
        total = np.full(len(x), 0.0 if self.kind == "exponential" else self.constant)
        for j in np.flatnonzero(self.numbers):
            number = float(self.numbers[j])
            if self.kind != "power":
                total += number * x[:, j]
            else:
                total = total * x[:, j] ** number if number > 0 else total / x[:, j] ** -number
        return self.constant * np.exp(total) if self.kind == "exponential" else total


def _rounded(numbers: Array, digits: int) -> Array:
    return np.array([float(f"{number:.{digits}g}") for number in numbers])


def _linear_fits(x: Array, y: Array) -> Iterator[Array]:
    """The constant and slopes of y: first as the short decimals that a person would have typed, then to all digits."""
    if not np.isfinite(y).all():
        return
    x = np.where(np.isfinite(x).all(axis=0), x, 0.0)
    centre = x.mean(axis=0)
    spread = np.ptp(x, axis=0)
    size = np.abs(y).max()
    used = spread > 0
    for _ in range(2):  # the second fit leaves out the inputs that the first found idle
        design = np.column_stack([np.ones(len(x)), (x - centre)[:, used] / spread[used]])
        fit = np.zeros(1 + len(used))
        for _ in range(3):  # refinement
            change = np.linalg.lstsq(design, y - fit[0] - x @ fit[1:])[0]
            fit[1:][used] += change[1:] / spread[used]
            fit[0] += change[0] - (change[1:] / spread[used]) @ centre[used]
        used = np.abs(fit[1:]) * spread > 1e-13 * size
    bare = np.append(0.0, fit[1:])
    yield from (_rounded(candidate, digits) for digits in (6, 11, 17) for candidate in (bare, fit))


def _candidates(x: Array, y: Array) -> Iterator[Formula]:
    yield Formula("affine", float(y[0]), np.zeros(x.shape[1]))
    for fit in _linear_fits(x, y):
        yield Formula("affine", float(fit[0]), fit[1:])
    rows = np.isfinite(np.log(np.abs(y)))
    if rows.sum() <= x.shape[1] + 1:
        return
    for kind, features in (("power", np.log(np.abs(x[rows]))), ("exponential", x[rows])):
        usable = np.isfinite(features).any(axis=0)
        clean = np.isfinite(features[:, usable]).all(axis=1)
        if not clean.any():
            continue
        for fit in _linear_fits(features[clean], np.log(np.abs(y[rows][clean]))):
            constant = np.median(y[rows] / Formula(kind, 1.0, fit[1:])(x[rows]))
            yield Formula(kind, float(constant), fit[1:])


def _recognise(x: Array, y: Array) -> Formula | None:
    """A formula that gives every one of the values `y` to its last digits."""
    with np.errstate(all="ignore"):
        for formula in _candidates(x, y):
            size = np.abs(y)
            if formula.kind == "affine":  # its terms may cancel
                size = abs(formula.constant) + np.abs(x) @ np.abs(formula.numbers)
            if (np.abs(formula(x) - y) <= _AGREEMENT * size).all():
                return formula
    return None


@dataclass(frozen=True, eq=False)
class StoredWeights:
    """Stands in for a user's function after loading.

    It has the function's `values` at some encoded `probes`. If each column was recognised, it also has `formulas`,
    which are trusted only inside the `box` that they were verified on. A complex column has two: of its real part,
    then of its imaginary part.
    """

    name: str
    probes: Array
    values: Array
    formulas: tuple[Formula | FieldFormula, ...]
    box: Array

    @classmethod
    def of(cls, weights: Weights, inputs: Inputs) -> Self:
        corners = extreme_points(inputs, _SCORE)
        unit = unit_design(_FIELD_PROBES if isinstance(weights, Coefficient) else _PROBES, len(inputs), "sobol", 0)
        box = np.array([corners.min(axis=0), corners.max(axis=0)])
        # The distribution seldom visits its tails, so half the points are spread evenly over the range.
        even = inputs.from_normal(_SCORE * (2 * unit[::2] - 1))
        x = np.vstack([inputs.from_unit(unit), even, corners])
        if isinstance(weights, Coefficient):
            return cls._of_field(weights, inputs, x, box)
        with np.errstate(all="ignore"):
            y = weights.unchecked(inputs.decode(x))
        finite = np.isfinite(y).all(axis=1)
        x = x[finite]
        y = y[finite]
        is_numeric = inputs.decode(x) is x
        found = [_recognise(x, column) for column in y.view(float).T] if is_numeric else [None]
        formulas = tuple(formula for formula in found if formula) if all(found) else ()
        return cls(weights.name, x[:_PROBES_KEPT], y[:_PROBES_KEPT], formulas, box)

    @classmethod
    def _of_field(cls, coefficient: Coefficient, inputs: Inputs, x: Array, box: Array) -> Self:
        probes = x[:_FIELD_PROBES_KEPT]
        with np.errstate(all="ignore"):
            values = coefficient.unchecked(inputs.decode(probes))
            formula = recognise_field(coefficient, inputs, x, box)
        kept = coefficient.allowed(values).all(axis=1)
        return cls(coefficient.name, probes[kept], values[kept], (formula,) if formula else (), box)

    def __call__(self, x: Array) -> Array:
        remedy = f"Pass it again, as in reduced.attach({self.name}=function)."
        if not self.formulas:
            raise ValueError(f"The function {self.name} is not in the saved file, which holds no code. {remedy}")
        margin = 1e-12 * np.abs(self.box).max(axis=0)
        outside = (x < self.box[0] - margin) | (x > self.box[1] + margin)
        if outside.any():
            where = point_text(x, int(outside.any(axis=1).argmax()))
            raise ValueError(
                f"The function {self.name} was saved for the inputs' ranges, but {where} is outside. {remedy}"
            )
        with np.errstate(all="ignore"):
            columns = [formula(x) for formula in self.formulas]
        return columns[0] if len(columns) == 1 else np.column_stack(columns).view(self.values.dtype)


def store_weights(weights: Weights, inputs: Inputs) -> StoredWeights | FieldFormula | Array:
    """Constants and our own formulas stay as they are, and so does what was loaded."""
    is_code = callable(weights.given) and not isinstance(weights.given, StoredWeights | FieldFormula)
    return StoredWeights.of(weights, inputs) if is_code else weights.given


def restore_weights(name: str, stored: StoredWeights | FieldFormula | Array) -> Weights:
    kind = Coefficient if name == "coefficient" else Weights
    if isinstance(stored, StoredWeights):
        return kind(name, stored, stored.values.shape[1], np.iscomplexobj(stored.values))
    if isinstance(stored, FieldFormula):
        return kind(name, stored, len(stored.columns))
    return kind(name, stored, len(stored), np.iscomplexobj(stored))


def checked_replacement(old: Weights, function: Any, inputs: Inputs) -> Weights:
    """`function` as weights, provided that it gives what the basis was fitted with."""
    new = type(old)(old.name, function, old.count, old.may_be_complex)
    stored = store_weights(old, inputs)
    probes = stored.probes if isinstance(stored, StoredWeights) else extreme_points(inputs, 1.0)
    x = inputs.decode(probes)
    expected = stored.values if isinstance(stored, StoredWeights) else old(x)
    found = new(x, inputs.names)
    wrong = np.abs(found - expected) > 1e-12 * (np.abs(expected) + np.median(np.abs(expected), axis=0))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        point = point_text(x, row, inputs.names)
        raise ValueError(
            f"This {old.name} gives {found[row, column]:.15g} in column {column} at {point}, "
            f"but the basis was fitted with {expected[row, column]:.15g}. Pass the same function, or fit again."
        )
    return new
