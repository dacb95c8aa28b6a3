"""Recognise a weight function as a formula that can be stored as numbers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced.pieces import EPSILON

_AGREEMENT = 6 * EPSILON  # well inside the bounds' allowance for round-off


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


def recognise(x: Array, y: Array) -> Formula | None:
    """A formula that gives every one of the values `y` to its last digits."""
    with np.errstate(all="ignore"):
        for formula in _candidates(x, y):
            size = np.abs(y)
            if formula.kind == "affine":  # its terms may cancel
                size = abs(formula.constant) + np.abs(x) @ np.abs(formula.numbers)
            if (np.abs(formula(x) - y) <= _AGREEMENT * size).all():
                return formula
    return None
