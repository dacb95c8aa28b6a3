"""A value with its interval."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from types import EllipsisType
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from indices.display.names import NamedAxis, is_one, positions_along, take
from surrogates.compute.arguments import Array

_Axis: TypeAlias = ArrayLike | slice | EllipsisType | None


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values with the ends of their intervals, as three arrays of one shape.

    Per-input quantities have shape (d,), or (d, m) for m outputs. NaN marks what is undefined.

    Index it like an array. Those of a result also take names: ``total["span"]``, ``total["span", "drag"]``,
    ``total[["span", "chord"]]`` or ``second["span", "chord"]``. An unknown name raises KeyError.

    Parameters
    ----------
    value : array_like
        The best estimates.
    low, high : array_like
        The ends of their intervals.

    Examples
    --------
    >>> import sobolith as sb
    >>> estimate = sb.Estimate([0.2, 0.8], [0.1, 0.75], [0.3, 0.85])
    >>> estimate.width.round(2)
    array([0.2, 0.1])
    >>> print(estimate[1])
    0.800 [0.750, 0.850]
    >>> print(sb.linear_shapley([1, 2], [[1, 0], [0, 1]]).effects["x2"])
    0.800
    """

    value: Array
    low: Array
    high: Array
    _axes: ClassVar[tuple[NamedAxis, ...]] = ()  # no field: names are neither an argument nor stored

    def __post_init__(self) -> None:
        for part in ("value", "low", "high"):
            object.__setattr__(self, part, np.asarray(getattr(self, part), dtype=float))

    @classmethod
    def exact(cls, value: ArrayLike) -> Self:
        """The estimate of a `value` that has no error.

        Parameters
        ----------
        value : array_like
            It is both ends of the interval too.
        """
        values = np.asarray(value)
        return cls(values, values, values)

    @classmethod
    def around(cls, value: ArrayLike, half_width: ArrayLike) -> Self:
        """The estimate `value` ± `half_width`.

        Parameters
        ----------
        value, half_width : array_like
            Of one shape.
        """
        return cls(np.asarray(value), np.subtract(value, half_width), np.add(value, half_width))

    @property
    def width(self) -> Array:
        """The lengths of the intervals."""
        return self.high - self.low

    @property
    def _parts(self) -> tuple[Array, Array, Array]:
        return self.value, self.low, self.high

    def _map(self, function: Callable[[Array], Array]) -> Estimate:
        """With `function` applied to the values and to both ends."""
        return Estimate(*map(function, self._parts))

    def _where(self, defined: Array) -> Estimate:
        """With NaN elsewhere."""
        return self._map(lambda part: np.where(defined, part, np.nan))

    @property
    def _magnitude(self) -> float:
        """The largest finite size among the values and the ends."""
        return float(np.nan_to_num(np.abs(self._parts), posinf=0).max())

    @property
    def _usual_style(self) -> str:
        return ".3f" if self._magnitude < 1000 else ".4g"

    @property
    def _printed_value(self) -> str:
        """The value as `str` writes it, without the interval."""
        return format(Estimate.exact(self.value), self._usual_style)

    def _columns(self, name: str) -> dict[str, Array]:
        """The three arrays under the headings that tables give them: `name`, `name_low` and `name_high`."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    def __getitem__(self, key: _Axis | tuple[_Axis, ...]) -> Self:
        positions = positions_along(self._axes, key)
        if positions is None:
            return type(self)(*(part[key] for part in self._parts))  # type: ignore[index]
        picked = self._taken(positions)
        left = [axis.at(position) for axis, position in zip(self._axes, positions, strict=True) if not is_one(position)]
        return picked._named(*left)

    def _taken(self, positions: list[Any]) -> Self:
        return type(self)(*(take(part, positions) for part in self._parts))

    def _named(self, *axes: NamedAxis) -> Self:
        """A copy that shares the arrays, and takes names along `axes`. Those beyond its last are ignored."""
        named = copy(self)
        object.__setattr__(named, "_axes", axes[: self.value.ndim] if len(axes) >= self.value.ndim else ())
        return named

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __str__(self) -> str:
        return format(self)

    def __format__(self, style: str) -> str:
        if self.value.ndim:
            return repr(self)
        if np.isnan(self.value):
            return "undefined"
        style = style or self._usual_style
        if style.startswith("."):
            style = "z" + style  # no minus sign on a rounded zero
        if not self.width > 0:
            return f"{self.value:{style}}"
        return f"{self.value:{style}} [{self.low:{style}}, {self.high:{style}}]"


def weighted_mean(estimate: Estimate, weights: Array) -> Estimate:
    """Over the outputs, on the last axis. One that is undefined counts as 0."""
    return estimate._map(lambda part: np.nan_to_num(part) @ weights)


def with_independent_error(estimate: Estimate, down: Array, up: Array) -> Estimate:
    """Widen each side by the margin of another, independent error: such margins add in squares."""
    below = np.hypot(estimate.value - estimate.low, down)
    above = np.hypot(estimate.high - estimate.value, up)
    return Estimate(estimate.value, estimate.value - below, estimate.value + above)
