"""A value with its interval."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from surrogates.compute.arguments import Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values with the ends of their intervals, as three arrays of one shape.

    Per-input quantities have shape (d,), or (d, m) for m outputs. NaN marks what is undefined.

    Examples
    --------
    >>> estimate = Estimate([0.2, 0.8], [0.1, 0.75], [0.3, 0.85])
    >>> estimate.width.round(2)
    array([0.2, 0.1])
    >>> print(estimate[1])
    0.800 [0.750, 0.850]
    """

    value: Array
    low: Array
    high: Array

    def __post_init__(self) -> None:
        for part in ("value", "low", "high"):
            object.__setattr__(self, part, np.asarray(getattr(self, part), dtype=float))

    @classmethod
    def exact(cls, value: Any) -> Self:
        """A value with no sampling error."""
        return cls(value, value, value)

    @classmethod
    def around(cls, value: Any, half_width: Any) -> Self:
        return cls(value, np.subtract(value, half_width), np.add(value, half_width))

    @property
    def width(self) -> Array:
        return self.high - self.low

    def __getitem__(self, key: Any) -> Self:
        return type(self)(self.value[key], self.low[key], self.high[key])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __str__(self) -> str:
        return format(self)

    def __format__(self, style: str) -> str:
        if self.value.ndim:
            return repr(self)
        if np.isnan(self.value):
            return "undefined"
        size = float(np.nan_to_num(np.abs([self.value, self.low, self.high]), posinf=0).max())
        style = style or (".3f" if size < 1000 else ".4g")
        style = "z" + style if style.startswith(".") else style  # no minus sign on a rounded zero
        if not self.width > 0:
            return f"{self.value:{style}}"
        return f"{self.value:{style}} [{self.low:{style}}, {self.high:{style}}]"
